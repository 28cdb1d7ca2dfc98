// The lists beside the map. A row lasts as long as its entry, so that typing in it is not disturbed.
"use strict";

const DEGREE = Math.PI / 180;
const numbersIn = (text) => text.split(/[\s,;]+/).filter(Boolean).map(Number);

/** A field for one number, or for none. */
const numberField = (label, key, unit = 1) => ({
  label,
  key,
  read: (keys) => (Number.isFinite(keys[key]) ? String(Number((keys[key] / unit).toFixed(unit === 1 ? 3 : 0))) : ""),
  parse: (text) => {
    if (!text.trim()) return {[key]: undefined};
    return Number.isFinite(Number(text)) && {[key]: Number((Number(text) * unit).toFixed(3))};
  },
});

const shapeField = (form) => ({
  label: SHAPES[form].label,
  read: (keys) => [keys[form] ?? []].flat(2).join(", "),
  parse: (text) => {
    const value = (SHAPES[form].fromNumbers ?? ((values) => values))(numbersIn(text));
    return SHAPES[form].isValid(value) && {[form]: value};
  },
});

const HEADING = numberField("heading (°)", "yaw", DEGREE);
const FIELDS = {
  regions: ({keys}) => [...Object.keys(SHAPES).filter((form) => form in keys).map(shapeField), HEADING],
  robots: () => [shapeField("start"), HEADING, numberField("radius (m)", "radius"), numberField("speed (m/s)", "max_speed")],
  signals: () => [
    {label: "topic (std_msgs/Bool)", read: ({topic}) => topic ?? "", parse: (text) => ({topic: text.trim() || undefined})},
    {label: "on at the start", flag: "initial"},
  ],
};

function fill(input, value) {
  if (input.value !== value && !input.dataset.typing) input.value = value;
}

/** Text that is not yet committed is never replaced. */
function onCommit(input, act) {
  input.addEventListener("input", () => {
    input.dataset.typing = "yes";
    input.setCustomValidity("");
  });
  input.addEventListener("change", async () => {
    const problem = await act(input.value) ?? "";
    input.setCustomValidity(problem);
    if (problem) input.reportValidity(); else delete input.dataset.typing;
  });
}

class Lists {
  /** `toMap` gives the keyboard back to the map. */
  constructor(draft, toMap) {
    this.draft = draft;
    this.toMap = toMap;
    this.rows = new Map();
  }

  /** `shown(section, entry)` is what checks.py said of it, with its `colour`. */
  update(shown) {
    const ids = new Set(Object.values(this.draft.content).flat().map(({id}) => id));
    for (const [id, {item}] of this.rows) if (!ids.has(id) && this.rows.delete(id)) item.remove();
    for (const [section, entries] of Object.entries(this.draft.content)) {
      const list = find(`#${section} ul`);
      entries.forEach((entry, index) => {
        if (!this.rows.has(entry.id)) this.rows.set(entry.id, this.build(section, entry));
        const {item, update} = this.rows.get(entry.id);
        if (list.children[index] !== item) list.insertBefore(item, list.children[index]);
        item.classList.toggle("selected", entry.id === this.draft.selected);
        update(entry, shown(section, entry));
      });
      write(find(`#${section} small`), entries.length > 3 ? String(entries.length) : "");
      const empty = find(section === "signals" ? "#signals" : `#${section} .empty`);
      if (empty) empty.hidden = section === "signals" ? !entries.length : entries.length > 0;
    }
  }

  reveal(id) { this.rows.get(id)?.item.scrollIntoView({block: "nearest"}); }

  /** The id of the row that has the keyboard, if one does. */
  focused() {
    return [...this.rows].find(([, {item}]) => item.contains(document.activeElement))?.[0];
  }

  focus(id) {
    const input = this.rows.get(id).item.querySelector("input");
    input.focus();
    input.select();
  }

  /** `row` is a requirement's, as status.py gives it, or undefined. */
  showStanding(id, row, time) {
    const {item} = this.rows.get(id);
    for (const status of Object.keys(MARKS)) item.classList.toggle(status, row?.status === status);
    write(item.querySelector(".mark"), MARKS[row?.status ?? "pending"]);
    write(item.querySelector(".status"), row ? standing(row, time) : "");
  }

