// The listener's phrase book: one group at a time, place by place.

import { DISK_WORK, oneAtATime, onPress, send } from "../commands.js";
import { byId, element, setText, whenChanged } from "../dom.js";
import { tr } from "../language.js";

const EMPTY = tr("Empty");

let groups = [];
let edited = null; // the item in the form; null for a new one
let statements = [];

const shownGroup = () => groups.find((group) => group.id === byId("group").value);

function placeRow(item) {
  if (!item) return element("li", { className: "quiet" }, EMPTY);
  const button = element("button", { dir: "auto" }, item.label);
  if (item.say) button.append(element("small", {}, item.say));
  onPress(button, () => openForm(item));
  return element("li", {}, button);
}

function showGroup() {
  byId("phrase-form").hidden = true;
  byId("phrase-form").reset();
  byId("group-view").hidden = !shownGroup();
  byId("places").replaceChildren(...(shownGroup()?.places ?? []).map(placeRow));
}

/** Every reply holds the whole book. Resolves to whether the box agreed. */
async function change(request, groupId = byId("group").value) {
  const reply = await send(request, DISK_WORK);
  if (!reply.ok) return false;
  groups = reply.groups;
  const chosen = groups.some(({ id }) => id === groupId) ? groupId : reply.usual_group;
  const option = ({ id, titles }) =>
    new Option(titles.slice(titles.length > 1).join(" › "), id, false, id === chosen);
  byId("group").replaceChildren(...groups.map(option));
  byId("group-choice").hidden = groups.length === 0;
  setText("phrases-note", reply.message);
  showGroup();
  return true;
}

function openForm(item, say = item?.say ?? "") {
  const { places, displaces } = shownGroup();
  const place = (other, index) => new Option(`${index + 1}: ${other?.label ?? EMPTY}`, index + 1);
  const known = new Set(groups.flatMap((group) => group.places.map((other) => other?.say)));
  const spelt = [...new Set(statements)].filter((text) => !known.has(text)).reverse();
  edited = item;
  byId("group-view").hidden = true;
  byId("phrase-form").hidden = false;
  byId("wording").hidden = Boolean(item && !item.is_phrase);
  byId("remove-phrase").hidden = !item?.is_phrase;
  byId("placing").hidden = !item;
  byId("taking").hidden = Boolean(item) || spelt.length === 0;
  byId("phrase").value = say;
  byId("phrase-label").value = item?.label ?? "";
  byId("spelt").replaceChildren(new Option(""), ...spelt.map((text) => new Option(text, text)));
  byId("place").replaceChildren(...places.map(place));
  byId("place").selectedIndex = places.indexOf(item);
  const warning = tr("This moves “{label}” to a second page. Tell the listener.", {
    label: displaces,
  });
  setText("phrases-note", !item && displaces ? warning : "");
  byId("phrase-form").scrollIntoView({ block: "center" });
  byId(byId("wording").hidden ? "place" : "phrase").focus({ preventScroll: true });
}

async function save() {
  const { id: group, places } = shownGroup();
  const words = { value: byId("phrase").value, label: byId("phrase-label").value };
  if (!edited) return change({ command: "add_phrase", group, ...words });
  const { id, say, label, is_phrase: isPhrase } = edited;
  const to = Number(byId("place").value);
  const isMoved = to !== places.indexOf(edited) + 1;
  if (isPhrase && (words.value !== say || words.label !== label)) {
    if (!(await change({ command: "edit_phrase", group, id, ...words }))) return;
  }
  if (isMoved) await change({ command: "move_phrase", group, id, value: to });
  else showGroup();
}

async function keepSpeltText() {
  const text = byId("text").textContent.trim();
  if (!(await change({ command: "phrases" }, null))) return;
  byId("phrases").open = true;
  if (shownGroup()) openForm(null, text[0].toUpperCase() + text.slice(1));
}

/** One listener's words must not stay on show for the next. */
function forget() {
  groups = [];
  byId("phrases").open = false;
  byId("group").replaceChildren();
  byId("spelt").replaceChildren();
  showGroup();
}

export function showPhrases({ listener, transcript, text }) {
  whenChanged(forget, listener);
  byId("phrases-card").hidden = !transcript;
  byId("keep").hidden = !transcript || !text.trim();
  statements = (transcript ?? [])
    .filter(({ kind, withdrawn }) => kind === "statement" && !withdrawn)
    .map((entry) => entry.text);
}

const remove = () => change({ command: "remove_phrase", group: shownGroup().id, id: edited.id });

byId("phrases").firstElementChild.addEventListener("click", () => {
  if (!byId("phrases").open) change({ command: "phrases" });
});
byId("group").addEventListener("change", () => {
  setText("phrases-note", "");
  showGroup();
});
byId("spelt").addEventListener("change", () => (byId("phrase").value = byId("spelt").value));
document.addEventListener("erased", forget);
onPress(byId("add-phrase"), () => openForm(null));
onPress(byId("save-phrase"), oneAtATime(save));
onPress(byId("remove-phrase"), oneAtATime(remove));
onPress(byId("cancel-phrase"), showGroup);
onPress(byId("keep"), oneAtATime(keepSpeltText));
