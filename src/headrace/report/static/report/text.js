// Elements and numbers. Text only ever enters the page as text nodes, never as markup.

const byId = (id) => document.getElementById(id);
const range = (count) => Array.from({ length: count }, (_, index) => index);
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const capital = (text) => text[0].toUpperCase() + text.slice(1);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== undefined && value !== false) element.setAttribute(name, value);
  }
  element.append(...children.flat(3).filter((child) => child));
  return element;
}

const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// With `decimals` null, as many as the value has.
function number(value, decimals = 0) {
  if (!Number.isFinite(value)) return "–";
  const digits = { minimumFractionDigits: decimals ?? 0, maximumFractionDigits: decimals ?? 10 };
  return value.toLocaleString("en-US", digits).replace(/^-(?=[0.]*$)/, "").replace("-", "−");
}

const millions = (value) =>
  Math.abs(value) >= 1e6 ? `${number(value / 1e6, 2)} million` : number(value);
const inUnit = (value, column) => (column.unit === "%" ? 100 * value : value);
const withUnit = (value, column) =>
  Number.isFinite(value) ? `${number(inUnit(value, column), column.decimals)} ${column.unit}` : "–";

// The divisor that keeps sums of money short, and the unit that results.
function moneyScale(largest, currency) {
  if (largest >= 2e6) return [1e6, `million ${currency}`];
  return largest >= 2e3 ? [1e3, `1,000 ${currency}`] : [1, currency];
}

// Runs `prepare` before each printing, and what it returns afterwards.
function whenPrinted(prepare) {
  let restore;
  addEventListener("beforeprint", () => (restore ??= prepare()));
  addEventListener("afterprint", () => {
    restore?.();
    restore = undefined;
  });
}

whenPrinted(() => {
  const closed = document.querySelectorAll("details:not([open])");
  closed.forEach((details) => (details.open = true));
  return () => closed.forEach((details) => (details.open = false));
});
