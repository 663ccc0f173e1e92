// Who wears the cap: their model, its progress, their past days, and erasing their words.

import { DISK_WORK, oneAtATime, onPress, send, showReply } from "../commands.js";
import { bar, byId, element, setText, whenChanged } from "../dom.js";
import { locale, tr } from "../language.js";

const VERDICTS = {
  good: tr("Calibrated, with a clear response."),
  weak: tr("Calibrated, with a weak response: answers will be slow. Calibrating again may help."),
  none: tr("The last calibration found no reliable response. Try again after a rest."),
};
const ORIGINS = {
  calibration: tr("calibrated"),
  use: tr("from use"),
  repair: tr("repaired"),
  installed: tr("installed"),
  rollback: tr("gone back"),
};
const DAYS_SHOWN = 14;

let listener = "";
let hasSmallMenu = false;

function showListeners(current, codes) {
  let number = 1;
  while (codes.includes(String(number).padStart(2, "0"))) number += 1;
  const fresh = String(number).padStart(2, "0");
  listener = current;
  setText("listener", current);
  byId("erase-form").reset();
  byId("listeners").replaceChildren(
    ...codes.map((code) => new Option(tr("Listener {code}", { code }), code)),
    new Option(tr("Someone new ({code})", { code: fresh }), fresh),
  );
  byId("listeners").value = current;
}

function dayRow(date, share, ...figures) {
  const noon = new Date(`${date.slice(0, 10)}T12:00`);
  const day = noon.toLocaleDateString(locale, { day: "numeric", month: "short" });
  const cells = figures.map((figure) => element("td", {}, figure));
  return element("tr", {}, element("th", { scope: "row" }, day, bar(share)), ...cells);
}

function showDays(days) {
  const recent = [...days].sort((a, b) => b.date.localeCompare(a.date)).slice(0, DAYS_SHOWN);
  const most = Math.max(1, ...recent.map((day) => day.selections));
  const row = ({ date, selections, abstentions, minutes }) =>
    dayRow(date, selections / most, selections, abstentions, Math.round(minutes));
  byId("no-days").hidden = recent.length > 0;
  byId("days-table").hidden = recent.length === 0;
  byId("days").replaceChildren(...recent.map(row));
}

function showLearning({ trend = [], can_go_back: canGoBack = false, small_menu: small = {} }) {
  const recent = trend.slice(-DAYS_SHOWN).reverse();
  const longest = Math.max(1, ...recent.map(({ seconds }) => seconds ?? 0));
  const row = ({ date, seconds, how }) => {
    const time = seconds ? tr("{seconds} s", { seconds: Math.round(seconds) }) : "–";
    return dayRow(date, (seconds ?? longest) / longest, ORIGINS[how] ?? "", time);
  };
  byId("learning").hidden = trend.length === 0 && !canGoBack;
  byId("trend").replaceChildren(...recent.map(row));
  byId("rollback").hidden = !canGoBack;

  hasSmallMenu = Boolean(small.in_use);
  byId("small-menu-offer").hidden = !small.recommended && !hasSmallMenu;
  const advice = tr("The response is weak. A smaller menu will be quicker.");
  setText("small-menu-note", hasSmallMenu ? tr("The small menu is in use.") : advice);
  setText("small-menu", hasSmallMenu ? tr("Use the full menu") : tr("Use the small menu"));
}

export function showListener(status) {
  whenChanged(showListeners, status.listener ?? "", status.listeners);
  whenChanged(showDays, status.days);
  whenChanged(showLearning, status.learning ?? {});
  const verdict = status.model ? (VERDICTS[status.model.verdict] ?? tr("Calibrated.")) : null;
  setText("model", verdict ?? tr("Not calibrated yet."));
  byId("erasing").hidden = !status.transcript;
}

/** These show nothing else, so their success is told too. */
const sendAndTell = oneAtATime(async (request) => {
  const { ok, message } = await send(request, DISK_WORK);
  if (ok) showReply(message);
});

async function erase() {
  if (byId("erase-code").value.trim().toLowerCase() !== listener.toLowerCase()) {
    return showReply(tr("To erase this listener's words, type {code}.", { code: listener }));
  }
  byId("erase-form").reset();
  await sendAndTell({ command: "erase", value: listener });
  document.dispatchEvent(new Event("erased"));
}

onPress(byId("change-listener"), () => {
  window.scrollTo(0, 0);
  send({ command: "listener", value: byId("listeners").value });
});
onPress(byId("rollback"), () => sendAndTell({ command: "rollback" }));
onPress(byId("small-menu"), () => sendAndTell({ command: "small-menu", value: !hasSmallMenu }));
onPress(byId("erase"), erase);
byId("erase-form").addEventListener("submit", (event) => event.preventDefault());
