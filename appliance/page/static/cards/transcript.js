// What the listener said and was asked. Steps and letters are not among it.

import { ask } from "../box.js";
import { DISK_WORK, oneAtATime, onPress, showReply } from "../commands.js";
import { byId, element, setText, whenChanged } from "../dom.js";
import { locale, tr } from "../language.js";

const NO_ANSWER = tr("No answer");
const FRESH_MS = 5000;
const DAY_MS = 86400000;

let listener = "";
let statusAt = -Infinity;
let untimedAt = null; // when the page saw words arrive that carry no time

const isReply = (entry) => entry.kind === "statement" || entry.kind === "answer";
const words = (text, className = "") => element("p", { dir: "auto", className }, text);

function timeOf({ time }, boxAheadMs) {
  const when = new Date(Date.parse(time) - boxAheadMs);
  const isToday = when.toDateString() === new Date().toDateString();
  const day = isToday ? {} : { day: "numeric", month: "short" };
  const shown = when.toLocaleString(locale, { ...day, hour: "2-digit", minute: "2-digit" });
  return element("time", { dateTime: time }, shown);
}

/** An old "Yes" must not pass for the answer to a new question. */
function age(ms) {
  if (ms < FRESH_MS) return tr("just now");
  if (ms < 60000) return tr("{seconds} s ago", { seconds: 5 * Math.floor(ms / 5000) });
  if (ms < 7200000) return tr("{minutes} min ago", { minutes: Math.floor(ms / 60000) });
  if (ms < 2 * DAY_MS) return tr("{hours} h ago", { hours: Math.floor(ms / 3600000) });
  return tr("{days} days ago", { days: Math.floor(ms / DAY_MS) });
}

function row(entry, boxAheadMs) {
  const { kind, text, question, withdrawn, time } = entry;
  const isUnanswered = kind === "answer" && text === null;
  const note = {
    question: tr("Asked"),
    answer: isUnanswered ? "" : tr("Answered"),
    withdrawn: tr("Taken back"),
    alarm: tr("Alarm"),
  }[kind];
  const item = element("li", { className: kind });
  if (time) item.append(timeOf(entry, boxAheadMs));
  if (note) item.append(element("small", {}, note));
  if (question && kind === "answer") item.append(words(question, "quiet"));
  if (isUnanswered) item.append(words(NO_ANSWER, "unanswered"));
  else if (withdrawn) item.append(element("p", { dir: "auto" }, element("del", {}, text)));
  else item.append(words(text ?? ""));
  return item;
}

function showLast(last, count) {
  untimedAt = Date.now() - statusAt < FRESH_MS && count ? Date.now() : null;
  const { text = "", question = "", withdrawn = false } = last ?? {};
  const shown = withdrawn ? element("del", {}, text) : (text ?? NO_ANSWER);
  byId("last-said").replaceChildren(...(last ? [shown] : [])); // announced anew, even if the same
  byId("last-said").classList.toggle("unanswered", text === null);
  setText("last-question", question ?? "");
  const unanswered = text === null ? tr("That is not a no. Ask again, or later.") : "";
  setText("last-note", withdrawn ? tr("The listener has taken this back.") : unanswered);
}

function showEntries(entries, boxAheadMs) {
  byId("earlier").hidden = entries.length === 0;
  byId("said").replaceChildren(...entries.map((entry) => row(entry, boxAheadMs)).reverse());
}

export function showTranscript(status) {
  const { transcript, said, text, state, now } = status;
  const entries = transcript ?? said.map((text) => ({ kind: "statement", text }));
  const last = entries.filter(isReply).pop();
  // A box without a clock battery may be hours out. Its ages are still true.
  const boxNow = now ? Date.parse(now) : Date.now();
  const boxAheadMs = 600000 * Math.round((boxNow - Date.now()) / 600000);
  whenChanged(showLast, last, transcript ? 0 : said.length);
  const listed = transcript ? entries : entries.slice(0, -1);
  whenChanged(showEntries, listed, boxAheadMs, new Date().toDateString());
  const saidAt = last?.time ? Date.parse(last.time) : untimedAt;
  const isKnown = saidAt !== null && saidAt - boxNow < FRESH_MS; // or the clock has gone back
  setText("said-when", last ? (isKnown ? age(boxNow - saidAt) : tr("some time ago")) : "");
  // A screen reader announces the first answer only if its place was on the page before.
  byId("said-card").hidden = !entries.length && !text && state !== "selecting";
  byId("nothing-said").hidden = Boolean(last || text);
  byId("downloads").hidden = !transcript;
  byId("writing").hidden = !text;
  setText("text", text);
  listener = status.listener;
  statusAt = Date.now();
}

/** A plain link could not show the access code. */
async function download(name) {
  const { status, body } = await ask(name, undefined, { ...DISK_WORK, asFile: true });
  if (status !== 200) return showReply(body.message);
  const href = URL.createObjectURL(body);
  element("a", { href, download: `${listener}-${name}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

for (const button of byId("downloads").children) {
  onPress(button, oneAtATime(() => download(button.value)));
}
