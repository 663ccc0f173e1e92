// Talks to the box, with the access code.

import { tr } from "./language.js";

const GIVE_UP_MS = 3000;
export const UNREACHABLE = tr(
  "The box does not answer, and may still be running. Use the buttons on the box.",
);

let code = "";

export const hasCode = () => code !== "";

/** Keeps the access code on this phone. Without storage it lasts until the page is closed. */
export function rememberCode(typed) {
  code = typed?.replace(/[^0-9a-z]/gi, "") ?? "";
  try {
    if (code) localStorage.setItem("code", code);
    code = localStorage.getItem("code") ?? "";
  } catch (error) {
    if (!(error instanceof DOMException)) throw error;
  }
}

/** A code in the link follows a #, so that it is in no request line and no log. */
export function takeCodeFromLink() {
  const linked = new URLSearchParams(location.hash.slice(1)).get("code");
  rememberCode(linked);
  if (linked !== null) history.replaceState(null, "", location.pathname);
}

/** Resolves to `{status, body}`, with a status of 0 if the box cannot be reached. */
export async function ask(path, request, { giveUpMs = GIVE_UP_MS, asFile = false } = {}) {
  const giveUp = new AbortController();
  const timer = setTimeout(() => giveUp.abort(), giveUpMs);
  try {
    const response = await fetch(new URL(path, import.meta.url), {
      method: request ? "POST" : "GET",
      body: request && JSON.stringify(request),
      headers: {
        "Content-Type": "application/json",
        ...(code && { Authorization: `Bearer ${code}` }),
      },
      signal: giveUp.signal,
    });
    const { status, ok } = response;
    if (status === 413) return { status, body: { ok, message: tr("That text is too long.") } };
    return { status, body: await (asFile && ok ? response.blob() : response.json()) };
  } catch {
    return { status: 0, body: { ok: false, message: UNREACHABLE } };
  } finally {
    clearTimeout(timer);
  }
}

takeCodeFromLink();
