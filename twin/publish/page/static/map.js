// The round field: cells on a canvas, with outlines, probes and the boom drawn over them.

import { arc, point, sweep } from "./cells.js";
import { byId, clamp, html, svg, themeColour } from "./dom.js";

// Lengths are shares of the boom. The margin holds the compass and the probes that stand outside the circle.
const REACH = 1.16;
const COMMAND_RADIUS = 1.035;
const OUTSIDE_RADIUS = 1.075;
const MOST_TOWERS = 12;
const ARROW_KEYS = { ArrowRight: [1, 0], ArrowLeft: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

const sheet = (name, ...children) =>
  svg(
    "svg",
    { class: name, viewBox: `${-REACH} ${-REACH} ${2 * REACH} ${2 * REACH}`, "aria-hidden": true },
    ...children,
  );

const percent = (length) => `${50 + (50 * length) / REACH}%`;

const label = (name, [x, y], text) => html("span", { class: name, style: { left: percent(x), top: percent(y) } }, text);

export class FieldMap {
  #layer = null;
  #chosen = null;
  #tipCell = null;
  #boomDeg = null;

  constructor(layout, cells, onChoice) {
    this.layout = layout;
    this.cells = cells;
    this.paths = Array.from({ length: cells.count }, (_, cell) => new Path2D(cells.outline(cell)));
    this.canvas = html("canvas");
    this.command = svg("g", { class: "command" });
    this.choice = [svg("path", { class: "choice-edge" }), svg("path", { class: "choice" })];
    this.boom = this.#drawBoom();
    this.tip = html("p", { class: "tip", hidden: "" });
    this.root = byId("map");
    this.root.replaceChildren(
      this.canvas,
      sheet("lines", this.#compassTicks(), ...this.#soilOutlines(), this.command, ...this.choice),
      this.boom,
      ...this.#labels(),
      this.tip,
    );
    this.#listen(onChoice);
    new ResizeObserver(() => this.paint()).observe(this.root);
  }

  #fromMetres([east, north]) {
    return [east / this.cells.boomM, -north / this.cells.boomM];
  }

  #compassTicks() {
    const tick = (angle) => `M${point(1.015, angle)}L${point(angle % 30 ? 1.03 : 1.05, angle)}`;
    return svg("path", { class: "compass", d: Array.from({ length: 36 }, (_, i) => tick(i * 10)).join("") });
  }

  #soilOutlines() {
    const ring = (corners) => `M${corners.map((corner) => this.#fromMetres(corner)).join("L")}Z`;
    const d = this.layout.zones.flatMap((zone) => zone.rings_m.map(ring)).join("");
    return [svg("path", { class: "soil-shade", d }), svg("path", { class: "soil", d })];
  }

  #labels() {
    const { zones, probes } = this.layout;
    const places = probes.map(({ place_m }) => {
      const [x, y] = this.#fromMetres(place_m);
      const pull = Math.min(1, OUTSIDE_RADIUS / Math.hypot(x, y));
      return [x * pull, y * pull];
    });
    const isClear = ([x, y]) => places.every((place) => Math.hypot(place[0] - x, place[1] - y) > 0.12);
    const bearings = Array.from({ length: 12 }, (_, i) => i * 30).map((angle) =>
      angle % 90 ? [point(1.13, angle), `${angle}°`] : [point(1.105, angle), "NESW"[angle / 90]],
    );
    return [
      ...bearings.filter(([place]) => isClear(place)).map((bearing) => label("bearing", ...bearing)),
      ...zones.filter((zone) => zone.label_m).map((zone) => label("zone", this.#fromMetres(zone.label_m), zone.name)),
      ...probes.map(({ id }, i) => label("probe", places[i], html("span", {}, id))),
    ];
  }

  #drawBoom() {
    const every = Math.ceil(this.cells.sections / MOST_TOWERS);
    const towers = this.cells.radii
      .slice(1)
      .reverse()
      .filter((_, i) => i % every === 0);
    return sheet(
      "boom",
      svg("path", { class: "spray", d: `M0 0L${arc(1, -3, 3)}Z` }),
      svg("path", { class: "pipe-edge", d: "M0 0V-1" }),
      svg("path", { class: "pipe", d: "M0 0V-1" }),
      ...towers.map((radius) => svg("circle", { cy: -radius, r: 0.011 })),
      svg("circle", { r: 0.026 }),
    );
  }

  #listen(onChoice) {
    const cellUnder = (event) => {
      const box = this.root.getBoundingClientRect();
      const length = (pixels) => ((2 * pixels) / box.width - 1) * REACH;
      return this.cells.at(length(event.clientX - box.left), length(event.clientY - box.top));
    };
    this.root.addEventListener("click", (event) => {
      const cell = cellUnder(event);
      this.#showTip(cell);
      if (cell != null) onChoice(cell);
    });
    this.root.addEventListener("pointermove", (event) => this.#showTip(cellUnder(event)));
    this.root.addEventListener("pointerleave", () => this.#showTip(null));
    this.root.addEventListener("blur", () => this.#showTip(null));
    this.root.addEventListener("keydown", (event) => {
      if (!ARROW_KEYS[event.key]) return;
      event.preventDefault();
      const cell = this.cells.neighbour(this.#chosen ?? 0, ...ARROW_KEYS[event.key]);
      this.#showTip(cell);
      onChoice(cell);
    });
  }

  #showTip(cell) {
    this.#tipCell = cell;
    this.tip.hidden = cell == null || this.#layer?.place(cell) == null;
    if (this.tip.hidden) return;
    const { from, to, inner, outer } = this.cells.bounds(cell);
    const [x, y] = point((inner + outer) / 2, (from + to) / 2);
    const zone = this.layout.zones[this.layout.zone_of_cell[cell]];
    this.tip.replaceChildren(html("b", {}, zone.name), " ", this.#layer.words(cell));
    Object.assign(this.tip.style, { left: percent(clamp(x, -0.45, 0.45)), top: percent(y) });
  }

  showLayer(layer) {
    this.#layer = layer;
    this.paint();
    this.#showTip(this.#tipCell);
  }

  paint() {
    const size = Math.round(this.root.clientWidth * devicePixelRatio);
    this.canvas.width = this.canvas.height = size;
    const pen = this.canvas.getContext("2d");
    const scale = size / (2 * REACH);
    pen.setTransform(scale, 0, 0, scale, size / 2, size / 2);
    pen.lineWidth = 1 / scale;
    pen.lineJoin = "round";
    const blank = themeColour("track");
    const stressed = new Path2D();
    this.paths.forEach((path, cell) => {
      const place = this.#layer?.place(cell);
      pen.fillStyle = pen.strokeStyle = place == null ? blank : this.#layer.ramp.colour(place);
      pen.fill(path);
      pen.stroke(path); // or the background shows in the seams
      if (this.#layer?.hatched?.(cell)) stressed.addPath(path);
    });
    hatch(pen, stressed);
  }

  showChoice(cell) {
    this.#chosen = cell;
    for (const path of this.choice) path.setAttribute("d", this.cells.outline(cell));
  }

  showBoom(angleDeg, spraying) {
    this.boom.classList.toggle("known", angleDeg != null);
    this.boom.classList.toggle("gliding", this.#boomDeg != null);
    this.boom.classList.toggle("spraying", spraying);
    if (angleDeg == null) return;
    // The angle counts on past 360, so that the boom crosses north by the short way.
    const from = this.#boomDeg ?? angleDeg;
    this.#boomDeg = angleDeg + 360 * Math.round((from - angleDeg) / 360);
    this.boom.style.transform = `rotate(${this.#boomDeg}deg)`;
  }

  /** An arrow along the rim, over the arc that the command covers. */
  showCommand(sectors, direction) {
    if (!sectors.length) return this.command.replaceChildren();
    const way = direction === "reverse" ? -1 : 1;
    const from = way > 0 ? sectors[0].start_deg : sectors[0].end_deg;
    const to = from + way * sectors.reduce((sum, one) => sum + sweep(one.start_deg, one.end_deg), 0);
    const head = [
      [-0.028, to - way * 2],
      [0, to + way * 1.2],
      [0.028, to - way * 2],
    ];
    this.command.replaceChildren(
      svg("path", { class: "shaft", d: `M${arc(COMMAND_RADIUS, from, to - way)}` }),
      svg("path", { d: `M${head.map(([out, angle]) => point(COMMAND_RADIUS + out, angle)).join("L")}Z` }),
    );
  }
}

function hatch(pen, region) {
  pen.clip(region);
  pen.beginPath();
  for (let x = -3; x < 1; x += 0.035) {
    pen.moveTo(x, 1);
    pen.lineTo(x + 2, -1);
  }
  pen.lineWidth = 0.004;
  pen.strokeStyle = "rgb(70 25 0 / 55%)";
  pen.stroke();
}

export function showLegend({ title, ramp, ticks, hatchedFrom = 1 }) {
  byId("legend-title").textContent = title;
  byId("ramp").style.background = ramp.gradient;
  byId("ramp").style.setProperty("--hatched-from", `${hatchedFrom * 100}%`);
  byId("ticks").replaceChildren(...ticks.map(([at, text]) => html("span", { style: { left: `${at * 100}%` } }, text)));
}
