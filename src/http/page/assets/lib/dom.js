// Building the document. Strings only ever become text nodes and attribute values.

/** @typedef {Node | string | false | null | undefined} Child */

/** The attributes that say how an element looks, and not what it does. */
const LOOKS = ["class", "aria-pressed", "aria-expanded", "aria-sort"];

/**
 * @template {HTMLElement} [T=HTMLElement]
 * @param {string} id
 * @param {new () => T} [type]
 * @returns {T}
 */
export function byId(id, type) {
  const element = document.getElementById(id);
  if (!(element instanceof (type ?? HTMLElement))) throw new Error(`the page has no #${id}`);
  return /** @type {T} */ (element);
}

/**
 * @param {string} selector a tag and its classes, such as `p.muted.small`
 * @param {Record<string, string | number | boolean | undefined>} attributes
 * @param {Child[]} children
 */
export function h(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value !== undefined) element.setAttribute(name, String(value));
  }
  element.append(...toNodes(children));
  return element;
}

/** @param {string} name one of the symbols in index.html */
export function icon(name) {
  const SVG = "http://www.w3.org/2000/svg";
  const svg = document.createElementNS(SVG, "svg");
  svg.setAttribute("class", `icon icon-${name}`);
  svg.setAttribute("aria-hidden", "true");
  svg.appendChild(document.createElementNS(SVG, "use")).setAttribute("href", `#icon-${name}`);
  return svg;
}

/**
 * Gives `parent` these children, touching only what differs, so that a live update takes away
 * neither the focus, a selection, nor the button under a finger.
 * @param {Element} parent
 * @param {Child[]} children
 */
export function fill(parent, ...children) {
  const nodes = toNodes(children);
  nodes.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(node);
    else if (old.isEqualNode(node)) return;
    else if (old instanceof Element && node instanceof Element && meansTheSame(old, node)) {
      for (const name of LOOKS) {
        const value = node.getAttribute(name);
        if (value === null) old.removeAttribute(name);
        else old.setAttribute(name, value);
      }
      fill(old, ...node.childNodes);
    } else old.replaceWith(node);
  });
  while (parent.childNodes.length > nodes.length) parent.lastChild?.remove();
}

/**
 * A button that would now do something else is replaced, so that a press begun on it comes to nothing.
 * @param {Element} a
 * @param {Element} b
 */
function meansTheSame(a, b) {
  // The reader opens and closes a `details`, so `open` is no difference.
  const names = [...a.getAttributeNames(), ...b.getAttributeNames()].filter((name) => name !== "open");
  return (
    a.tagName === b.tagName &&
    names.every((name) => LOOKS.includes(name) || a.getAttribute(name) === b.getAttribute(name))
  );
}

/** @param {Child[]} children */
function toNodes(children) {
  return children.flatMap((child) =>
    child ? [typeof child === "string" ? new Text(child) : child] : [],
  );
}

/**
 * Handles clicks on each element, present or future, that has `data-do="name"`.
 * @param {string} name
 * @param {(value: string, event: MouseEvent) => void} handle gets the element's `data-value`
 */
export function onCommand(name, handle) {
  document.addEventListener("click", (event) => {
    const { target } = event;
    const element = target instanceof Element && target.closest(`[data-do="${name}"]`);
    if (element) handle(element.getAttribute("data-value") ?? "", event);
  });
}

/**
 * A button for {@link onCommand}.
 * @param {string} label
 * @param {string} command
 * @param {string | number} [value]
 * @param {"plain" | "primary" | "quiet"} [look]
 */
export function button(label, command, value, look = "plain") {
  return h(`button.${look}`, { type: "button", "data-do": command, "data-value": value }, label);
}

/**
 * A name and its value, for a `dl`. Nothing if there is no value.
 * @param {string} name
 * @param {string | false | null | undefined} value
 */
export function pair(name, value) {
  return value && h("div", {}, h("dt", {}, name), h("dd", { title: value }, value));
}

/**
 * Marks which of a command's buttons is chosen.
 * @param {string} command
 * @param {string | null} value
 */
export function press(command, value) {
  for (const element of document.querySelectorAll(`[data-do="${command}"]`)) {
    element.ariaPressed = String(element.getAttribute("data-value") === value);
  }
}

/**
 * Updates a button that draws a low build too tall. It is hidden if the build needs no stretch.
 * @param {string} id
 * @param {number} stretch
 * @param {boolean} isOn
 */
export function showStretch(id, stretch, isOn) {
  const textContent = `Height × ${stretch}`;
  Object.assign(byId(id), { hidden: stretch === 1, ariaPressed: String(isOn), textContent });
}

/**
 * Handles keys pressed anywhere but in a field.
 * @param {Record<string, (event: KeyboardEvent) => void>} handlers by `key`, letters in lower case
 */
export function onKeys(handlers) {
  let wasClicked = true;
  document.addEventListener("pointerdown", () => (wasClicked = true));
  // Space belongs to a button that was reached with Tab, but not to one that was merely clicked.
  const takeSpace = () => {
    if (wasClicked && document.activeElement instanceof HTMLElement) document.activeElement.blur();
    return wasClicked;
  };
  document.addEventListener("keydown", (event) => {
    if (event.key === "Tab") wasClicked = false;
    const isTyping =
      event.target instanceof Element && event.target.matches("input, textarea, select");
    if (isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
    const handle = handlers[event.key] ?? handlers[event.key.toLowerCase()];
    if (!handle || (event.key === " " && !takeSpace())) return;
    event.preventDefault();
    handle(event);
  });
}
