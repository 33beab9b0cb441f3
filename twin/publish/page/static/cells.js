// The circle's cells, numbered as in `twin.field.cells`. Lengths are shares of the boom; x is east and y is south.

const onCompass = (angle) => ((angle % 360) + 360) % 360;

export function point(radius, angleDeg) {
  const angle = (angleDeg * Math.PI) / 180;
  return [radius * Math.sin(angle), -radius * Math.cos(angle)];
}

/** How far it is clockwise from one bearing to another. The same bearing twice is the whole circle. */
export const sweep = (startDeg, endDeg) => onCompass(endDeg - startDeg) || 360;

/** SVG path commands for an arc, in halves because one command cannot draw a whole circle. */
export function arc(radius, fromDeg, toDeg) {
  const to = (angle) => `A${radius} ${radius} 0 0 ${+(toDeg > fromDeg)} ${point(radius, angle)}`;
  return `${point(radius, fromDeg)}${to((fromDeg + toDeg) / 2)}${to(toDeg)}`;
}

export class Cells {
  constructor({ start_deg, arc_deg, sectors, radii_m }) {
    this.startDeg = start_deg;
    this.arcDeg = arc_deg;
    this.sectorDeg = arc_deg / sectors;
    this.sectors = sectors;
    this.sections = radii_m.length - 1;
    this.count = sectors * this.sections;
    this.boomM = radii_m.at(-1);
    this.radii = radii_m.map((radius) => radius / this.boomM);
  }

  bounds(cell) {
    const sector = Math.floor(cell / this.sections);
    const section = cell % this.sections;
    const from = this.startDeg + sector * this.sectorDeg;
    return {
      sector,
      section,
      from,
      to: from + this.sectorDeg,
      inner: this.radii[section],
      outer: this.radii[section + 1],
    };
  }

  outline(cell) {
    const { from, to, inner, outer } = this.bounds(cell);
    return `M${arc(outer, from, to)}L${arc(inner, to, from)}Z`;
  }

  /** The cell at a point, or null outside the watered area. */
  at(x, y) {
    const along = onCompass((Math.atan2(x, -y) * 180) / Math.PI - this.startDeg);
    const section = this.radii.findIndex((radius) => radius > Math.hypot(x, y)) - 1;
    return section < 0 || along >= this.arcDeg ? null : Math.floor(along / this.sectorDeg) * this.sections + section;
  }

  neighbour(cell, bySectors, bySections) {
    const { sector, section } = this.bounds(cell);
    if (section + bySections < 0 || section + bySections >= this.sections) return cell;
    return ((sector + bySectors + this.sectors) % this.sectors) * this.sections + section + bySections;
  }

  /** The command's sector that covers the middle of a cell, if any does. */
  commanded(cell, sectors) {
    const middle = this.bounds(cell).from + this.sectorDeg / 2;
    return sectors.find(({ start_deg, end_deg }) => onCompass(middle - start_deg) < sweep(start_deg, end_deg));
  }
}