  build(section, entry) {
    const item = add(null, "li");
    const remove = add(null, "button", {type: "button", class: "remove", title: "Delete"}, "✕");
    remove.addEventListener("click", () => this.draft.remove(entry.id));
    const parts = [item, remove, entry.id];
    return {item, update: section === "mission" ? this.requirement(...parts) : this.named(...parts, section, entry)};
  }

  named(item, remove, id, section, first) {
    const {draft} = this;
    const dot = add(item, "i", {class: "dot"});
    const name = add(item, "input", {class: "name", "aria-label": "Name", spellcheck: false, autocapitalize: "off"});
    const note = add(item, "span", {class: "dim"});
    item.append(remove);
    const details = add(item, "div", {class: "details row wide"});
    const fault = add(item, "p", {class: "fault wide"});
    // Not at the delete button, which would move from under the pointer as another row closes.
    item.addEventListener("focusin", ({target}) => target !== remove && draft.select(id));
    name.addEventListener("keydown", ({key}) => key === "Enter" && this.toMap());
    onCommit(name, (text) => {
      const wanted = text.trim().normalize();
      if (wanted === draft.find(id)[1].name) return "";
      if (!wanted) return "It needs a name.";
      if (draft.isTaken(section, wanted)) return "That name is taken.";
      return draft.renaming = draft.renaming.then(() => draft.rename(id, wanted));
    });
    const updates = FIELDS[section](first).map((field) => this.field(details, id, field));
    return (entry, shown) => {
      dot.style.background = shown.colour;
      fill(name, entry.name);
      set(remove, {"aria-label": `Delete ${entry.name}`});
      const model = entry.keys.model ? `model: ${entry.keys.model}` : "";
      write(note, section === "regions" && draft.isKeepOut(entry.name) ? "keep-out" : model);
      write(fault, shown.fault ?? "");
      for (const update of updates) update(entry.keys, shown.defaults);
    };
  }

  field(details, id, {label, key, read, parse, flag}) {
    const input = add(add(details, "label", {}, label), "input", {type: flag ? "checkbox" : "text"});
    onCommit(input, (text) => {
      const keys = flag ? {[flag]: input.checked} : parse(text);
      if (!keys) return `Give numbers: ${label}.`;
      Object.assign(this.draft.find(id)[1].keys, keys);
      return this.draft.commit();
    });
    return (keys, defaults = {}) => {
      if (flag) input.checked = Boolean(keys[flag]); else fill(input, read(keys));
      input.placeholder = key in defaults ? read(defaults) : "";
    };
  }

  requirement(item, remove, id) {
    add(item, "span", {class: "mark", "aria-hidden": true}, MARKS.pending);
    const words = add(item, "span", {class: "words"});
    add(item, "span", {class: "status"});
    item.append(remove);
    const input = add(item, "input", {
      class: "formula", "aria-label": "Formula", spellcheck: false, autocapitalize: "off",
      placeholder: "such as F[0s,60s] dock & G !stairs",
    });
    const fault = add(item, "p", {class: "fault"});
    input.addEventListener("input", () => {
      this.draft.find(id)[1].text = input.value;
      this.draft.commit(`typing ${id}`);
    });
    return ({text}, shown) => {
      fill(input, text);
      set(input, {"aria-invalid": Boolean(shown.fault)});
      set(remove, {"aria-label": `Delete ${text}`});
      write(words, shown.words ?? (shown.fault ? "This is not yet a formula." : ""));
      item.classList.toggle("conflict", Boolean(shown.conflict));
      fault.textContent = shown.conflict ?? shown.fault ?? "";
      if (!shown.column) return;
      // The server's message ends by quoting the text. Here the fault is marked in it.
      fault.textContent = `${shown.fault.replace(/, in ['"].*$/, "")}\n`;
      const letters = [...shown.text, " "];
      const quote = add(fault, "code", {}, letters.slice(0, shown.column - 1).join(""));
      add(quote, "mark", {}, letters.slice(shown.column - 1).join(""));
    };
  }
}
