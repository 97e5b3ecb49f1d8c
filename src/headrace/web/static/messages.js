// The page's language. The server words all that has figures in it.

import { byId } from "./shared/dom.js";

const messages = new Map(Object.entries(JSON.parse(byId("messages").textContent)));

export const language = document.documentElement.lang;

/** An English message in the page's language, with its {placeholders} filled in. */
export const _ = (message, values = {}) =>
  (messages.get(message) ?? message).replace(/\{(\w+)\}/g, (whole, key) => values[key] ?? whole);
