// Sounds each channel of the card, asks where it came from, and saves the wiring.

import { byId, element, setText } from "../dom.js";
import { tr } from "../language.js";
import { loadSettings, overview } from "./settings.js";
import { isWorking, markDone, onClick, tell, work } from "./work.js";

let untried = [];
let wiring = []; // the channel of each loudspeaker, once it has been heard

async function play() {
  const { ok } = await work("wires", { action: "play", channel: untried[0] }, tr("Listen…"));
  byId("where").hidden = !ok;
  byId("walk").hidden = ok;
}

async function finish() {
  byId("where").hidden = true;
  byId("walk").hidden = false;
  const silent = overview.loudspeakers.filter((_, index) => wiring[index] === null).join("; ");
  if (silent) {
    const message = tr("No sound reached: {silent}. Check its plug, or the card and its level.", {
      silent,
    });
    return tell("wires", { ok: false, message });
  }
  markDone("wires", (await work("wires", { action: "wires", channel_map: wiring })).ok);
  await loadSettings();
}

function heardFrom(loudspeaker) {
  if (isWorking()) return;
  const channel = untried.shift();
  if (loudspeaker !== null) wiring[loudspeaker] = channel;
  if (untried.length && wiring.includes(null)) askWhere();
  else finish();
}

function askWhere() {
  const answers = overview.loudspeakers.map((name, index) => {
    const button = element("button", { className: "main", hidden: wiring[index] !== null }, name);
    button.addEventListener("click", () => heardFrom(index));
    return button;
  });
  byId("where-answers").replaceChildren(...answers);
  setText("where-title", tr("Where was sound {number}?", { number: untried[0] + 1 }));
  play();
}

onClick("walk", () => {
  if (isWorking()) return;
  untried = [...overview.channels];
  wiring = overview.loudspeakers.map(() => null);
  askWhere();
});
onClick("again", () => isWorking() || play());
onClick("nowhere", () => heardFrom(null));
onClick("play-room", () => work("wires", { action: "play", channel: null }, tr("Listen…")));
