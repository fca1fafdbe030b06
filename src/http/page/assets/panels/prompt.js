// The one form. It opens beside the image, never over it, and layers go on arriving behind it.

import { ApiError } from "../data/api.js";
import { update } from "../data/state.js";
import { button, byId, h, onCommand } from "../lib/dom.js";
import { capitalised } from "../lib/format.js";

/**
 * @typedef {object} Question
 * @property {string} title
 * @property {string} [help]
 * @property {HTMLElement[]} fields
 * @property {string} [part] Marked in every view while the form is open.
 * @property {string} confirm
 * @property {string} [aside] Beside the buttons.
 * @property {(answers: Record<string, string>) => Promise<void>} submit
 * @property {string} [error] Shown from the start.
 */

const form = byId("prompt", HTMLFormElement);

onCommand("cancel", dismiss);
form.addEventListener("keydown", ({ key }) => key === "Escape" && dismiss());

/**
 * Opens the form. It closes when `submit` succeeds; otherwise it says why, and keeps what was typed.
 * @param {Question} question
 */
export function ask({ title, help, fields, part, confirm, aside, submit, error = "" }) {
  const refusal = h("p.refusal", { role: "alert" }, capitalised(error));
  const send = h("button.primary", {}, confirm);
  const buttons = h("div.buttons", {}, send, button("Cancel", "cancel"), h("small", {}, aside));
  update({ askedPart: part ?? null });
  form.replaceChildren(h("h2", {}, title), h("p", {}, help), ...fields, refusal, buttons);
  form.onsubmit = async (event) => {
    event.preventDefault();
    const answers = [...new FormData(form)].map(([name, value]) => [name, String(value).trim()]);
    send.toggleAttribute("disabled", true);
    try {
      await submit(Object.fromEntries(answers));
      // `submit` may have asked something else meanwhile.
      if (send.isConnected) dismiss();
    } catch (failure) {
      if (!(failure instanceof ApiError)) throw failure;
      refusal.textContent = capitalised(failure.message);
    } finally {
      send.toggleAttribute("disabled", false);
    }
  };
  (form.querySelector("input") ?? send).focus();
  form.scrollIntoView({ block: "nearest" });
}

/**
 * Acts at once. Only if that fails does the form open, to say why and offer another try.
 * @param {string} failure the form's title
 * @param {() => Promise<void>} act
 */
export async function tryNow(failure, act) {
  try {
    await act();
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    ask({ title: failure, error: error.message, fields: [], confirm: "Try again", submit: act });
  }
}

function dismiss() {
  update({ askedPart: null });
  form.replaceChildren();
}

/**
 * @param {string} label
 * @param {string} name
 * @param {Record<string, string | number | boolean>} [attributes]
 */
export function field(label, name, attributes) {
  return h("label", {}, label, h("input", { name, autocomplete: "off", ...attributes }));
}

/**
 * One of a few, with none chosen to begin with.
 * @param {string} name
 * @param {Record<string, string>} labels by value
 */
export function choice(name, labels) {
  const options = Object.entries(labels).map(([value, label]) =>
    h("label", {}, h("input", { type: "radio", name, value, required: true }), label),
  );
  return h("div.options", { role: "radiogroup" }, ...options);
}
