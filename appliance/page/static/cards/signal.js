// The running evidence, and the electrodes.

import { bar, byId, element, percent, setText, whenChanged } from "../dom.js";
import { electrodeMarks } from "../head_map.js";
import { tr } from "../language.js";

const ADVICE = {
  flat: tr("No signal. Check the lead and its plug."),
  railed: tr("No contact. Press the cap down and add gel."),
  mains: tr("Mains hum. Add gel, and move away from chargers and power cables."),
  noisy: tr("Noisy. Part the hair, add gel, and keep the leads still."),
};
const LEAST_LOSS_SHOWN = 0.01;

function makeChoiceRows(labelsAndSounds) {
  const row = ([label, sound]) => {
    const name = element("span", {}, element("bdi", {}, label));
    if (sound && sound !== label) name.append(" ", element("small", {}, `(${sound})`));
    return element("li", {}, name, element("span", { className: "share" }), bar(0));
  };
  byId("choices").replaceChildren(...labelsAndSounds.map(row), row([tr("None of these")]));
  byId("choices").lastChild.className = "nothing";
}

function showChoices(choices, sounds) {
  byId("choices-card").hidden = choices.length === 0;
  whenChanged(
    makeChoiceRows,
    choices.map((choice) => [choice.label, sounds[choice.stimulus] ?? choice.stimulus]),
  );
  const shares = choices.map((choice) => choice.probability ?? 0);
  const total = shares.reduce((sum, share) => sum + share, 0);
  shares.push(total > 0 ? Math.max(0, 1 - total) : 0);
  [...byId("choices").children].forEach((row, index) => {
    row.classList.toggle("leading", shares[index] > 0.5 && index < choices.length);
    row.querySelector(".share").textContent = percent(shares[index]);
    row.querySelector(".bar > span").style.width = percent(shares[index]);
  });
}

function summary(poor, all) {
  if (all === 0) return tr("No signal yet.");
  if (poor === 0) return tr("All {all} are good.", { all });
  if (poor === 1) return tr("1 of {all} needs attention.", { all });
  return tr("{poor} of {all} need attention.", { poor, all });
}

function showElectrodes(grades) {
  const names = Object.keys(grades);
  const poor = names.filter((name) => grades[name] !== "good");
  setText("electrode-summary", summary(poor.length, names.length));
  const marks = electrodeMarks(grades);
  byId("electrodes").replaceChildren(...marks);
  byId("head").toggleAttribute("hidden", marks.length === 0);
  const advice = [...new Set(poor.map((name) => grades[name]))].map((grade) => {
    const which = poor.filter((name) => grades[name] === grade).join(", ");
    return element("li", {}, element("b", {}, `${which}: `), ADVICE[grade] ?? grade);
  });
  byId("electrode-advice").replaceChildren(...advice);
}

export function showSignal({ choices, sounds = {}, electrodes, link_loss: loss }) {
  whenChanged(showChoices, choices, sounds);
  whenChanged(showElectrodes, electrodes);
  const advice = tr("{share} of the signal is lost on the way. Bring the amplifier nearer.", {
    share: percent(loss),
  });
  setText("link-loss", loss >= LEAST_LOSS_SHOWN ? advice : "");
}
