// For `sabci demo --live`: says that it is simulated, and lets a visitor play the listener's mind.

import { onPress, send } from "../commands.js";
import { byId, element, setText, whenChanged } from "../dom.js";
import { tr } from "../language.js";
import { answerLabel } from "./question.js";

function showWishes(wishes) {
  const button = ({ id, label }) => {
    const node = element("button", { value: id ?? "", dir: "auto" }, label);
    onPress(node, () => send({ command: "wish", value: id }));
    return node;
  };
  byId("wishes").replaceChildren(...[...wishes, { label: tr("Nothing") }].map(button));
}

export function showSimulation({ simulated, question }) {
  byId("simulated").hidden = !simulated;
  byId("wish-card").hidden = !simulated?.wishes;
  if (!simulated?.wishes) return;
  const answers = question?.choices.map((id) => ({ id, label: answerLabel(id) }));
  whenChanged(showWishes, answers ?? simulated.wishes);
  for (const button of byId("wishes").children) {
    button.setAttribute("aria-pressed", button.value === (simulated.wish ?? ""));
  }
  const { spells, attending } = simulated;
  byId("wish-spelling").hidden = !spells || Boolean(question);
  setText("attending", attending ? tr("Attending to: {choice}", { choice: attending }) : "");
}

onPress(byId("wish-spell"), () => send({ command: "wish", value: byId("wish-text").value }));
