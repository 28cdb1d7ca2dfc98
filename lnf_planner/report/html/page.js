// The report: the data of content.py, played in a top view beside its checklist and charts.
"use strict";

const painters = [];  // Each is called with the time whenever that changes.
const show = (time) => playback.show(time);

function drawTable(selector, entries, cells) {
  find(selector).hidden = false;
  for (const entry of entries) {
    const row = add(find(`${selector} tbody`), "tr");
    for (const text of [seconds(entry.time), ...cells(entry)]) add(row, "td", {}, text);
    onPress(row, () => show(entry.time));
    painters.push((time) => row.classList.toggle("later", entry.time > time));
  }
}

document.title = find("#title").textContent = `${data.title}: ${data.kind}`;
find("#verdict").textContent = data.verdict;
find("#verdict").classList.add(data.good ? "good" : "bad");
for (const [name, text] of data.facts) {
  const fact = add(find("#facts"), "div", {class: "card"});
  add(fact, "dt", {}, name);
  add(fact, "dd", {}, text);
}
find("#summary").textContent = data.summary;
find("#controls").hidden = !data.duration;

const [left, bottom, right, upper] = data.world.view;
find("#map").style.aspectRatio = (right - left) / (upper - bottom);
// On the open plane, a robot may go far beyond the regions.
const visited = data.motions.flatMap(({track}) => track.map(([, x, y]) => [x, y]));
const view = new TopView(find("#map"), data.world, visited);
view.setRobots(data.robots);
view.onSelect = () => playback.show();
for (const at of data.footholds) {
  const style = {className: "foothold", radius: 3, stroke: false, color: WALL, fillOpacity: 1};
  L.circleMarker(latLng(at), style).addTo(view.map);
}
const checklist = new Checklist(find("#requirements"));
const robots = new RobotList(find("#robots"), view);
const playback = new Playback(find("#controls"), view, (time, status, poses) => {
  if (checklist.show(status, time)) view.showMission(data.regions, status.mission);
  robots.show(status, poses);
  view.showBlocked(status.blocked ?? []);
  for (const paint of painters) paint(time);
});
for (const chart of data.charts) drawChart(chart, painters, show);
if (data.switches.length) drawTable("#switches", data.switches, ({goal, cause}) => [goal, cause]);
if (data.events.length) drawTable("#events", data.events, ({text}) => [text]);
playback.load(data, data.kind === "plan" && view.crowd ? 0 : data.duration);
