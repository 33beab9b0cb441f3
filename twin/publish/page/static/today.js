// The words of the first screen: advice, alarms, zones and the pivot.

import { byId, clamp, html, say } from "./dom.js";
import { capitalised, degrees, seconds } from "./format.js";
import { DRYING, dryness } from "./layers.js";

const MODES = { auto: "Automatic", advise: "Advice only" };
const FRESHNESS = { live: "Live", replay: "Replay", stale: "Out of date" };

export const tone = ({ advice }) => (advice && !advice.expired ? advice.action : "none");

export function showToday(summary, problems, view) {
  showHeading(summary, view);
  showAdvice(summary, view);
  showAlarms([...problems, ...summary.alarms.map((alarm) => alarm.text)]);
  byId("zones").replaceChildren(...summary.zones.map((zone) => zoneRow(zone, summary.zones, view)));
  byId("facts").replaceChildren(...facts(summary, view));
}

function showHeading({ crop, freshness, time, notice }, { layout, units, clock }) {
  say("about", [crop?.words, units.area_m2(layout.area_m2)].filter(Boolean).join(" · "));
  // The badge is enough to tell a replay, whose dates are plain to see.
  say("notice", freshness === "replay" ? null : notice);
  const badge = byId("clock");
  badge.hidden = !time;
  badge.dataset.freshness = freshness;
  if (time) badge.replaceChildren(html("b", {}, FRESHNESS[freshness]), " ", clock.full(seconds(time)));
}

function showAdvice(summary, { clock }) {
  const { advice } = summary;
  byId("advice").dataset.tone = tone(summary);
  say("headline", summary.headline);
  say("advice-mode", advice && (advice.expired ? "Expired" : MODES[advice.mode]));
  say("plan", advice?.plan);
  say("reason", advice && (advice.expired ? `Its reason was: ${advice.reason}` : capitalised(advice.reason)));
  const until = advice && clock.dayAndHour(seconds(advice.expires));
  say("validity", advice && (advice.expired ? `Ran out on ${until}` : `Good until ${until}`));
}

function showAlarms(texts) {
  byId("alarms").replaceChildren(...texts.map((text) => html("li", {}, capitalised(text))));
}

function zoneRow(zone, zones, { units }) {
  const widest = Math.max(1, ...zones.map((one) => Math.max(one.stress_line_mm * 1.25, one.depletion_mm)));
  const across = (mm) => `${clamp((100 * mm) / widest, 0, 100)}%`;
  const background = DRYING.colour(dryness(zone.depletion_mm, zone.stress_line_mm, zone.available_mm));
  const title = `Stress begins at ${units.water_mm(zone.stress_line_mm)}`;
  return html(
    "li",
    {},
    html("b", {}, zone.zone),
    html("span", { class: zone.hours_to_stress === 0 ? "outlook-words stressed" : "outlook-words" }, zone.outlook),
    html("span", { class: "amount" }, units.water_mm(zone.depletion_mm)),
    html(
      "div",
      { class: "gauge", title },
      html("i", { style: { width: across(zone.depletion_mm), background } }),
      html("u", { style: { left: across(zone.stress_line_mm) } }),
    ),
  );
}

function facts({ pivot, last_day: day }, { units }) {
  const water = units.water_mm;
  const allowance = pivot.allocation_mm == null ? "this season" : `of ${water(pivot.allocation_mm)} allowed`;
  const pressure = pivot.pressure_kpa ? `, ${units.pressure_kpa(pivot.pressure_kpa)}` : "";
  const fact = (name, value, unit, note) =>
    html("div", {}, html("dt", {}, name), html("dd", {}, value == null ? "–" : unit(value), html("small", {}, note)));
  return [
    fact("Boom", pivot.angle_deg, (angle) => degrees(Math.round(angle)), pivot.local ? "run by hand" : pivot.direction),
    fact("Flow", pivot.flow_l_s, units.flow_l_s, `last hour${pressure}`),
    fact("Pumped", pivot.season_pumped_mm, water, allowance),
    fact("Rain", day.rain_mm, water, "last 24 h"),
    fact("Water use", day.et_mm, water, "last 24 h"),
    fact("Air", day.air_temp_c, units.temp_c, day.wind_m_s == null ? "" : `wind ${units.wind_m_s(day.wind_m_s)}`),
  ];
}
