// The live page: it shows the messages of page.py, and posts what a person does.
"use strict";

const TRAIL_POINTS = 600;
const TRAIL_STEP = 0.05;
const SILENCE_MS = 3000;

const view = new TopView(find("#map"), data.world);
view.setRobots(data.robots);
view.setRegions(data.regions);
const checklist = new Checklist(find("#requirements"));
const robots = new RobotList(find("#robots"), view);
const trails = data.robots.map(() => []);
let motion = {time: 0, poses: data.robots.map(() => null)};
let state = null;
let silence = null;

async function ask(action, value) {
  const {refusal = ""} = await post(action, value);
  write(find("#refusal"), refusal);
}

function showMotion() {
  motion.poses.forEach((pose, index) => {
    const trail = trails[index];
    const last = trail.at(-1);
    if (pose && (!last || Math.hypot(pose[0] - last[0], pose[1] - last[1]) > TRAIL_STEP)) trail.push(pose);
    if (trail.length > TRAIL_POINTS) trail.shift();
    view.moveRobot(index, pose);
    view.showWay(index, trail, pose && state ? [pose, ...state.ways[index]] : []);
  });
  if (state) view.showObstacles(state.obstacles, motion.time);
}

function showBadge(text, kind) {
  write(set(find("#state"), {class: `badge ${kind}`, title: text}), text);
}

function showState() {
  const {status, estop, paused} = state;
  if (checklist.show(status, motion.time)) {
    view.showMission(data.regions, status.mission);
    if (document.activeElement !== find("#mission")) find("#mission").value = state.mission;
  }
  robots.show(status, motion.poses);
  view.showCones(state.placed, state.known);
  view.showSensed(state.sensed);
  view.showBlocked(status.blocked ?? []);
  const bad = estop || /^(no plan|mission failed)/.test(status.state);
  const good = /^(moving|mission completed)/.test(status.state);
  showBadge(estop ? "emergency stop" : status.state, bad ? "bad" : good ? "good" : "");
  write(find("#clock"), state.clock);
  write(find("#replans"), state.replans);
  write(find("#troubles"), state.troubles.join("\n"));
  write(find("#events"), state.events.join("\n"));
  write(find("#pause"), paused ? "Resume" : "Pause");
  find("#pause").disabled = paused && !data.sim;
  find("#release").hidden = !(estop && data.sim);
}

function showLost() {
  document.body.classList.add("lost");
  showBadge("no news: the run has ended, or cannot be reached", "bad");
}

function allowDisturbances() {
  let dragged = false;
  view.container.addEventListener("pointerdown", () => { dragged = false; }, {capture: true});
  const target = L.circleMarker([0, 0], {radius: 8, color: WALL, interactive: false});
  view.container.classList.add("movable");
  for (const {name, marker} of view.robots) {
    marker.getElement().addEventListener("pointerdown", (down) => view.follow(
      down,
      (place) => target.setLatLng(latLng(place)).addTo(view.map),
      (place, moved) => {
        target.remove();
        if (!place || !moved) return;
        dragged = true;
        ask("drag", {robot: name, place});
      },
    ));
  }
  view.map.on("click", ({originalEvent: event}) => {
    if (dragged) return;  // A browser ends a drag with a click.
    ask("cone", {place: view.placeOf(event), reach: 12 / view.pixelsAMetre});
  });
}

document.title = `${data.title}: live`;
find("#title").textContent = data.title;
for (const element of document.querySelectorAll(".simulated")) element.hidden = !data.sim;
find("#stop").addEventListener("click", () => ask("estop", true));
find("#release").addEventListener("click", () => ask("estop", false));
find("#pause").addEventListener("click", () => ask("pause", !state?.paused));
find("#restart").addEventListener("click", () => ask("restart", true));
find("#simulation").addEventListener("submit", (event) => {
  event.preventDefault();
  ask("mission", find("#mission").value);
});
if (data.sim) allowDisturbances();
showMotion();

const stream = new EventSource("stream");
stream.onerror = () => {
  // Another run may take the port, and its messages would be drawn on this run's map.
  stream.close();
  showLost();
};
stream.onmessage = ({data: text}) => {
  const message = JSON.parse(text);
  clearTimeout(silence);
  silence = setTimeout(showLost, SILENCE_MS);
  if (message.kind === "motion") motion = message;
  if (message.kind === "world") view.setWorld(message);
  if (message.kind === "state") state = message;
  const wasLost = document.body.classList.contains("lost");
  document.body.classList.remove("lost");
  if (message.kind) showMotion();
  if (state && (message.kind === "state" || wasLost)) showState();
};
