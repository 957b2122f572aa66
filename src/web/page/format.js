// Numbers and times as text. A missing figure is a dash.

/** @param {Intl.NumberFormatOptions} options */
function formatter(options) {
  const format = new Intl.NumberFormat("en", options);
  return (/** @type {number | null} */ value) => (value === null ? "–" : format.format(value));
}

export const whole = formatter({ maximumFractionDigits: 0 });
export const short = formatter({ notation: "compact", maximumSignificantDigits: 3 });
export const precise = formatter({ notation: "compact", maximumSignificantDigits: 4 });
export const ratio = formatter({ maximumSignificantDigits: 3 });
export const percent = formatter({ style: "percent", maximumSignificantDigits: 2 });

/** @param {number} count */
export function bytes(count) {
  const units = ["B", "KiB", "MiB", "GiB", "TiB"];
  const power = Math.min(Math.floor(Math.log2(Math.max(count, 1)) / 10), units.length - 1);
  const scaled = count / 1024 ** power;
  return `${scaled < 100 ? ratio(scaled) : whole(scaled)} ${units[power]}`;
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 120) return `${whole(seconds)} s`;
  if (seconds < 2 * 3600) return `${whole(seconds / 60)} min`;
  return seconds < 2 * 86400 ? `${whole(seconds / 3600)} h` : `${whole(seconds / 86400)} d`;
}

/** @param {number} count @param {string} noun */
export function counted(count, noun) {
  return `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * One of the server's reasons, as a sentence.
 * @param {string} reason
 */
export function sentence(reason) {
  return `${reason.charAt(0).toUpperCase()}${reason.slice(1)}.`;
}

const CLOCK = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium" });
const DAY = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium" });
const ZONE = new Intl.DateTimeFormat("en-GB", { timeZoneName: "short" });

/** @param {number} at */
function isTime(at) {
  return !Number.isNaN(new Date(at).getTime());
}

/**
 * In the browser's time zone, with the day unless it is that of `beside`.
 * @param {number} at Milliseconds since the Unix epoch.
 * @param {number} [beside]
 */
export function localTime(at, beside = Date.now()) {
  if (!isTime(at)) return "–";
  const [day, clock] = [DAY.format(at), CLOCK.format(at).replace(/:00$/, "")];
  return isTime(beside) && day === DAY.format(beside) ? clock : `${day} ${clock}`;
}

/**
 * The same, with its zone.
 * @param {number} at @param {number} [beside]
 */
export function time(at, beside) {
  const zone = isTime(at) && ZONE.formatToParts(at).find(({ type }) => type === "timeZoneName")?.value;
  return zone ? `${localTime(at, beside)} ${zone}` : "–";
}

/**
 * A window. One that starts at the epoch holds everything up to its end.
 * @param {number} start @param {number} end
 */
export function span(start, end) {
  return start === 0 ? `everything up to ${time(end, NaN)}` : `${localTime(start, NaN)} to ${time(end, start)}`;
}
