// The twin sends metric values and UTC seconds. These show them in the field's units and on the field's clock.

export const DAY_S = 86_400;

export const seconds = (iso) => Date.parse(iso) / 1000;

/** As `twin.display.Shown`: call it for `12.5 mm`, or use its parts. */
function shown({ symbol, decimals, unit }) {
  const digits = new Intl.NumberFormat("en-US", { maximumFractionDigits: decimals });
  const value = (metric) => (metric == null ? null : metric / unit.scale + unit.zero);
  const number = (metric) => (metric == null ? "–" : digits.format(value(metric)).replace(/^-0$/, "0"));
  return Object.assign((metric) => `${number(metric)} ${symbol}`, { symbol, value, number, scale: unit.scale });
}

export const unitsOf = (display) => Object.fromEntries(Object.entries(display).map(([key, one]) => [key, shown(one)]));

/** A field has a named time zone, or else a fixed offset from UTC. */
export function clockOf({ time_zone, utc_offset_s }) {
  const timeZone = time_zone ?? "Etc/UTC";
  const date = (time) => new Date((time + utc_offset_s) * 1000);
  const format = new Intl.DateTimeFormat("en-US", {
    timeZone,
    weekday: "short",
    day: "numeric",
    month: "short",
    year: "numeric",
    hour: "2-digit",
    minute: "2-digit",
    hourCycle: "h23",
  });
  const worded = (words) => (time) =>
    words(Object.fromEntries(format.formatToParts(date(time)).map(({ type, value }) => [type, value])));
  return {
    day: worded((t) => `${t.day} ${t.month}`),
    hour: worded((t) => `${t.hour}:${t.minute}`),
    dayAndHour: worded((t) => `${t.day} ${t.month}, ${t.hour}:${t.minute}`),
    full: worded((t) => `${t.weekday} ${t.day} ${t.month} ${t.year}, ${t.hour}:${t.minute}`),
    forChart: (time) => uPlot.tzDate(date(time), timeZone),
  };
}

export const degrees = (angle) => `${+angle.toFixed(1)}°`;

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
