// The checklist and the list of robots. Both show the entries of status.py.
"use strict";

const MARKS = {met: "✓", pending: "○", broken: "✕"};
const URGENT_SECONDS = 5;
const USUAL_STANDS = /^(at a stop|at its start|no stop is left|no plan$|waiting|paused|planning|mission completed)/;

/** A requirement's status in a few words. `time` is on the clock of its `due`. */
function standing({status, note, due}, time) {
  if (due !== undefined) return `${Math.max(Math.ceil(due - time - 1e-6), 0)} s left`;
  return note ?? status;
}

class Checklist {
  constructor(card) {
    this.count = add(add(card, "h2", {}, "Requirements"), "small");
    this.list = add(add(card, "div", {class: "scroll"}), "ul", {class: "list"});
  }

  /** Returns whether the mission is another than before. */
  show(status, time) {
    const key = status.mission === this.mission ? this.key : JSON.stringify(status.mission);
    const isNew = key !== this.key;
    this.mission = status.mission;
    this.key = key;
    if (isNew) this.build(status.mission.requirements);
    const counts = {met: 0, "holding so far": 0, pending: 0, broken: 0};
    this.rows.forEach(({item, mark, words}, index) => {
      const row = status[`requirement ${index}`] ?? {status: "pending"};
      // A long list is out of sight, so its heading has to show how far the mission has come.
      const holds = this.rows.length > FEW_ROBOTS && row.note === "holds so far";
      counts[holds ? "holding so far" : row.status] += 1;
      item.className = row.status + (row.due - time < URGENT_SECONDS ? " urgent" : "");
      write(mark, MARKS[row.status]);
      write(words, standing(row, time));
    });
    const parts = Object.entries(counts).filter(([, count]) => count);
    write(this.count, parts.map(([name, count]) => `${count} ${name}`).join(", ") || "none yet");
    return isNew;
  }

  build(requirements) {
    this.list.replaceChildren();
    this.list.classList.toggle("crowded", requirements.length > FEW_ROBOTS);
    this.rows = requirements.map(({text, words}) => {
      const item = add(this.list, "li", {title: text});
      const mark = add(item, "span", {class: "mark", "aria-hidden": true});
      add(add(item, "span", {class: "grow"}, words), "code", {}, text);
      return {item, mark, words: add(item, "span", {class: "status"})};
    });
  }
}

class RobotList {
  constructor(card, view) {
    const several = view.robots.length > 1;
    this.view = view;
    this.count = add(add(card, "h2", {}, several ? "Robots" : "Robot"), "small");
    const list = add(add(card, "div", {class: "scroll"}), "ul", {class: "list robots"});
    list.classList.toggle("crowded", view.crowd);
    this.rows = view.robots.map(({name, colour}, index) => {
      const item = add(list, "li");
      const title = add(item, "b");
      addDot(title, colour);
      add(title, "span", {}, name);
      onPress(item, () => view.pick(index));
      return {item, words: add(item, "span", {class: "grow"}), place: add(item, "span", {class: "status"})};
    });
    const before = view.onSelect;
    view.onSelect = (chosen) => {
      this.rows.forEach(({item}, index) => item.classList.toggle("selected", index === chosen));
      this.rows[chosen]?.item.scrollIntoView({block: "nearest"});
      before(chosen);
    };
  }

  show(status, poses) {
    let still = 0;
    this.rows.forEach(({item, words, place}, index) => {
      const {next, stands, in: inside} = status[`robot ${index}`] ?? {};
      const parts = [stands && `stands: ${stands}`, inside && `in ${inside}`, next && `next stop: ${next}`];
      const halted = Boolean(stands) && !USUAL_STANDS.test(stands);
      const pose = poses[index];
      still += Boolean(stands);
      item.classList.toggle("halted", halted);
      words.classList.toggle("fault", halted);
      this.view.robots[index].marker.getElement().classList.toggle("halted", halted);
      write(words, parts.filter(Boolean).join(" · "));
      write(place, pose ? `(${pose[0].toFixed(2)}, ${pose[1].toFixed(2)})` : "");
    });
    if (this.rows.length > 1) write(this.count, `${this.rows.length - still} moving, ${still} standing`);
  }
}
