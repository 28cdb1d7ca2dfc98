// The world from above, on Leaflet, for the report, the live page and the editor.
// Positions are [x, y] in metres. Leaflet reads a string as HTML, so it is given only elements.
"use strict";

const latLng = ([x, y]) => L.latLng(y, x);
const latLngs = (rings) => rings.map((ring) => ring.map(latLng));
const icon = (className, html) => L.divIcon({className, html, iconSize: [0, 0]});
const square = ([x, y], half) =>
  [[x - half, y - half], [x + half, y - half], [x + half, y + half], [x - half, y + half]];

class TopView {
  /** `world` is from drawing.py. The first view also takes in the `points`. */
  constructor(container, world, points = []) {
    container.classList.add("top-view");
    this.container = container;
    this.moved = false;  // The whole world stays in view until the person moves it.
    this.regions = [];
    this.robots = [];
    this.selected = null;
    this.onSelect = () => {};
    this.map = L.map(container, {
      crs: L.CRS.Simple, minZoom: -10, maxZoom: 12, zoomSnap: 0, zoomDelta: 0.5, inertia: false,
      zoomAnimation: false, attributionControl: false, doubleClickZoom: false, boxZoom: false,
      trackResize: false, wheelPxPerZoomLevel: 120,
    });
    // Leaflet rounds to whole pixels, which makes a small circle ragged.
    this.map.latLngToLayerPoint = (at) => this.map.project(at).subtract(this.map.getPixelOrigin());
    for (const [pane, level] of [["ground", 200], ["things", 420], ["ways", 440], ["names", 580]]) {
      this.map.createPane(pane).style.zIndex = level;
    }
    this.drawControls();
    this.setWorld(world, points);
    this.regionLayer = L.layerGroup().addTo(this.map);
    this.robotLayer = L.layerGroup().addTo(this.map);
    this.coneLayer = L.layerGroup().addTo(this.map);
    const still = {interactive: false, smoothFactor: 0, pane: "things"};
    this.obstacles = L.polygon([], {...still, className: "obstacles", color: "#7a4b2a", weight: 1.5});
    this.sensed = L.polygon([], {...still, className: "sensed", color: CONE, weight: 1, fillOpacity: 1});
    this.blocked = L.polyline([], {...still, className: "blocked", color: AVOIDED, weight: 6, lineCap: "butt"});
    this.blocked.addTo(this.map);
    this.obstacles.addTo(this.map);
    this.sensed.addTo(this.map);
    this.map.on("zoomend", () => this.rescale());
    for (const kind of ["pointerdown", "wheel", "keydown"]) {
      container.addEventListener(kind, () => { this.moved = true; }, {capture: true, passive: true});
    }
    new ResizeObserver(() => (this.moved ? this.map.invalidateSize({pan: false}) : this.fit()))
      .observe(container);
  }

  get pixelsAMetre() { return 2 ** this.map.getZoom(); }

  placeOf(event) {
    const {lat, lng} = this.map.mouseEventToLatLng(event);
    return [lng, lat];
  }

  fit() {
    this.map.invalidateSize().fitBounds(this.whole, {padding: [8, 8], animate: false});
  }

  setWorld(world, points = []) {
    const [left, bottom, right, top] = world.view;
    this.world = world;
    this.whole = L.latLngBounds([[left, bottom], [right, top]].concat(points).map(latLng));
    if (!this.moved) this.fit();
    this.drawGround();
    this.rescale();
    for (const {legend} of world.pictures) legend.forEach((entry) => this.explain(...entry));
  }

  drawGround() {
    const [left, bottom, right, top] = this.world.view;
    const style = {className: "ground", pane: "ground"};
    this.ground?.remove();
    this.ground = L.svgOverlay(groundPicture(this.world), [[bottom, left], [top, right]], style).addTo(this.map);
  }

  drawControls() {
    const corner = (position, element) => {
      Object.assign(L.control({position}), {onAdd: () => element}).addTo(this.map);
      return element;
    };
    const whole = add(this.map.zoomControl.getContainer(), "a", {role: "button", class: "whole"});
    const corners = "M9 13V9h4M17 9h4v4M21 17v4h-4M13 21H9v-4";
    add(add(whole, "svg", {viewBox: "0 0 30 30"}), "path", {d: corners});
    set(whole, {title: "Show all", "aria-label": "Show all"});
    L.DomEvent.disableClickPropagation(whole);
    onPress(whole, () => this.fit());
    L.control.scale({imperial: false}).addTo(this.map);
    this.key = corner("topright", add(null, "div", {class: "key legend"}));
    this.keyed = new Set();
    const pointer = corner("bottomright", add(null, "div", {class: "pointer"}));
    this.map.on("mousemove", ({latlng: {lat, lng}}) =>
      write(pointer, `x ${lng.toFixed(2)}, y ${lat.toFixed(2)}`));
    this.map.on("mouseout", () => write(pointer, ""));
  }

