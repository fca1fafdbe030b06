// What the operator can do. Nothing is shown as done here: the daemon stores it and tells every client.

import { followLive, go } from "../data/address.js";
import { apiUrl, post } from "../data/api.js";
import { serialOf } from "../data/build.js";
import { state } from "../data/state.js";
import { onCommand } from "../lib/dom.js";
import { DECISION_WORDS, DETAIL_WORDS, layerSpan } from "../lib/format.js";
import { ask, choice, field, tryNow } from "./prompt.js";
import { nameField, setName, withSignIn } from "./session.js";

/** @import { Question } from "./prompt.js" */

export function startActions() {
  onCommand("acknowledge", (ids, { detail: clicks }) => {
    // The second half of a double click would close the next alarm, unread.
    if (clicks <= 1) acknowledge(ids.split(",").map(Number));
  });
  onCommand("false-alarm", (id) => falseAlarm(Number(id)));
  onCommand("note", (layer) =>
    layer ? note(`layer ${layer}`, { layer: Number(layer) }) : note("the build", {}),
  );
  onCommand("note-part", (part) => note(part, { part }));
  onCommand("decide", decide);
  onCommand("describe", describe);
  onCommand("serial", setSerial);
  onCommand("stop-judging", stopJudging);
  onCommand("resume-judging", resumeJudging);
  onCommand("correct-layer", correctLayer);
  onCommand("new-build", newBuild);
}

/**
 * One press, once the name is known. It names its alarms, so that it cannot close one that nobody saw.
 * @param {number[]} alarms
 */
function acknowledge(alarms) {
  const build = state.status?.build.id;
  const act = async () => {
    for (const alarm of alarms) {
      const isOpen = state.status?.alarms.some(({ id }) => id === alarm);
      if (isOpen) await send({ kind: "acknowledge", alarm }, build);
    }
  };
  if (state.operator) tryNow("Not acknowledged", () => withSignIn(act));
  else askWho(act, { title: "Who acknowledges?", fields: [], confirm: "Acknowledge" });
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

/**
 * @param {string} subject
 * @param {Pick<Action, "layer" | "part">} about
 */
function note(subject, about) {
  askOfRecord(() => ({ kind: "note", ...about }), {
    title: `Add a note to ${subject}`,
    fields: [field("Note", "text", { required: true, maxlength: 4000 })],
    confirm: "Add note",
  });
}

/** @param {string} part */
function decide(part) {
  askOfRecord(({ decision }) => ({ kind: "decide", part, decision: /** @type {Decision} */ (decision) }), {
    title: `Decide on ${part}`,
    help: "It goes in the reports, beside the verdicts, which it does not change.",
    fields: [choice("decision", DECISION_WORDS), reasonField()],
    confirm: "Record decision",
  });
}

function describe() {
  const { details } = state;
  if (!details) return;
  const names = /** @type {(keyof typeof DETAIL_WORDS)[]} */ (Object.keys(DETAIL_WORDS));
  /** @param {Record<string, string>} answers */
  const changed = (answers) =>
    names.flatMap((name) => (answers[name] === (details[name] ?? "") ? [] : [[name, answers[name]]]));
  askOfRecord((answers) => ({ kind: "describe", details: Object.fromEntries(changed(answers)) }), {
    title: "Details of the build",
    fields: names.map((name) =>
      field(DETAIL_WORDS[name], name, { maxlength: 100, value: details[name] ?? "" }),
    ),
    confirm: "Save",
  });
}

/** @param {string} part */
function setSerial(part) {
  const value = serialOf(part);
  askOfRecord(({ serial }) => ({ kind: "describe", details: { serials: { [part]: serial } } }), {
    title: `Serial number of ${part}`,
    fields: [field("Serial number", "serial", { maxlength: 100, value })],
    confirm: "Save",
  });
}

/** @param {string} part */
function stopJudging(part) {
  go({ tab: "layer" });
  askFor(() => ({ kind: "stop-judging", part }), {
    title: `Stop judging ${part}`,
    help: "Check that the part outlined in the image is the scrapped one. It will no longer count for a layer's verdict, or alarm.",
    part,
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
    help: "Give the machine's number for the scan in progress, or else the next. Layers skipped count as unknown.",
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
 * Asks for an action on the running build. It is refused if a new build has begun meanwhile.
 * @param {(answers: Record<string, string>) => Action} actionOf
 * @param {Omit<Question, "submit">} question
 */
function askFor(actionOf, question, build = state.status?.build.id) {
  askWho((answers) => send({ ...actionOf(answers), text: answers.text || undefined }, build), question);
}

/**
 * Asks for an addition to the record of the build on show, which may have ended.
 * @param {(answers: Record<string, string>) => Action} actionOf
 * @param {Omit<Question, "submit">} question
 */
function askOfRecord(actionOf, question) {
  askFor(actionOf, question, state.build?.id);
}

/**
 * Adds the question of who acts, if this browser has not been told.
 * @param {Question["submit"]} act
 * @param {Omit<Question, "submit">} question
 */
function askWho(act, question) {
  const { operator } = state;
  ask({
    ...question,
    fields: operator ? question.fields : [...question.fields, nameField()],
    aside: operator && `as ${operator}`,
    submit: (answers) => {
      if (answers.by) setName(answers.by);
      return withSignIn(() => act(answers));
    },
  });
}

/**
 * @param {Action} action
 * @param {number | undefined} build
 */
function send(action, build) {
  // Before the answer, which may come after the operator has seen the new build and moved on.
  if (action.kind === "new-build") followLive();
  return post(apiUrl("actions"), { ...action, build, by: state.operator || undefined });
}
