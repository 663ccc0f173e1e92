// The page's sentences come from the catalogue that the box speaks from.

import catalogue from "./catalogue.js";

const SHOWN_ATTRIBUTES = ["aria-label", "placeholder", "title"];
const messages = new Map(Object.entries(catalogue.messages));

export const languageWarning = catalogue.warning ?? "";
/** The phone's own way with dates, unless the box speaks another language. */
export const locale = navigator.language.startsWith(catalogue.code) ? [] : catalogue.code;

export function tr(sentence, values = {}) {
  return (messages.get(sentence) ?? sentence).replace(/{(\w+)}/g, (_, name) => values[name]);
}

// On import, while the document holds nothing but its own words.
document.documentElement.lang = catalogue.code;
for (const node of document.querySelectorAll("*")) {
  for (const name of SHOWN_ATTRIBUTES.filter((name) => node.hasAttribute(name))) {
    node.setAttribute(name, tr(node.getAttribute(name)));
  }
  for (const text of [...node.childNodes].filter((child) => child instanceof Text)) {
    text.data = text.data.replace(/\S.*\S/s, (words) => tr(words.replace(/\s+/g, " ")));
  }
}