  explain(name, colour) {
    if (!this.keyed.has(name)) legendEntry(this.key, colour).textContent = name;
    this.keyed.add(name);
  }

  rescale() {
    const pixel = Math.hypot(...(this.world.pictures.at(-1)?.matrix.slice(0, 2) ?? [0]));
    this.container.style.setProperty("--pixels-a-metre", this.pixelsAMetre);
    this.container.classList.toggle("near", pixel * this.pixelsAMetre > 2);
    this.placeLabels();
  }

  /** Each name goes in its region, or above a small one. It is left out where it has no room. */
  placeLabels() {
    const taken = [];
    const crowded = this.regions.length > (this.crowd ? 12 : 30);
    for (const {name, shape, label} of this.regions) {
      const bounds = shape.getBounds();
      const [width, height] = [bounds.getEast() - bounds.getWest(), bounds.getNorth() - bounds.getSouth()]
        .map((metres) => metres * this.pixelsAMetre);
      const half = L.point(Math.min(3.5 * name.length + 2, 96), 8);
      const middle = this.map.project([bounds.getNorth(), bounds.getCenter().lng])
        .add([0, height > 48 ? 11 : -9]);
      const box = L.bounds(middle.subtract(half), middle.add(half));
      const shown = !(crowded && width < 1.2 * half.x * 2) && !taken.some((other) => other.overlaps(box));
      if (shown) taken.push(box);
      label.setLatLng(this.map.unproject(middle)).getElement().hidden = !shown;
    }
  }

  /** Each has a `name`, a `colour`, `rings` and perhaps a `yaw`. Small ones lie on top. */
  setRegions(regions) {
    this.regionLayer.clearLayers();
    this.regions = regions.map(({name, colour, rings, yaw}) => {
      const style = {className: "region", color: colour, weight: 1.5, fillOpacity: 0.25, smoothFactor: 0};
      const shape = L.polygon(latLngs(rings), style).addTo(this.regionLayer);
      add(shape.getElement(), "title", {}, name);
      const text = add(null, "span", {}, name);
      if (typeof yaw === "number") {
        add(text, "i", {}, "→").style.cssText = `display: inline-block; margin-left: .3em;
          font-style: normal; transform: rotate(${-yaw}rad)`;
      }
      const options = {icon: icon("label name", text), interactive: false, keyboard: false, pane: "names"};
      return {name, shape, label: L.marker([0, 0], options).addTo(this.regionLayer)};
    });
    const size = ({shape}) => shape.getBounds().getNorthEast().lat - shape.getBounds().getSouth();
    [...this.regions].sort((a, b) => size(b) - size(a)).forEach(({shape}) => shape.bringToFront());
    this.placeLabels();
  }

  /** The scenario's `regions` and those that a mission of status.py adds, in its colours. */
  showMission(regions, mission) {
    const colourOf = (name) => (Object.hasOwn(mission.colours, name) ? mission.colours[name] : OTHER);
    this.setRegions([...regions, ...mission.regions].map((each) => ({...each, colour: colourOf(each.name)})));
  }

  /** Each has a `name`, a `colour`, a `radius` and perhaps a `footprint`. */
  setRobots(robots) {
    this.robotLayer.clearLayers();
    this.crowd = robots.length > FEW_ROBOTS;
    this.container.classList.toggle("crowd", this.crowd);
    this.robots = robots.map((robot, index) => {
      const line = (className, more) => L.polyline([], {
        className, color: robot.colour, interactive: false, pane: "ways", ...more,
      }).addTo(this.robotLayer);
      const holder = add(null, "div");
      const turned = drawBody(add(holder, "svg"), robot, this.crowd);
      add(holder, "span", {}, robot.name).style.color = robot.colour;
      const marker = L.marker([0, 0], {icon: icon("robot", holder), keyboard: false});
      marker.addTo(this.robotLayer).on("click", () => this.pick(index));
      return {...robot, marker, turned, trail: line("trail"), plan: line("plan", {dashArray: "5 5"})};
    });
    this.select(null);
  }

