// Passes on what the caregiver presses, and shows a refusal.

import { ask, UNREACHABLE } from "./box.js";
import { setText } from "./dom.js";
import { tr } from "./language.js";

export const DISK_WORK = { giveUpMs: 120000 };
const REPLY_SHOWN_MS = 12000;

let replyTimer;
let faults = [];

export const noteFaults = (present) => (faults = present);

/** A refusal gives a fault's detail, which is for whoever has a terminal. */
const forCaregiver = (message) =>
  faults.reduce((text, { detail, sentence }) => text.split(detail).join(sentence), message);

export function showReply(message) {
  clearTimeout(replyTimer);
  setText("reply", message);
  replyTimer = setTimeout(() => setText("reply", ""), REPLY_SHOWN_MS);
}

export async function send(request, options) {
  showReply("");
  const { body } = await ask("command", request, options);
  const warning = request.command === "stop" ? `${tr("Stop is not confirmed.")} ` : "";
  if (!body.ok) showReply(warning + forCaregiver(body.message));
  document.dispatchEvent(new Event("commanded"));
  return body;
}

export function onPress(button, action) {
  button.addEventListener("click", () => {
    if (button.getAttribute("aria-disabled") !== "true") action();
    else if (document.body.dataset.state === "offline") showReply(UNREACHABLE);
    else showReply(tr("The box is busy. Press Stop first."));
  });
}

/** For what must not happen twice because a finger bounced, or the box was slow to reply. */
export function oneAtATime(action) {
  let underWay = false;
  return async (...values) => {
    if (underWay) return;
    underWay = true;
    try {
      await action(...values);
    } finally {
      underWay = false;
    }
  };
}
