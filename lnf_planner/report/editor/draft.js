// The draft of draft.py, with its history. Each entry also has an `id`, which lasts.
"use strict";

const NAMED = ["regions", "robots", "signals"];

class Draft {
  constructor(content) {
    this.ids = 0;
    this.content = content;
    for (const entry of Object.values(content).flat()) entry.id = this.ids++;
    this.past = [];
    this.future = [];
    this.last = this.text;
    this.selected = null;
    this.renaming = Promise.resolve();  // One at a time, since each rewrites the mission.
    this.onChange = () => {};
    this.onSelect = () => {};
  }

  get text() { return JSON.stringify(this.content); }

  /** The entry's section and the entry, or an empty list. */
  find(id = this.selected) {
    for (const [section, entries] of Object.entries(this.content)) {
      const entry = entries.find((each) => each.id === id);
      if (entry) return [section, entry];
    }
    return [];
  }

  select(id) {
    if (id === this.selected) return;
    this.selected = id;
    this.onSelect();
  }

  /** Call it after a change. Changes in a row with the same `group` are undone as one. */
  commit(group = null) {
    if (this.text !== this.last) {
      if (group === null || group !== this.group) this.past.push(this.last);
      this.group = group;
      this.future = [];
      this.last = this.text;
    }
    this.onChange();
  }

  /** Undo, or with the two lists swapped, redo. */
  travel(from, to) {
    if (!from.length) return;
    to.push(this.last);
    this.content = JSON.parse(this.last = from.pop());
    this.group = null;
    this.onChange();
  }

  add(section, entry) {
    this.content[section].push({...entry, was: null, id: this.ids});
    return this.ids++;
  }

  remove(id) {
    const [section, entry] = this.find(id);
    if (!entry) return;
    this.content[section] = this.content[section].filter((each) => each !== entry);
    if (section === "regions") {
      this.content.mission = this.content.mission.filter(({text}) => text !== keepOut(entry.name));
    }
    this.commit();
  }

  isKeepOut(name) { return this.content.mission.some(({text}) => text === keepOut(name)); }

  /** Regions and signals share their names. */
  isTaken(section, name) {
    const {regions, robots, signals} = this.content;
    const others = section === "robots" ? robots : [...regions, ...signals, ...data.letters];
    return others.some((each) => each.name === name);
  }

  freeName(section, stem, first = `${stem}1`) {
    let name = first;
    for (let number = 2; this.isTaken(section, name); number++) name = `${stem}${number}`;
    return name;
  }

  /** The mission and the robots' starts follow the name. */
  async rename(id, name) {
    const [section, entry] = this.find(id);
    if (!entry) return;
    const old = entry.name;
    const mission = this.content.mission.map(({id: own, text}) => ({id: own, text}));
    const {texts = []} = mission.length
      ? await post("rename", {old, new: name, is_robot: section === "robots", mission}) : {};
    // The draft may have changed while the server was asked.
    const now = this.find(id)[1];
    if (now?.name !== old || this.isTaken(section, name)) return;
    now.name = name;
    texts.forEach((text, index) => {
      const [, requirement] = this.find(mission[index].id);
      if (requirement?.text === mission[index].text) requirement.text = text;
    });
    for (const {keys} of section === "regions" ? this.content.robots : []) {
      if (keys.start === old) keys.start = name;
    }
    this.commit();
  }
}

/** A name as a formula must have it. */
function quoted(name) {
  const isPlain = /^[\p{L}_][\p{L}\p{N}_]*$/u.test(name) && !data.reserved.includes(name);
  return isPlain ? name : `"${name.replace(/["\\]/g, "\\$&")}"`;
}

const keepOut = (name) => `G !${quoted(name)}`;