  /** As a person's choice: a second one takes it back. */
  pick(index) {
    this.select(index === this.selected ? null : index);
    this.onSelect(this.selected);
  }

  /** The chosen robot's way stands out from the others'. */
  select(chosen) {
    this.selected = chosen;
    this.robots.forEach(({marker, trail, plan}, index) => {
      const faint = index !== chosen && (this.crowd || chosen !== null);
      marker.getElement().classList.toggle("selected", index === chosen);
      trail.setStyle({weight: faint ? 1.5 : 3, opacity: faint ? 0.25 : 0.6});
      plan.setStyle({weight: faint ? 1 : 2, opacity: faint ? (chosen === null ? 0.5 : 0.15) : 1});
    });
  }

  /** The `trail` lies behind a robot, and the `plan` ahead. */
  showWay(index, trail, plan) {
    this.robots[index].trail.setLatLngs(this.crowd && index !== this.selected ? [] : trail.map(latLng));
    this.robots[index].plan.setLatLngs(plan.map(latLng));
  }

  /** `pose` is x, y and perhaps yaw. With none, the robot is hidden. */
  moveRobot(index, pose) {
    const robot = this.robots[index];
    robot.marker.getElement().hidden = !pose;
    if (!pose) return;
    robot.marker.setLatLng(latLng(pose));
    const facing = pose.length > 2;
    set(robot.turned, {transform: `rotate(${facing ? pose[2] * 180 / Math.PI : 0})`});
    if (facing === robot.facing) return;
    robot.facing = facing;
    for (const part of robot.turned.querySelectorAll(".facing, .round")) {
      set(part, {display: part.matches(".facing") === facing ? "inline" : "none"});
    }
  }

  /** A cone that was `placed` is hollow. A `known` one, as x, y and radius, blocks its disc. */
  showCones(placed, known) {
    const key = JSON.stringify([placed, known]);
    if (key === this.cones) return;
    this.cones = key;
    this.coneLayer.clearLayers();
    const mark = (at, className, text) => {
      const sign = add(null, "span", {style: `color: ${CONE}; font-size: 18px`}, text);
      L.marker(latLng(at), {icon: icon(`label ${className}`, sign), interactive: false, keyboard: false})
        .addTo(this.coneLayer);
    };
    for (const at of placed) mark(at, "placed", "△");
    for (const [x, y, radius] of known) {
      const style = {radius, stroke: false, color: CONE, interactive: false, pane: "things"};
      L.circle([y, x], style).addTo(this.coneLayer);
      mark([x, y], "cone", "▲");
    }
  }

  /** The middles of the cells that the sensors have added to the map. */
  showSensed(cells) {
    if (cells.length) this.explain("sensed obstacle", CONE);
    this.sensed.setLatLngs(cells.map((cell) => latLngs([square(cell, this.world.cell / 2)])));
  }

  /** The two ends of each edge that is closed. */
  showBlocked(edges) {
    if (edges.length) this.explain("blocked edge", AVOIDED);
    this.blocked.setLatLngs(latLngs(edges));
  }

  /** The simulator's obstacles, where they are at that time. */
  showObstacles(obstacles, time) {
    const there = obstacles.filter(({start, end}) => start <= time && time < (end ?? Infinity));
    if (there.length) this.explain("simulated obstacle", this.obstacles.options.color);
    this.obstacles.setLatLngs(there.map(({rings, velocity: [east, north], start}) => latLngs(
      rings.map((ring) => ring.map(([x, y]) => [x + east * (time - start), y + north * (time - start)])),
    )));
  }

  /** Follows a pointer that has just gone down, in place of panning. `end` is told if it moved. */
  follow(down, move, end) {
    const listening = new AbortController();
    let moved = false;
    const listen = (kind, act) => addEventListener(kind, (event) => {
      if (event.pointerId === down.pointerId) act(event);
    }, {signal: listening.signal});
    const finish = (event) => {
      listening.abort();
      this.map.dragging.enable();
      end(event.type === "pointerup" ? this.placeOf(event) : null, moved);
    };
    this.map.dragging.disable();
    listen("pointermove", (event) => {
      moved ||= Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > 4;
      if (moved) move(this.placeOf(event));
    });
    listen("pointerup", finish);
    listen("pointercancel", finish);
  }
}
