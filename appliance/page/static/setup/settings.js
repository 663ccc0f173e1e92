// The steps that change the configuration. A field's name is its key in the request.

import { ask } from "../box.js";
import { byId, element, setText } from "../dom.js";
import { tr } from "../language.js";
import { markDone, onClick, tell, work } from "./work.js";

// Where each GPIO is on the header. The others are high or busy while a Pi starts.
const HEADER = {
  ...{ 2: 3, 3: 5, 4: 7, 5: 29, 6: 31, 7: 26, 8: 24, 9: 21, 10: 19, 11: 23, 12: 32, 13: 33 },
  ...{ 16: 36, 17: 11, 18: 12, 19: 35, 20: 38, 21: 40, 22: 15, 23: 16, 24: 18, 25: 22 },
  ...{ 26: 37, 27: 13 },
};
const FIRST_OUTPUT = 9;
const LEVELS_DB = [-40, -30, -25, -20, -15, -10, -5, 0];
const UNDO = {
  speech: tr("Undo the change of language"),
  amplifier: tr("Undo the change of amplifier"),
  sound: tr("Undo the change of sound"),
  wires: tr("Undo the change of loudspeakers"),
  call: tr("Undo the change of call and buttons"),
};
const PAGE_RESTARTS_MS = 2500;

export let overview;

const fieldsOf = (step) => [...byId(step).querySelectorAll("input[name], select[name]")];

function offer(select, choices) {
  select.replaceChildren(...choices.map(([value, text]) => element("option", { value }, text)));
}

function show(field, saved) {
  const value = String(saved ?? "");
  if (field.options && ![...field.options].some((option) => option.value === value)) {
    field.append(element("option", { value }, value)); // set at the box, or unplugged just now
  }
  field.value = value;
}

function read(field) {
  const isNumber = "number" in field.dataset || "pins" in field.dataset;
  if (field.value === "") return isNumber || field.dataset.empty ? null : "";
  return isNumber ? Number(field.value) : field.value.trim();
}

function offerChoices({ adapters, cards, languages, ports }) {
  const named = (code) => new Intl.DisplayNames(code, { type: "language" }).of(code);
  offer(
    byId("language"),
    languages.map((code) => [code, named(code)]),
  );
  const radio = ({ address, usb }) =>
    usb ? tr("Dongle {address}", { address }) : tr("Built in {address}", { address });
  offer(byId("adapter"), [
    ["", tr("A dongle, if there is one")],
    ...adapters.map((adapter) => [adapter.address, radio(adapter)]),
  ]);
  const plugged = cards.map(({ device, name, usb }) => [device, usb ? `${name} (USB)` : name]);
  offer(byId("device"), [["auto", tr("The one USB card")], ...plugged]);
  offer(byId("room"), [
    ["", tr("Not fitted")],
    ["spare", tr("The next two channels of the same card")],
    ...plugged,
  ]);
  const levels = LEVELS_DB.map((level) => [level, `${level} dB`]);
  for (const id of ["mixer", "room-mixer"]) offer(byId(id), levels);
  const unfitted = ["", tr("Not fitted")];
  offer(byId("serial"), [unfitted, ...ports.map((port) => [port, port.split("/").pop()])]);
  for (const select of document.querySelectorAll("[data-pins]")) {
    const pins = Object.entries(HEADER)
      .filter(([gpio]) => select.dataset.pins === "in" || gpio >= FIRST_OUTPUT)
      .map(([gpio, place]) => [gpio, tr("GPIO {gpio}, at pin {place}", { gpio, place })]);
    offer(select, [unfitted, ...pins]);
  }
}

function showRoom() {
  const room = byId("room").value;
  byId("private").hidden = room !== "" || byId("transducer").value === "loudspeakers";
  byId("room-level").hidden = room === "" || room === "spare";
}

/** Shows what is saved. Resolves to whether the box answered. */
export async function loadSettings() {
  const { body } = await ask("setup", { action: "overview" }, { giveUpMs: 15000 });
  if (!body.ok) return false;
  overview = body;
  offerChoices(body);
  show(byId("language"), body.speech.language);
  for (const step of ["amplifier", "sound", "call"]) {
    for (const field of fieldsOf(step)) show(field, body[step][field.name]);
  }
  byId("adapter").value = ""; // so that a dongle plugged in since then is taken
  showRoom();
  byId("undo").hidden = !body.undo;
  setText("undo", UNDO[body.undo] ?? "");
  byId("shut-down").hidden = !body.can_shut_down;
  return true;
}

async function save(step, meanwhile) {
  const values = Object.fromEntries(fieldsOf(step).map((field) => [field.name, read(field)]));
  const answer = await work(step, { action: step, ...values }, meanwhile);
  if (answer.ok) await loadSettings();
  return answer;
}

function candidate({ port, name, kind }) {
  const button = element("button", {}, element("bdi", {}, name), element("small", {}, port));
  button.addEventListener("click", () => {
    for (const other of byId("found").children) other.ariaPressed = other === button;
    byId("port").value = port;
    if (kind) byId("kind").value = kind;
  });
  return button;
}

onClick("search", async () => {
  const { ok, found, detail } = await work("amplifier", { action: "search" }, tr("Looking…"));
  if (!ok) return;
  byId("found").replaceChildren(...found.map(candidate));
  if (found.filter((each) => each.kind).length === 1) byId("found").firstChild.click();
  const message = found.length ? "" : tr("Nothing was found. Switch it on, and bring it closer.");
  tell("amplifier", { ok: found.length > 0, message, detail });
});
onClick("save-amplifier", async () => {
  const answer = await save("amplifier", tr("Trying it. This can take a minute."));
  if (answer.wants_pin) {
    byId("amplifier-more").open = true;
    byId("pin").focus();
  }
});
onClick("save-sound", async () => (await save("sound")).ok && markDone("sound"));
onClick("save-call", async () => (await save("call")).ok && markDone("call", false));
byId("sound").addEventListener("change", showRoom);
byId("language").addEventListener("change", async () => {
  const request = { action: "speech", language: byId("language").value };
  if ((await work("languages", request)).ok) setTimeout(() => location.reload(), PAGE_RESTARTS_MS);
  else show(byId("language"), overview.speech.language);
});
onClick("undo", async () => {
  const step = overview.undo;
  if (!(await work("ending", { action: "undo" })).ok) return;
  if (step === "speech") return setTimeout(() => location.reload(), PAGE_RESTARTS_MS);
  markDone(step, false);
  await loadSettings();
});
