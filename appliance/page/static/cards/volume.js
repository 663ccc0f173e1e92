// Steps, since a slider brushed in scrolling could hurt the listener.

import { onPress, send } from "../commands.js";
import { byId, percent, setText } from "../dom.js";

const STEP = 0.05;

let volume = 0;
let changes = 0; // under way; the status lags behind them

export function showVolume(status) {
  if (changes === 0) setText("volume", percent((volume = status.volume)));
}

async function step(steps) {
  volume = Math.min(1, Math.max(0, Math.round(100 * (volume + steps * STEP)) / 100));
  setText("volume", percent(volume));
  changes += 1;
  await send({ command: "volume", value: volume });
  changes -= 1;
}

onPress(byId("quieter"), () => step(-1));
onPress(byId("louder"), () => step(1));
