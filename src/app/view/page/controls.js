// The rows of controls for a scene's constants, its step count and its seed.

import { post } from "./server.js";

const LABELS = new Map([
  ["--steps", "Steps"],
  ["--seed", "Seed"],
]);

/** Makes an element. Text goes in through `textContent`, never as markup. */
export function element(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

class Row {
  /** The next value to send: null resets the control, and undefined means none. */
  #pending;
  #isSending = false;
  /** The revision of the build that includes the last value sent. */
  #revision = 0;
  /** Whether the user is in the middle of typing or dragging. */
  #isEditing = false;

  constructor({ name, kind, range }) {
    const isDecimal = kind === "float" || kind === "double";
    const type = { boolean: "checkbox", string: "text" }[kind] ?? "number";
    const id = `control-${name}`;
    const label = LABELS.get(name) ?? name;
    this.name = name;
    this.field = element("input", { id, type, step: isDecimal ? "any" : 1, spellcheck: false });
    this.reset = element("button", { className: "reset", textContent: "reset", hidden: true });
    this.error = element("p", { className: "fault", role: "alert", hidden: true });
    this.element = element("div", { className: "control" });
    this.element.append(element("label", { htmlFor: id, textContent: label, title: label }));
    this.element.append(this.reset, this.field);
    if (kind === "count") this.field.min = 0;
    if (range && type === "number") this.#addSlider(range, isDecimal);
    this.element.append(this.error);

    this.field.addEventListener("input", () => (this.#isEditing = true));
    this.field.addEventListener("blur", () => (this.#isEditing = false));
    this.field.addEventListener("change", () => {
      this.#isEditing = false;
      this.#send(type === "checkbox" ? String(this.field.checked) : this.field.value);
    });
    this.reset.addEventListener("click", () => this.#send(null));
  }

  #addSlider(range, isDecimal) {
    const [min, max] = range.map((bound) => Number(bound.toPrecision(7)));
    // From 100 to 1,000 round steps.
    const step = isDecimal ? Number(`1e${Math.floor(Math.log10(max - min || 1)) - 2}`) : 1;
    Object.assign(this.field, { min, max });
    this.slider = element("input", { type: "range", min, max, step, ariaLabel: this.name });
    this.slider.addEventListener("input", () => {
      this.#isEditing = true;
      this.field.value = this.slider.value;
      this.#send(this.slider.value);
    });
    for (const end of ["change", "pointerup"]) {
      this.slider.addEventListener(end, () => (this.#isEditing = false));
    }
    this.element.append(this.slider);
  }

  /** Sends values one at a time, so that the last one wins. */
  async #send(value) {
    this.#pending = value;
    if (this.#isSending) return;
    this.#isSending = true;
    while (this.#pending !== undefined) {
      const body = { name: this.name, value: this.#pending };
      this.#pending = undefined;
      try {
        this.#revision = (await post("set", body)).revision;
        this.error.textContent = "";
      } catch (error) {
        this.error.textContent = error.message;
      }
      this.error.hidden = !this.error.textContent;
    }
    this.#isSending = false;
    // The status of a quick build may have arrived before the response did.
    this.show(this.control, this.build);
  }

  show(control, build) {
    Object.assign(this, { control, build });
    this.reset.hidden = !control.chosen && this.error.hidden;
    this.reset.title = `Back to ${control.default}`;
    const isStale = build.seconds === null || build.revision < this.#revision;
    const isFresh = this.field.dataset.filled === undefined;
    if (!isFresh && (isStale || this.#isEditing || this.#isSending || !this.error.hidden)) return;
    this.field.dataset.filled = "";
    this.field.value = control.value;
    this.field.checked = control.value === "true";
    if (this.slider) this.slider.value = control.value;
  }
}

let rows = [];
let layout;

/** Forces the rows to be rebuilt on the next status, as after a server restart. */
export function forgetControls() {
  layout = undefined;
}

export function showControls({ controls, build }) {
  const wanted = JSON.stringify(controls.map(({ name, kind, range }) => [name, kind, range]));
  if (wanted !== layout) {
    layout = wanted;
    rows = controls.map((control) => new Row(control));
    const constants = rows.filter((row) => !LABELS.has(row.name));
    const growth = rows.filter((row) => LABELS.has(row.name));
    for (const [id, group] of Object.entries({ constants, growth })) {
      document.getElementById(id).replaceChildren(...group.map((row) => row.element));
      document.getElementById(id).parentElement.hidden = group.length === 0;
    }
  }
  rows.forEach((row, index) => row.show(controls[index], build));
}
