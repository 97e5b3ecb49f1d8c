// Asking the server. Every failure becomes an Error whose message can be shown.

import { _ } from "./messages.js";

const TIMEOUT_MS = 120_000;
const NO_ANSWER = _("The server did not answer. Check your connection and try again.");

/** `read` is "json", "blob" or "text". */
export async function ask(path, { body, method, token, read = "json" } = {}) {
  const headers = {};
  if (body) headers["Content-Type"] = "application/json";
  if (token) headers.Authorization = `Bearer ${token.replace(/[^!-~]/g, "")}`;
  let response;
  try {
    response = await fetch(`api/v1/${path}`, {
      method: method ?? (body ? "POST" : "GET"),
      headers,
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout?.(TIMEOUT_MS),
    });
    if (response.ok) return await response[read]();
  } catch {
    throw new Error(NO_ANSWER);
  }
  const { detail } = await response.json().catch(() => ({}));
  throw Object.assign(new Error(detail ? _(detail) : NO_ANSWER), { status: response.status });
}
