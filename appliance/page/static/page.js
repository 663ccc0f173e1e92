// Asks the box for its status, hands it to each part of the page, and wires the plain buttons.

import { ask, hasCode, rememberCode, takeCodeFromLink } from "./box.js";
import { showListener } from "./cards/listener.js";
import { showPhrases } from "./cards/phrases.js";
import { showQuestion } from "./cards/question.js";
import { showSignal } from "./cards/signal.js";
import { showSimulation } from "./cards/simulation.js";
import { showState, showStateOf } from "./cards/state.js";
import { showTranscript } from "./cards/transcript.js";
import { showVolume } from "./cards/volume.js";
import { onPress, send } from "./commands.js";
import { byId, setText } from "./dom.js";
import { languageWarning, tr } from "./language.js";

const POLL_MS = { selecting: 300, otherwise: 1000 };
const PARTS = [
  showStateOf,
  showSimulation,
  showTranscript,
  showQuestion,
  showSignal,
  showVolume,
  showPhrases,
  showListener,
];

let latestPoll = 0;
let pollTimer;

async function poll() {
  clearTimeout(pollTimer);
  const thisPoll = ++latestPoll;
  const { status, body } = await ask("status");
  if (thisPoll !== latestPoll) return;
  if (status === 401) {
    showState("locked", tr("Type the access code that came with this box."));
    setText("code-error", hasCode() ? body.message : "");
    return;
  }
  if (!document.hidden) pollTimer = setTimeout(poll, POLL_MS[body.state] ?? POLL_MS.otherwise);
  if (status === 200) for (const show of PARTS) show(body);
  else showState("offline", body.message);
}

function press(command) {
  if (command !== "answer") window.scrollTo(0, 0); // to the state
  send({ command });
}

for (const button of document.querySelectorAll("[data-command]")) {
  onPress(button, () => press(button.dataset.command));
}
byId("unlock").addEventListener("submit", (event) => {
  event.preventDefault();
  rememberCode(byId("code").value);
  poll();
});
document.addEventListener("keydown", (event) => {
  // In a field, Escape closes a list of suggestions. It must not leave the listener unheard.
  const isTyping = event.target.matches("textarea, input, select");
  if (event.key === "Escape" && !event.repeat && !isTyping && !byId("controls").hidden) {
    press("stop");
  }
});
document.addEventListener("commanded", poll);
document.addEventListener("visibilitychange", poll);
window.addEventListener("hashchange", () => {
  takeCodeFromLink();
  poll();
});

setText("language-warning", languageWarning);
poll();
