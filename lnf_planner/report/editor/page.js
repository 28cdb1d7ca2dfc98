// The editor. After each change the draft is checked, and then planned.
"use strict";

const CHECK_AFTER_MS = 120;
const SLOW_MS = 4000;

const draft = new Draft(data.draft);
const view = new TopView(find("#map"), data.world);
const checked = new Map();  // What checks.py said of each entry, by its id.
let colours = {};
let revision = 0;  // An answer for an earlier one is dropped.
let planned = [];  // The ids of the requirements of the plan that is shown.
let [saved, version] = [data.exists ? draft.text : null, data.version];
let [waiting, slow, drawnRobots] = [null, null, ""];

const request = () => ({base: data.version, version, draft: draft.content});
const colourOf = (name) => (Object.hasOwn(colours, name) ? colours[name] : OTHER);
const robotColour = (index) => data.palette[index % data.palette.length];
const placeOf = (robot) => (formOf(robot) ? robot.keys.start.slice(0, 2) : checked.get(robot.id)?.place);

const lists = new Lists(draft, () => view.container.focus());
const tools = new Tools(find("#tools"), view, draft, {
  redraw: () => { drawRegions(); drawStarts(); }, placeOf, onNew: (id) => lists.focus(id),
});
const form = new PatternForm(draft, (id, isBlank) => (isBlank ? lists.focus(id) : lists.reveal(id)));
const playback = new Playback(find("#controls"), view, (time, status) => {
  planned.forEach((id, index) => lists.showStanding(id, status[`requirement ${index}`], time));
});

function drawRegions() {
  const own = draft.content.regions.map((region) => {
    const key = formOf(region);
    const rings = key ? [SHAPES[key].corners(region.keys[key])] : checked.get(region.id)?.rings;
    return {name: region.name, yaw: region.keys.yaw, id: region.id, movable: Boolean(key), rings};
  });
  const regions = [...data.letters, ...own].filter(({rings}) => rings?.length);
  view.setRegions(regions.map((region) => ({...region, colour: colourOf(region.name)})));
  regions.forEach(({id, movable}, index) => {
    const element = view.regions[index].shape.getElement();
    if (id !== undefined) element.dataset.id = id;
    element.classList.toggle("movable", Boolean(movable));
    element.classList.toggle("selected", id === draft.selected);
  });
  tools.showHandles();
}

/** The robots where they start. The plan before stays, faded, until there is a new one. */
function drawStarts() {
  const {robots} = draft.content;
  const bodies = robots.map(({id, name}, index) => {
    const {radius = 0, footprint = null} = checked.get(id) ?? {};
    return {id, name, radius, footprint, colour: robotColour(index)};
  });
  if (JSON.stringify(bodies) !== drawnRobots) view.setRobots(bodies);
  drawnRobots = JSON.stringify(bodies);
  robots.forEach((robot, index) => {
    const place = placeOf(robot);
    view.robots[index].marker.off("click").getElement().dataset.id = robot.id;
    view.moveRobot(index, place && [...place, Number(robot.keys.yaw) || 0]);
  });
}

function drawLists() {
  lists.update((section, entry) => ({
    ...checked.get(entry.id),
    colour: section === "robots" ? robotColour(draft.content.robots.indexOf(entry)) : colourOf(entry.name),
  }));
  form.update();
  find("#undo").disabled = !draft.past.length;
  find("#redo").disabled = !draft.future.length;
  write(find("#saved"), draft.text === saved ? "saved" : "not saved");
}

function say(verdict, kind = "", message = "") {
  clearTimeout(slow);
  write(set(find("#verdict"), {class: `badge ${kind}`}), verdict);
  write(find("#message"), message);
}

function clearPlan() {
  view.robots.forEach((robot, index) => view.showWay(index, [], []));
}

/** The answer, unless the draft has changed meanwhile or the server has refused. */
async function ask(action, refused) {
  const asked = revision;
  const answer = await post(action, request());
  if (asked !== revision) return null;
  if (!answer.refusal && !answer.dropped) return answer;
  clearPlan();
  say(refused, "bad", answer.refusal ?? "Another page of this editor has taken over the planner.");
  return null;
}

function play(content) {
  planned = draft.content.mission.filter(({text}) => text.trim()).map(({id}) => id);
  content.robots.forEach(({cone_clearance: clearance}, index) => { view.robots[index].cone_clearance = clearance; });
  view.container.classList.remove("stale");
  playback.load(content, 0);
  say(content.verdict, content.good ? "good" : "bad", content.message);
}

