// Leads through the steps, and follows the box's status meanwhile.

import { ask } from "../box.js";
import { send } from "../commands.js";
import { byId, element, setText, whenChanged } from "../dom.js";
import { tr } from "../language.js";
import { showCap } from "./cap.js";
import { loadSettings, overview } from "./settings.js";
import "./walk.js";
import { markDone, onClick, tell, work } from "./work.js";

const POLL_MS = 700;
const STEPS = [...document.querySelectorAll(".step")];
const IDLE = ["waiting", "ready", "fault"];

let report;
let isOff = false;

function showListeners(listener, listeners) {
  byId("listener-code").value = listener;
  byId("listeners").replaceChildren(...listeners.map((value) => element("option", { value })));
}

function showStatus(status) {
  const { state, message, model, progress = null, listener, alarm } = status;
  const inUse = !IDLE.includes(state) || (status.duty ?? "off") !== "off";
  const words = inUse ? tr("The box is in use. To change a setting, press Stop first.") : "";
  setText("state", alarm ? `${tr("Alarm")}: ${alarm.cause}` : words);
  document.querySelector("header").dataset.tone = alarm ? "bad" : inUse ? "busy" : "calm";
  if (status.lent) return;
  markDone("amplifier", Boolean(overview.amplifier.port) && !status.missing_parts.amplifier);
  if (status.missing_parts.sound || status.missing_parts.room) markDone("sound", false);
  if (listener) whenChanged(showListeners, listener, status.listeners);
  showCap(status);
  const cue = status.cue_label ?? status.cue;
  setText("cue", cue ? tr("Asked to attend to: {cue}", { cue }) : "");
  setText("calibration-state", status.faults?.[0]?.sentence ?? message);
  byId("progress").hidden = progress === null;
  byId("progress").value = progress ?? 0;
  const hasModel = Boolean(model) && model.verdict !== "none";
  markDone("calibration", hasModel);
  byId("finish").hidden = !hasModel || state !== "ready";
}

async function poll() {
  const { status, body } = await ask("status");
  if (status === 401) return location.replace("../"); // which asks for the code
  if (status === 200 && (overview || (await loadSettings()))) {
    showStatus(body);
    if (byId("steps").hidden && !byId("calibration").matches(".done")) {
      STEPS.find((step) => !step.matches(".done")).open = true;
    }
    byId("steps").hidden = false;
  } else {
    setText("state", isOff ? tr("The box is switching off.") : body.message);
    document.querySelector("header").dataset.tone = isOff ? "calm" : "bad";
    showCap({ electrodes: {} });
  }
  setTimeout(poll, POLL_MS);
}

function finding({ part, status, summary, remedy }) {
  const title = element("b", {}, `${part}: `);
  return element("li", { className: status }, title, summary, element("p", {}, remedy ?? ""));
}

STEPS.slice(0, -1).forEach((step, index) => {
  const next = element("button", { className: "next" }, tr("Next"));
  next.addEventListener("click", () => {
    step.open = false;
    STEPS[index + 1].open = true;
    STEPS[index + 1].scrollIntoView();
    STEPS[index + 1].firstElementChild.focus();
  });
  step.querySelector(".fields").append(next);
});
for (const command of ["start", "stop"]) onClick(command, () => send({ command }));

onClick("test-call", async () => {
  byId("rang").hidden = !(await work("call", { action: "test_call" })).ok;
});
for (const rang of [true, false]) {
  onClick(rang ? "rang-yes" : "rang-no", () => {
    byId("rang").hidden = true;
    markDone("call", rang);
    const message = rang ? "" : tr("Check the pin, the relay and its plug, and test it again.");
    tell("call", { ok: rang, message });
  });
}
onClick("save-listener", async () => {
  const value = byId("listener-code").value.trim();
  if (/^[A-Za-z0-9]+$/.test(value)) {
    markDone("listener", (await work("listener", { command: "listener", value })).ok);
  } else {
    tell("listener", { ok: false, message: tr("Use only letters from A to Z, and digits.") });
  }
});
onClick("calibrate", async () => {
  if ((await work("calibration", { command: "calibrate" })).ok) tell("calibration", {});
});

onClick("examine", async () => {
  const answer = await work("doctor", { action: "doctor" }, tr("This can take a minute."));
  if (!answer.ok) return;
  report = answer.report;
  const rated = (...kinds) => kinds.flatMap((kind) => report.checks.filter((it) => it.status === kind));
  byId("findings").replaceChildren(...rated("fail", "warn").map(finding));
  byId("passes").replaceChildren(...rated("pass").map(finding));
  byId("passed").hidden = byId("save-report").hidden = false;
  const message = report.ok ? tr("No part has failed.") : tr("Something needs putting right.");
  tell("doctor", { ok: report.ok, message });
});
onClick("save-report", () => {
  const href = URL.createObjectURL(new Blob([JSON.stringify(report, null, 2)]));
  element("a", { href, download: "sabci-report.json" }).click();
});

onClick("shut-down", () => (byId("sure").hidden = false));
onClick("stay-on", () => (byId("sure").hidden = true));
onClick("shut-down-now", async () => {
  byId("sure").hidden = true;
  isOff = (await work("ending", { action: "shut_down" })).ok;
});

poll();
