// The banner, the alarm, what is wrong, and rest and night.

import { noteFaults, onPress, send } from "../commands.js";
import { byId, element, setText, whenChanged } from "../dom.js";
import { tr } from "../language.js";

// Start also accepts an offer, or ends a rest, while the box is busy.
const STATES = {
  waiting: { title: tr("Not ready"), tone: "attention", idle: true },
  ready: { title: tr("Ready"), tone: "good", idle: true },
  checking: { title: tr("Checking"), tone: "busy", takesStart: true },
  calibrating: { title: tr("Calibrating"), tone: "busy", takesStart: true },
  training: { title: tr("Learning"), tone: "busy" },
  selecting: { title: tr("Running"), tone: "busy" },
  resting: { title: tr("Resting"), tone: "calm", takesStart: true },
  testing: { title: tr("Testing"), tone: "busy", takesStart: true },
  fault: { title: tr("Fault"), tone: "bad", idle: true },
  offline: { title: tr("No connection"), tone: "bad" },
  locked: { title: tr("Locked"), tone: "calm" },
};

let isNight = false;

function dutyNote(duty, state, idle) {
  if ([undefined, "listening", "warning"].includes(duty)) return "";
  if (duty === "off" && idle) return tr("The listener cannot call until you press Start.");
  if (duty === "off" && state === "selecting") return tr("After this question the box stops.");
  return tr("The listener cannot call just now.");
}

export function showState(state, message, status = {}) {
  const { armed = false, progress = null, alarm = null, duty } = status;
  const cue = status.cue_label ?? status.cue;
  const { title = state, tone = "calm", idle = false, takesStart = idle } = STATES[state] ?? {};
  const rings = Boolean(alarm && !alarm.acknowledged);
  document.title = `${rings ? tr("Alarm") : title} · sabci`;
  document.body.dataset.state = state;
  document.querySelector("header").dataset.tone = alarm ? "bad" : tone;
  setText("state", title);
  setText("message", message.startsWith(`${title}. `) ? message.slice(title.length + 2) : message);
  setText("duty", dutyNote(duty, state, idle));
  setText("cue", cue && state !== "resting" ? tr("Asked to attend to: {cue}", { cue }) : "");
  setText("alarm-title", alarm ? (rings ? tr("Alarm") : tr("Alarm acknowledged")) : "");
  setText("alarm-cause", alarm?.cause ?? "");
  byId("alarm").dataset.stage = alarm ? (rings ? "ringing" : "acknowledged") : "";
  byId("acknowledge").hidden = !rings;
  byId("armed").hidden = !armed;
  byId("rearm").hidden = !status.must_rearm;
  byId("progress").hidden = progress === null;
  byId("progress").value = progress ?? 0;
  // Old evidence and old electrode grades would pass for live ones.
  byId("live").hidden = state === "offline" || state === "locked";
  byId("unlock").hidden = state !== "locked";
  byId("controls").hidden = state === "locked";
  byId("answer-card").hidden = state !== "testing";
  byId("start").setAttribute("aria-disabled", !takesStart);
  for (const button of document.querySelectorAll("[data-when=idle]")) {
    button.setAttribute("aria-disabled", !idle); // unlike `disabled`, this keeps the focus
  }
}

function showFaults(faults) {
  const row = ({ sentence, detail }) => {
    const [, what, remedy] = /^(.*?(?:[.!?](?=\s)|。|$))\s*(.*)$/s.exec(sentence);
    const item = element("li", {}, element("b", {}, what), element("p", {}, remedy));
    if (detail && detail !== sentence) {
      const title = element("summary", {}, tr("Detail"));
      item.append(element("details", {}, title, element("p", { className: "quiet" }, detail)));
    }
    return item;
  };
  byId("missing-card").hidden = faults.length === 0;
  byId("missing").replaceChildren(...faults.map(row));
}

export function showStateOf(status) {
  const faults = status.faults ?? status.missing.map((sentence) => ({ sentence }));
  // The message is also the log's, and so repeats each fault in full.
  const isRepeated = ({ sentence, detail }) => status.message.includes(detail || sentence);
  showState(status.state, faults.some(isRepeated) ? "" : status.message, status);
  whenChanged(showFaults, faults);
  noteFaults(faults);
  byId("notice-card").hidden = !status.notice;
  setText("notice", status.notice ?? "");
  for (const link of document.querySelectorAll(".set-up")) link.hidden = !status.can_set_up;

  isNight = Boolean(status.night);
  byId("rest-card").hidden = (status.duty ?? "off") === "off";
  byId("rest").hidden = status.state === "resting";
  byId("is-night").hidden = !isNight;
  setText("night", isNight ? tr("End the night") : tr("Begin the night"));
}

onPress(byId("night"), () => send({ command: "night", value: !isNight }));
