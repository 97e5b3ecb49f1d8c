// A sortable table that holds one page of rows at a time, however many there are.

import { html } from "../shared/dom.js";
import { number, rounded } from "../shared/format.js";
import { clamp } from "../shared/maths.js";
import { whenPrinted } from "./print.js";

export class Table {
  // `values` has an array for each of `names`. A row is an index into those arrays.
  constructor(element, { names, columns, values, pageRows, printRows, describe, choose }) {
    Object.assign(this, { names, columns, values, pageRows, describe, choose });
    this.sorted = { name: names[0], sign: 1 };
    this.headings = names.map((name) => this.heading(name));
    this.body = html("tbody");
    this.status = html("span", { role: "status" });
    this.place = html("span");
    const turn = (label, text, step) =>
      html("button", { "aria-label": label, click: () => this.show(this.page + step) }, text);
    this.buttons = [turn("Previous page", "‹", -1), turn("Next page", "›", 1)];
    this.pages = html("span.pages", this.buttons[0], this.place, this.buttons[1]);
    const table = html("table", html("thead", html("tr", this.headings)), this.body);
    element.append(
      html("div.scroll", table),
      html("div.controls", this.status, this.pages),
    );
    whenPrinted(() => {
      this.body.replaceChildren(...this.rows.slice(0, printRows).map((row) => this.row(row)));
      if (this.rows.length > printRows) this.status.append(` The first ${printRows} are printed.`);
      return () => this.show(this.page);
    });
  }

  isText = (name) => typeof this.values[name][0] === "string";

  heading(name) {
    const { label, unit, meaning, is_money } = this.columns[name];
    const shownUnit = is_money ? `1,000 ${unit}` : unit;
    const click = () => {
      const first = this.isText(name) || name === this.names[0] ? 1 : -1;
      this.sorted = { name, sign: this.sorted.name === name ? -this.sorted.sign : first };
      this.setRows(this.rows);
    };
    const breakable = label.replaceAll(".", ".\u200b");
    const button = html("button", { click, title: meaning }, breakable, html("small", shownUnit));
    return html("th", { scope: "col", class: this.isText(name) && "text" }, button);
  }

  // Empty values come last, whichever way the rest is sorted.
  setRows(rows) {
    const { name, sign } = this.sorted;
    const keys = this.values[name];
    const empty = (row) => keys[row] === "" || Number.isNaN(keys[row]);
    const order = (a, b) => (keys[a] > keys[b]) - (keys[a] < keys[b]);
    this.rows = [...rows].sort((a, b) => empty(a) - empty(b) || sign * order(a, b) || a - b);
    this.headings.forEach((heading, index) => {
      if (this.names[index] !== name) heading.removeAttribute("aria-sort");
      else heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    });
    this.show(0);
  }

  mark(row) {
    this.marked = row;
    const place = this.rows.indexOf(row);
    this.show(place < 0 ? this.page : Math.floor(place / this.pageRows));
  }

  show(page) {
    const pages = Math.max(Math.ceil(this.rows.length / this.pageRows), 1);
    this.page = clamp(page, 0, pages - 1);
    const hadFocus = this.body.contains(document.activeElement);
    const rows = this.rows.slice(this.page * this.pageRows, (this.page + 1) * this.pageRows);
    this.body.replaceChildren(...rows.map((row) => this.row(row)));
    if (hadFocus) this.body.querySelector("[aria-current]")?.focus({ preventScroll: true });
    this.status.textContent = this.describe(this.rows);
    this.place.textContent = `Page ${number(this.page + 1)} of ${number(pages)}`;
    this.pages.style.display = pages > 1 ? "" : "none";
    this.buttons[0].disabled = this.page === 0;
    this.buttons[1].disabled = this.page === pages - 1;
  }

  row(row) {
    const choosing = this.choose && {
      tabindex: 0,
      "aria-current": row === this.marked && "true",
      click: () => this.choose(row),
      keydown: (event) => event.key === "Enter" && this.choose(row),
    };
    return html("tr", choosing, this.names.map((name) => this.cell(name, this.values[name][row])));
  }

  cell(name, value) {
    const column = this.columns[name];
    if (name === "caveats") return html("td.text.flags", flagsOf(value).map((flag) => [flagLabel(flag), " "]));
    if (this.isText(name)) return html("td.text", value);
    if (name === this.names[0]) return html("td", String(value));
    const shown = column.is_money ? value / 1000 : column.factor * value;
    return html("td", rounded(shown, column.decimals, column.digits ?? null));
  }
}

export const flagsOf = (caveats) => caveats.split(" ").filter((flag) => flag);
export const flagLabel = (flag) => html("span.flag", flag.replaceAll("_", " ").replace(" mw", " MW"));
