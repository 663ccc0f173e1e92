// The live EEG of each electrode, while the cap is fitted.

import { ask } from "../box.js";
import { byId, element, setText } from "../dom.js";
import { tr } from "../language.js";
import { isWorking, markDone } from "./work.js";

const SVG = "http://www.w3.org/2000/svg";
const FULL_SCALE_UV = 60;
const POINTS = 200;
const DRAW_EVERY_MS = 200;
const LEAST_GOOD_SHARE = 0.75;
const GRADES = {
  good: tr("good"),
  flat: tr("no signal"),
  railed: tr("no contact"),
  mains: tr("mains hum"),
  noisy: tr("noisy"),
};

let grades = {};

/** The newest point is at the right edge. A gap lifts the pen. */
function line(points) {
  const clipped = (value) => Math.max(-FULL_SCALE_UV, Math.min(FULL_SCALE_UV, value));
  const step = POINTS / Math.max(points.length, POINTS);
  const stroke = (value, index) => {
    const pen = (points[index - 1] ?? null) === null ? "M" : "L";
    return value === null ? "" : `${pen}${POINTS - step * (points.length - index)} ${-clipped(value)}`;
  };
  return points.map(stroke).join("");
}

function row([name, points]) {
  const picture = document.createElementNS(SVG, "svg");
  picture.setAttribute("viewBox", `0 ${-FULL_SCALE_UV} ${POINTS} ${2 * FULL_SCALE_UV}`);
  picture.setAttribute("preserveAspectRatio", "none");
  picture.setAttribute("aria-hidden", "true");
  picture.appendChild(document.createElementNS(SVG, "path")).setAttribute("d", line(points));
  const grade = element("small", {}, GRADES[grades[name]] ?? "");
  const item = element("li", {}, element("span", {}, element("b", {}, name), grade), picture);
  item.dataset.grade = grades[name] ?? "";
  return item;
}

async function draw() {
  if (byId("cap").open && !document.hidden && !isWorking()) {
    const { body } = await ask("setup", { action: "signal" });
    byId("traces").replaceChildren(...Object.entries(body.traces ?? {}).map(row));
  }
  setTimeout(draw, DRAW_EVERY_MS);
}

export function showCap({ electrodes, link_loss: loss }) {
  grades = electrodes;
  const all = Object.keys(grades).length;
  const good = Object.values(grades).filter((grade) => grade === "good").length;
  setText("cap-summary", all ? tr("{good} of {all} are good.", { good, all }) : tr("No signal yet."));
  const share = `${(100 * loss).toFixed(1)}%`;
  setText("link-loss", all && loss != null ? tr("Lost on the way: {share}", { share }) : "");
  markDone("cap", all > 0 && good >= LEAST_GOOD_SHARE * all);
}

draw();
