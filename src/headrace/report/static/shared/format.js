// Numbers and sentences as the pages show them.

// With `decimals` null, as many as the value has.
export function number(value, decimals = 0) {
  if (!Number.isFinite(value)) return "–";
  const digits = { minimumFractionDigits: decimals ?? 0, maximumFractionDigits: decimals ?? 10 };
  return value.toLocaleString("en-US", digits).replace(/^-(?=[0.]*$)/, "").replace("-", "−");
}

// With at most so many decimals and significant digits, as in report/rounding.py.
export function rounded(value, decimals = 0, digits = 3) {
  if (!Number.isFinite(value) || !value || !digits) return number(value, value ? decimals : 0);
  const places = digits - 1 - Number(value.toExponential(digits - 1).split("e")[1]);
  return places < decimals ? number(Number(value.toPrecision(digits)), Math.max(places, 0)) : number(value, decimals);
}

export const millions = (value) => (Math.abs(value) >= 999500 ? `${rounded(value / 1e6, 2)} million` : rounded(value));

const LARGER_UNITS = { kW: "MW", MWh: "GWh", "MWh/year": "GWh/year" };

// A `column` is a row of the registry, as script_columns or rounded_columns in wording.py gives it.
export function withUnit(value, { unit, decimals, factor, is_money, digits = null }) {
  if (typeof value === "string") return value || "–";
  if (!Number.isFinite(value)) return "–";
  if (decimals === null) return String(value);
  if (digits && Math.abs(value) >= 9995 && LARGER_UNITS[unit]) return `${rounded(value / 1000, 1, digits)} ${LARGER_UNITS[unit]}`;
  return `${is_money ? millions(value) : rounded(factor * value, decimals, digits)} ${unit}`.trim();
}

/** The label, text and meaning of each named figure of a plant or a river. */
export const figureRows = (names, values, columns) =>
  names.map((name) => [columns[name].label, withUnit(values[name], columns[name]), columns[name].meaning]);

// The divisor that keeps sums of money short, and the unit that results.
export function moneyScale(largest, currency) {
  if (largest >= 2e6) return [1e6, `million ${currency}`];
  return largest >= 2e3 ? [1e3, `1,000 ${currency}`] : [1, currency];
}

// The rounded forms below agree with those of the village brief.

export const whole = (value) => (Math.round(value) || 0).toLocaleString("en");

export function about(value, digits = 2) {
  if (value === null || value === undefined) return "–";
  const round = (exact) => exact.toLocaleString("en", { maximumSignificantDigits: digits });
  return Math.abs(value.toPrecision(digits)) >= 1e6 ? `${round(value / 1e6)} million` : round(value);
}

/** Rounded down to half a month, so as never to promise more. */
export function months(availability) {
  const count = Math.floor(24 * availability + 1e-3) / 2;
  return count < 1 ? "under 1 month" : `${count} month${count > 1 ? "s" : ""}`;
}

export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

export const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;
