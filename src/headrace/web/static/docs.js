// The API page, made from openapi.json. Each route can be tried.

import { button, byId, el, fill, study } from "./dom.js";

const SHOWN_CHARACTERS = 5000;
const api = await (await fetch("openapi.json")).json();
const [west, south, east, north] = study.bounds;
const middle = [(west + east) / 2, (south + north) / 2].map((degrees) => +degrees.toFixed(4));
const village = { village: { type: "Point", coordinates: middle }, households: 120 };
const EXAMPLES = {
  VillageQuestion: village,
  Submission: { ...village, name: "A trial" },
  PlanQuestion: { spacing_m: 500 },
};

const nameOf = (schema) => schema.$ref.split("/").at(-1);
const prose = (text = "") => text.split("`").map((part, index) => (index % 2 ? el("code", part) : part));

function typeOf(schema) {
  if (schema.$ref) return nameOf(schema);
  if (schema.anyOf) return typeOf(schema.anyOf[0]);
  if (schema.items) return `list of ${typeOf(schema.items)}`;
  const range = { minimum: "≥", exclusiveMinimum: ">", maximum: "≤", maxLength: "length ≤" };
  const bounds = Object.keys(range).filter((key) => key in schema).map((key) => `${range[key]} ${schema[key]}`);
  return [schema.const ?? schema.enum?.join(" | ") ?? schema.type, ...bounds].join(", ");
}

const row = (name, schema, isRequired) =>
  el("tr", el("th", el("code", name), isRequired && el("small", " required")),
    el("td", prose(schema.description), " ", el("small", typeOf(schema))));

const fields = ({ properties, required = [] }) =>
  el("table", Object.entries(properties).map(([name, schema]) => row(name, schema, required.includes(name))));

function trial(method, path, model, needsToken) {
  const address = el("input", { value: path.slice(1) });
  const body = model && el("textarea", { value: JSON.stringify(EXAMPLES[model] ?? {}), rows: 3 });
  const token = needsToken && el("input.secret", { autocomplete: "off" });
  const output = el("pre", { hidden: true });
  async function send() {
    const headers = { "Content-Type": "application/json" };
    if (token) headers.Authorization = `Bearer ${token.value}`;
    output.hidden = false;
    output.textContent = "Waiting…";
    try {
      const response = await fetch(address.value, { method, headers, body: body?.value });
      const isText = /json|text/.test(response.headers.get("Content-Type"));
      const text = isText ? await response.text() : `${(await response.blob()).size} bytes`;
      output.textContent = `${response.status}\n${text.slice(0, SHOWN_CHARACTERS)}`;
    } catch (error) {
      output.textContent = error.message;
    }
  }
  const field = (label, input) => input && el("label.field", label, input);
  return [field("Address", address), field("Body", body), field("Token", token), el("p", button("", send, "Send")), output];
}

function route(path, method, { description, parameters = [], requestBody, responses, security }) {
  const model = requestBody && nameOf(requestBody.content["application/json"].schema);
  return el(
    "details",
    el("summary", el("span.method", method), el("code", path)),
    el("p", prose(description), security && " It needs the operator's token."),
    el("table", parameters.map((one) => row(one.name, one.schema, one.required))),
    model && [el("p", prose(api.components.schemas[model].description)), fields(api.components.schemas[model])],
    el("ul.small", Object.entries(responses).map(([code, one]) => el("li", `${code}: `, prose(one.description)))),
    trial(method, path, model, security),
  );
}

const groups = {};
for (const [path, methods] of Object.entries(api.paths)) {
  for (const [method, one] of Object.entries(methods)) {
    (groups[one.tags[0]] ??= []).push(route(path, method.toUpperCase(), one));
  }
}
const parts = Object.entries(api.components.schemas).filter(([name]) => !(name in EXAMPLES));
groups["Parts of a request"] = parts.map(([name, schema]) =>
  el("details", el("summary", name), el("p", prose(schema.description)), fields(schema)));
fill(byId("routes"), el("p", api.info.description), Object.entries(groups).map(([title, items]) => [el("h2", title), items]));