async function check() {
  const found = await ask("check", "Cannot be checked");
  if (!found) return;
  const {regions, robots, mission} = draft.content;
  checked.clear();
  for (const section of NAMED) {
    for (const {id, name} of draft.content[section]) checked.set(id, found[section][name]);
  }
  mission.forEach(({id, text}, index) => checked.set(id, {...found.mission[index], text}));
  colours = found.colours;
  drawAll();
  const faulty = [...checked.keys()].filter((id) => checked.get(id)?.fault);
  const faults = faulty.length;
  lists.reveal(lists.focused() ?? faulty[0]);
  // Keep-outs alone give a robot nothing to do.
  const keepOuts = regions.map(({name}) => keepOut(name));
  const isBlank = mission.every(({text}) => !text.trim() || keepOuts.includes(text));
  const hasPlace = data.letters.length || regions.some(({name}) => !draft.isKeepOut(name));
  const next = isBlank && !hasPlace ? "Draw a region"
    : !robots.length ? "Place a robot" : isBlank ? "Add a requirement" : "";
  if (!faults && !next) return plan();
  clearPlan();
  if (faults) say(faults > 1 ? `${faults} faults` : "1 fault", "bad", "Mend what is marked in red.");
  else say(`Next: ${next.toLowerCase()}`);
}

async function plan() {
  find("#rehearse").disabled = false;
  say("Planning…");
  slow = setTimeout(say, SLOW_MS, "Planning…", "", "The first plan after an install can take half a minute.");
  const content = await ask("plan", "No plan");
  if (!content) return;
  play(content);
  const explained = content.infeasible && await ask("explain", "No plan");
  if (!explained) return;
  const several = explained.conflict.length > 1;
  const words = several ? "This conflicts with what else is marked." : "This cannot be done.";
  for (const index of explained.conflict) checked.get(planned[index]).conflict = words;
  drawLists();
  lists.reveal(planned[explained.conflict[0]]);
  const marked = several ? "The marked requirements cannot all hold." : "";
  say(content.verdict, "bad", [marked, content.message, explained.message].filter(Boolean).join(" "));
}

function drawAll() {
  drawRegions();
  drawStarts();
  drawLists();
}

draft.onChange = () => {
  revision += 1;
  playback.unload();
  for (const id of planned) if (draft.find(id).length) lists.showStanding(id);
  planned = [];
  find("#rehearse").disabled = true;
  view.container.classList.add("stale");
  say("Checking…");
  drawAll();
  clearTimeout(waiting);
  waiting = setTimeout(check, revision > 1 ? CHECK_AFTER_MS : 0);
};

draft.onSelect = () => {
  const index = draft.content.robots.findIndex(({id}) => id === draft.selected);
  view.select(index < 0 ? null : index);
  drawRegions();
  drawLists();
  lists.reveal(draft.selected);
};

async function rehearse() {
  revision += 1;
  say("Rehearsing…", "", "The whole control loop runs in the simulator. Any change stops it.");
  const content = await ask("rehearse", "No rehearsal");
  if (!content) return;
  play(content);
  playback.play(true);
}

async function save() {
  // A name that is being typed counts once its field is left.
  const field = document.activeElement;
  field.blur();
  field.focus();
  await draft.renaming;
  const text = draft.text;
  const answer = await post("save", request());
  write(find("#refusal"), answer.refusal ?? "");
  if (answer.refusal) return;
  [saved, version] = [text, answer.version];
  drawLists();
}

const [undo, redo] = [() => draft.travel(draft.past, draft.future), () => draft.travel(draft.future, draft.past)];
let saving = Promise.resolve();  // One at a time, since each needs the version of the last.
const saveInTurn = () => { saving = saving.then(save); };
for (const [id, act] of Object.entries({undo, redo, rehearse, save: saveInTurn})) {
  find(`#${id}`).addEventListener("click", act);
}
addEventListener("keydown", (event) => {
  const key = (event.ctrlKey || event.metaKey) && event.key.toLowerCase();
  if (event.key === "Escape") {
    tools.choose("Select");
    draft.select(null);
  } else if (key === "s" || (key === "z" && !event.target.matches("input"))) {
    event.preventDefault();
    (key === "s" ? saveInTurn : event.shiftKey ? redo : undo)();
  }
});
addEventListener("beforeunload", (event) => {
  if (draft.text !== saved && draft.past.length) event.preventDefault();
});
document.title = find("#title").textContent = data.file.split("/").at(-1);
find("#title").title = data.file;
draft.onChange();
