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

const TIME = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium" });
const DAY = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium" });

/**
 * In the browser's time zone, with the day unless it is today.
 * @param {number} at Milliseconds since the Unix epoch.
 */
export function time(at) {
  if (Number.isNaN(new Date(at).getTime())) return "–";
  const day = DAY.format(at);
  return day === DAY.format(Date.now()) ? TIME.format(at) : `${day} ${TIME.format(at)}`;
}
