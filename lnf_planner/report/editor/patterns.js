// The form that makes requirements from patterns.
"use strict";

const inOrder = ([first, ...rest]) => (rest.length ? `F (${first} & ${inOrder(rest)})` : `F ${first}`);
const within = (limit) => (limit ? `[0s,${limit}s]` : "");

/** `write` gives the formulas. A `count` is the least and the most regions to choose. */
const PATTERNS = {
  "Visit": {choose: "Choose the regions to visit, in any order.", write: (at) => at.map((p) => `F ${p}`)},
  "Visit in order": {
    choose: "Choose the regions in the order of the visits.", count: [2, Infinity], ordered: true,
    oneRobot: true, write: (at) => [inOrder(at)],
  },
  "Visit by a deadline": {
    choose: "Choose the regions to reach in time.", limit: "Within", needsLimit: true,
    write: (at, limit) => at.map((p) => `F${within(limit)} ${p}`),
  },
  "Patrol": {
    choose: "Choose the regions to visit again and again.", limit: "At least every (optional)",
    write: (at, limit) => at.map((p) => `G F${within(limit)} ${p}`),
  },
  "End in": {choose: "Choose the region in which to stay.", count: [1, 1], write: ([p]) => [`F G ${p}`]},
  "Avoid": {choose: "Choose the regions to stay out of.", write: (at) => at.map((p) => `G !${p}`)},
  "Enter only after": {
    choose: "Choose the region that is closed, and then the one to visit before it.", count: [2, 2],
    ordered: true, write: ([closed, key]) => [`!${closed} W ${key}`],
  },
  "When a signal is on": {
    choose: "Choose where to go and stay while your other software has the signal on. A patrol waits meanwhile.",
    count: [1, 1], signal: true,
    write: ([p], limit, signal) => [`G (${signal} -> F (${p} W !${signal}))`],
  },
};
const HOLD = /^(?:all r \()?G \((.+) -> F \((.+) W !\1\)\)\)?$/;
const POST = /^((?:all r \()?G F(?:\[[^\]]*\])? )(?:\(([^()&]+)\)|((?:"[^"]*"|[^\s()&|"])+))(\)?)$/;
const [ANY_ROBOT, EACH_ROBOT] = ["any robot", "each robot"];

class PatternForm {
  /** `onAdded` hears the id of the last new requirement, and whether it is yet to be typed. */
  constructor(draft, onAdded) {
    this.draft = draft;
    this.chosen = [];
    for (const name of Object.keys(PATTERNS)) add(find("#kind"), "option", {}, name);
    find("#kind").addEventListener("change", () => {
      this.chosen = this.chosen.slice(0, this.pattern.count?.[1]);
      this.update();
    });
    find("#pattern").addEventListener("submit", (event) => {
      event.preventDefault();
      onAdded(this.submit(), false);
    });
    find("#type").addEventListener("click", () => {
      const id = draft.add("mission", {text: ""});
      draft.commit();
      onAdded(id, true);
    });
  }

  get pattern() { return PATTERNS[find("#kind").value]; }

  update() {
    const {choose, count: [least] = [1], ordered, limit, needsLimit, signal} = this.pattern;
    const names = [...data.letters, ...this.draft.content.regions].map(({name}) => name)
      .filter((name) => !this.draft.isKeepOut(name));
    const robots = this.draft.content.robots.map(({name}) => name);
    if (JSON.stringify([names, robots]) !== this.offered) this.offer(names, robots);
    this.chosen = this.chosen.filter((name) => names.includes(name));
    names.forEach((name, index) => {
      const place = this.chosen.indexOf(name) + 1;
      const button = set(find("#choices").children[index], {"aria-pressed": place > 0});
      write(button, place && ordered ? `${place}. ${name}` : name);
    });
    write(find("#choose"), names.length ? choose : "Draw a region first.");
    write(find("#limit span"), limit ?? "");
    find("#limit").hidden = find("#limit input").disabled = !limit;
    find("#limit input").required = Boolean(needsLimit);
    find("#signal").hidden = !signal;
    find("#signal input").required = Boolean(signal);
    find("#add").disabled = this.chosen.length < least;
  }

  offer(names, robots) {
    this.offered = JSON.stringify([names, robots]);
    find("#choices").replaceChildren();
    for (const name of names) {
      add(find("#choices"), "button", {type: "button"}).addEventListener("click", () => {
        const others = this.chosen.filter((each) => each !== name);
        const most = this.pattern.count?.[1] ?? Infinity;
        this.chosen = others.length < this.chosen.length ? others : [...others, name].slice(-most);
        this.update();
      });
    }
    const who = find("#who");
    who.replaceChildren();
    for (const name of [ANY_ROBOT, EACH_ROBOT, ...robots]) add(who, "option", {}, name);
    who.hidden = robots.length < 2;
  }

  submit() {
    const {draft, pattern} = this;
    const {selectedIndex: choice, value: who} = find("#who");
    // One and the same robot must make the visits of a sequence.
    const isShared = choice === 0 && pattern.oneRobot && !find("#who").hidden;
    const quantifier = choice === 1 ? "all" : isShared ? "any" : "";
    const robot = quantifier ? "r@" : choice > 1 ? `${quoted(who)}@` : "";
    const signal = find("#signal input").value.trim().normalize();
    if (pattern.signal && !draft.content.signals.some(({name}) => name === signal)) {
      draft.add("signals", {name: signal, keys: {topic: `/${signal}`, initial: false}});
    }
    const places = this.chosen.map((name) => robot + quoted(name));
    const ids = pattern.write(places, Number(find("#limit input").value), quoted(signal))
      .map((text) => draft.add("mission", {text: quantifier ? `${quantifier} r (${text})` : text}));
    if (pattern.signal || pattern === PATTERNS.Patrol) this.excusePatrols();
    this.chosen = [];
    draft.commit();
    return ids.at(-1);
  }

  /** No robot can patrol while a signal holds it in one place, so each post allows for those signals. */
  excusePatrols() {
    const {mission} = this.draft.content;
    const holds = mission.map(({text}) => HOLD.exec(text)).filter(Boolean);
    for (const requirement of mission) {
      const [, start, bracketed, bare, end] = POST.exec(requirement.text) ?? [];
      if (!start) continue;
      const options = (bracketed ?? bare).split(" | ");
      const robotOf = (place) => place.slice(0, place.indexOf("@") + 1);
      const signals = holds.filter(([, , place]) => [robotOf(options[0]), "r@"].includes(robotOf(place)))
        .map(([, signal]) => signal);
      const all = [...new Set([...options, ...signals])];
      if (all.length > options.length) requirement.text = `${start}(${all.join(" | ")})${end}`;
    }
  }
}
