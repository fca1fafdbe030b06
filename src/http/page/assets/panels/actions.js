// What the operator can do. Nothing is shown as done here: the daemon stores it and tells every client.

import { followLive } from "../data/address.js";
import { ApiError, apiUrl, post } from "../data/api.js";
import { poll } from "../data/feed.js";
import { state, watch } from "../data/state.js";
import { onCommand } from "../lib/dom.js";
import { layerSpan } from "../lib/format.js";
import { recall, remember } from "../lib/preferences.js";
import { ask, field } from "./prompt.js";

/** @import { Question } from "./prompt.js" */

export function startActions() {
  onCommand("acknowledge", (ids, { detail: clicks }) => {
    // The second half of a double click would close the next alarm, unread.
    if (clicks <= 1) acknowledge(ids.split(",").map(Number));
  });
  onCommand("false-alarm", (id) => falseAlarm(Number(id)));
  onCommand("note", (layer) => note(Number(layer) || undefined));
  onCommand("stop-judging", stopJudging);
  onCommand("resume-judging", resumeJudging);
  onCommand("correct-layer", correctLayer);
  onCommand("new-build", newBuild);

  let wasLockedOut = false;
  watch(["failure"], () => {
    const isLockedOut = state.failure?.status === 401;
    if (isLockedOut && !wasLockedOut) signIn(poll);
    wasLockedOut = isLockedOut;
  });
}

/**
 * One press, unless it fails. It names its alarms, so that it cannot close one that nobody saw.
 * @param {number[]} alarms
 */
async function acknowledge(alarms) {
  const build = state.status?.build.id;
  const submit = async () => {
    for (const alarm of alarms) {
      const isOpen = state.status?.alarms.some(({ id }) => id === alarm);
      if (isOpen) await send({ kind: "acknowledge", alarm }, build);
    }
  };
  try {
    await withSignIn(submit);
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    ask({
      title: "Not acknowledged",
      error: error.message,
      fields: [],
      confirm: "Try again",
      submit,
    });
  }
}

/** @param {number} id */
function falseAlarm(id) {
  const alarm = state.status?.alarms.find((each) => each.id === id);
  if (!alarm) return;
  askFor(() => ({ kind: "false-alarm", alarm: id }), {
    title: `Mark ${layerSpan(alarm)} as a false alarm`,
    help: "The alarm closes. The verdict stays in the record, beside your reason.",
    fields: [reasonField()],
    confirm: "Mark as false alarm",
  });
}

/** @param {number} [layer] */
function note(layer) {
  askFor(() => ({ kind: "note", layer }), {
    title: layer ? `Add a note to layer ${layer}` : "Add a note to the build",
    fields: [field("Note", "text", { required: true, maxlength: 4000 })],
    confirm: "Add note",
  });
}

/** @param {string} part */
function stopJudging(part) {
  askFor(() => ({ kind: "stop-judging", part }), {
    title: `Stop judging ${part}`,
    help: "For a scrapped part: it will no longer count for a layer's verdict, or alarm.",
    fields: [reasonField()],
    confirm: "Stop judging",
  });
}

/** @param {string} part */
function resumeJudging(part) {
  askFor(() => ({ kind: "resume-judging", part }), {
    title: `Judge ${part} again`,
    help: "It will count again from the next layer.",
    fields: [reasonField()],
    confirm: "Judge again",
  });
}

function correctLayer() {
  const value = state.status?.next_layer ?? 1;
  askFor(({ layer }) => ({ kind: "correct-layer", next_layer: Number(layer) }), {
    title: "Correct the layer number",
    help: "Give the machine's number for the scan in progress, or else the next. Layers skipped count as not seen.",
    fields: [
      field("Layer", "layer", { type: "number", min: 1, required: true, value }),
      reasonField(),
    ],
    confirm: "Correct",
  });
}

function newBuild() {
  askFor(({ name }) => ({ kind: "new-build", name }), {
    title: "Start a new build",
    help: "The next scan will be the first layer of the same set-up. This build stays readable.",
    fields: [
      field("Name", "name", {
        required: true,
        maxlength: 100,
        value: state.status?.build.name ?? "",
      }),
    ],
    confirm: "Start new build",
  });
}

function reasonField() {
  return field("Reason (optional)", "text", { maxlength: 4000 });
}

/**
 * Asks for an action's details and who takes it. It is refused if a new build has begun meanwhile.
 * @param {(answers: Record<string, string>) => Action} actionOf
 * @param {Omit<Question, "submit">} question
 */
function askFor(actionOf, question) {
  const build = state.status?.build.id;
  ask({
    ...question,
    fields: [
      ...question.fields,
      field("Your name (optional)", "by", { maxlength: 100, value: recall("operator") }),
    ],
    submit: (answers) => {
      remember("operator", answers.by);
      return withSignIn(() =>
        send({ ...actionOf(answers), text: answers.text || undefined }, build),
      );
    },
  });
}

/**
 * @param {Action} action
 * @param {number | undefined} build
 */
async function send(action, build) {
  await post(apiUrl("actions"), { ...action, build, by: recall("operator") || undefined });
  if (action.kind === "new-build") followLive();
}

/**
 * Runs `act`; if that needs the token, asks for it and runs `act` again.
 * @param {() => Promise<void>} act
 */
async function withSignIn(act) {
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
      await then();
    },
  });
}
