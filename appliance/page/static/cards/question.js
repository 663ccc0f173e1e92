// The caregiver's question. Its answer appears under Said.

import { oneAtATime, onPress, send } from "../commands.js";
import { byId, setText } from "../dom.js";
import { tr } from "../language.js";

const STAGES = {
  queued: tr("The box will put this question in a moment."),
  waiting: tr("Say your question now. Then press Answer."),
  asking: tr("The listener is answering. Please keep quiet."),
  again: tr("Asking once more, with the sounds exchanged."),
};
const TAKE_QUESTIONS = ["ready", "checking", "selecting", "resting"];
const YES_NO = new Map(Object.entries({ yes: tr("yes"), no: tr("no") }));

export const answerLabel = (choice) => YES_NO.get(choice) ?? choice;

/** Yes and no keep their sounds, in whatever language they are typed. */
const answerId = (typed) =>
  [...YES_NO.keys()].find((id) => answerLabel(id) === typed.toLowerCase()) ?? typed;

/** Lines, if there are several, so that a choice can hold a comma. */
function choicesIn(typed) {
  const between = typed.trim().includes("\n") ? "\n" : /[,،、，]/;
  const choices = typed.split(between).map((choice) => choice.trim());
  return choices.filter(Boolean).map(answerId);
}

const put = oneAtATime(async (speak) => {
  const typed = byId("question").value;
  const { ok } = await send({
    command: "ask",
    value: speak || typed.trim() ? typed : tr("(a question said aloud)"),
    choices: choicesIn(byId("question-choices").value),
    twice: byId("twice").checked,
    speak,
  });
  if (!ok) return;
  byId("ask-form").reset(); // or choices that are folded away would go with the next question
  document.activeElement.blur(); // puts the phone's keyboard away
  window.scrollTo(0, 0);
});

export function showQuestion({ question, state }) {
  const canAsk = TAKE_QUESTIONS.includes(state) && question !== undefined;
  byId("ask-form").hidden = !canAsk || Boolean(question);
  byId("question-card").hidden = !question;
  setText("question-stage", question ? STAGES[question.stage] : "");
  if (!question) return;
  setText("question-text", question.text);
  setText("question-offers", question.choices.map(answerLabel).join(" · "));
  setText("question-twice", question.twice ? tr("asked twice") : "");
  byId("question-said").hidden = question.stage !== "waiting";
}

onPress(byId("ask-aloud"), () => put(true));
onPress(byId("ask-myself"), () => put(false));
