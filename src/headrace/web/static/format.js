// Round numbers in plain words. They agree with the brief's.

export const whole = (value) => (Math.round(value) || 0).toLocaleString("en");

export function about(value, digits = 2) {
  if (value === null || value === undefined) return "–";
  const round = (number) => number.toLocaleString("en", { maximumSignificantDigits: digits });
  return Math.abs(value.toPrecision(digits)) >= 1e6 ? `${round(value / 1e6)} million` : round(value);
}

export const length = (metres) =>
  metres >= 995 ? `${about(metres / 1000)} km` : `${about(Math.round(metres))} m`;

/** Rounded down to half a month, so as never to promise more. */
export function months(availability) {
  const count = Math.floor(24 * availability + 1e-3) / 2;
  return count < 1 ? "under 1 month" : `${count} month${count > 1 ? "s" : ""}`;
}

export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

export const power = (kw) => (kw >= 1e4 ? `${about(kw / 1000, 3)} MW` : `${about(kw, 3)} kW`);

export const energy = (mwh) => (mwh >= 1e4 ? `${about(mwh / 1000, 3)} GWh` : `${about(mwh, 3)} MWh`);

export const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;
