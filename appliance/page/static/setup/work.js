// One request to the box at a time, with its outcome shown in the step that asked.

import { ask } from "../box.js";
import { byId, element } from "../dom.js";
import { tr } from "../language.js";

const SLOW = { giveUpMs: 120000 };

export const isWorking = () => byId("steps").ariaBusy === "true";

export function tell(id, { ok, message = "", detail }) {
  const place = byId(id).matches(".step") ? byId(id).lastElementChild : byId(id);
  for (const old of document.querySelectorAll(".outcome")) old.replaceChildren();
  let outcome = byId(id).querySelector(".outcome");
  if (!outcome) {
    outcome = element("div", { className: "outcome", role: "status" });
    place.insertBefore(outcome, place.querySelector(":scope > .next"));
  }
  outcome.dataset.ok = ok;
  if (message) outcome.append(element("p", {}, message));
  if (detail) {
    const title = element("summary", {}, tr("Detail"));
    outcome.append(element("details", {}, title, element("p", { lang: "en" }, detail)));
  }
  if (ok === false) outcome.scrollIntoView({ block: "nearest" });
}

/** Resolves to the box's answer. A press while the box is at work does nothing. */
export async function work(id, request, meanwhile = tr("One moment…")) {
  if (isWorking()) return { ok: false };
  byId("steps").ariaBusy = "true";
  tell(id, { message: meanwhile });
  const { body } = await ask(request.command ? "command" : "setup", request, SLOW);
  byId("steps").ariaBusy = "false";
  tell(id, body);
  return body;
}

export const onClick = (id, action) => byId(id).addEventListener("click", action);
export const markDone = (id, done = true) => byId(id).classList.toggle("done", done);
