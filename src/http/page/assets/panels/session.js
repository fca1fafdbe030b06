// Who is at this browser: the name that goes with each action, and signing in and out.

import { ApiError, apiUrl, getJson, keepFresh, post } from "../data/api.js";
import { poll } from "../data/feed.js";
import { state, update, watch } from "../data/state.js";
import { byId, fill, h, icon, onCommand } from "../lib/dom.js";
import { recall, remember } from "../lib/preferences.js";
import { ask, field, tryNow } from "./prompt.js";

export function startSession() {
  const recallName = () => update({ operator: recall("operator") });
  recallName();
  // Another tab of this browser may be told the name.
  addEventListener("storage", recallName);
  keepFresh(["failure"], async () =>
    update({ isSignedIn: Boolean((await getJson(apiUrl("session"))).signed_in) }),
  );

  onCommand("change-name", () =>
    ask({
      title: "Who is at this browser?",
      fields: [nameField()],
      confirm: "Save",
      submit: async ({ by }) => setName(by),
    }),
  );
  onCommand("sign-out", () => tryNow("Not signed out", signOut));

  watch(["operator", "isSignedIn"], () => {
    const { operator, isSignedIn } = state;
    fill(byId("operator"), icon("operator"), h("span", {}, operator));
    byId("sign-out").hidden = !isSignedIn;
  });
  let wasLockedOut = false;
  watch(["failure"], () => {
    const isLockedOut = state.failure?.status === 401;
    if (isLockedOut && !wasLockedOut) signIn(poll);
    wasLockedOut = isLockedOut;
  });
}

export function nameField() {
  const rules = { required: true, pattern: ".*\\S.*", maxlength: 100, value: state.operator };
  return field("Your name, for the record", "by", rules);
}

/** @param {string} operator */
export function setName(operator) {
  remember("operator", operator);
  update({ operator });
}

/** The next person must not act under this name, nor see what the page had loaded. */
async function signOut() {
  await getJson(apiUrl("session"), { method: "DELETE" });
  setName("");
  location.reload();
}

/**
 * Runs `act`; if that needs the token, asks for it and runs `act` again.
 * @param {() => Promise<void>} act
 */
export async function withSignIn(act) {
  try {
    await act();
  } catch (error) {
    if (!(error instanceof ApiError) || error.status !== 401) throw error;
    signIn(act);
  }
}

/** @param {() => Promise<void>} then */
function signIn(then) {
  ask({
    title: "Sign in",
    help: "This needs the token from ebmon's configuration.",
    fields: [
      field("Token", "token", {
        type: "password",
        required: true,
        autocomplete: "current-password",
      }),
    ],
    confirm: "Sign in",
    submit: async ({ token }) => {
      await post(apiUrl("session"), { token });
      update({ isSignedIn: true });
      await then();
    },
  });
}
