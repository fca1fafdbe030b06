// What this browser remembers. One that forbids storage remembers until the page is closed.

/** @typedef {"operator" | "sound" | "hide-names"} Preference */

/** @type {Map<Preference, string>} */
const unsaved = new Map();

/** @param {Preference} name */
export function recall(name) {
  try {
    return unsaved.get(name) ?? localStorage.getItem(`ebmon.${name}`) ?? "";
  } catch {
    return "";
  }
}

/**
 * @param {Preference} name
 * @param {string} value
 */
export function remember(name, value) {
  try {
    localStorage.setItem(`ebmon.${name}`, value);
  } catch {
    unsaved.set(name, value);
  }
}
