// The optional sound, which repeats while a no-go or a loss of sight is not acknowledged.

import { answerableAlarms } from "../data/condition.js";
import { state, watch } from "../data/state.js";
import { byId, fill, h, icon, onCommand } from "../lib/dom.js";
import { recall, remember } from "../lib/preferences.js";

const SOUNDED = ["no-go", "lost-sight"];
const REPEAT_MS = 4000;
const ALARM_HZ = [880, 660, 880];
const TONE_S = 0.22;

/** @type {AudioContext | null} */
let audio = null;
let soundedAt = -Infinity;

export function startSound() {
  if (recall("sound")) openAudio();
  onCommand("sound", () => {
    const turnsOn = !recall("sound") || audio?.state === "suspended";
    remember("sound", turnsOn ? "on" : "");
    if (turnsOn) play(ALARM_HZ.slice(0, 1));
    showSetting();
  });
  // After a reload, a browser stays silent until the page has been touched.
  document.addEventListener("click", () => audio?.resume());

  watch(["status", "now"], () => {
    showSetting();
    const alarms = state.status ? answerableAlarms(state.status) : [];
    const isAlarming = alarms.some(({ kind }) => SOUNDED.includes(kind));
    const isDue = isAlarming && performance.now() - soundedAt >= REPEAT_MS;
    if (!isDue || !recall("sound") || openAudio().state !== "running") return;
    soundedAt = performance.now();
    play(ALARM_HZ);
  });
}

function openAudio() {
  audio ??= Object.assign(new AudioContext(), { onstatechange: showSetting });
  return audio;
}

function showSetting() {
  const isOn = Boolean(recall("sound"));
  const isBlocked = isOn && audio?.state !== "running";
  const element = byId("sound");
  element.classList.toggle("blocked", isBlocked);
  fill(
    element,
    icon(isOn ? "sound" : "muted"),
    h("span", {}, isBlocked ? "Tap to allow sound" : `Sound ${isOn ? "on" : "off"}`),
  );
}

/** @param {number[]} tonesHz */
function play(tonesHz) {
  const context = openAudio();
  tonesHz.forEach((frequency, index) => {
    const start = context.currentTime + index * TONE_S;
    const tone = new OscillatorNode(context, { type: "triangle", frequency });
    const volume = new GainNode(context, { gain: 0 });
    volume.gain.setTargetAtTime(0.5, start, 0.005);
    volume.gain.setTargetAtTime(0, start + 0.75 * TONE_S, 0.01);
    tone.connect(volume).connect(context.destination);
    tone.start(start);
    tone.stop(start + TONE_S);
  });
}
