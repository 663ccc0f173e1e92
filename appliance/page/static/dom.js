// Text enters the page only as text nodes, and only when it has changed.

export const byId = (id) => document.getElementById(id);
export const percent = (share) => `${Math.round(100 * share)}%`;

export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** Screen readers announce every write, so a text that has not changed is left alone. */
export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

const drawn = new Map();

/** Redraws a part only when its data has changed, which keeps focus and reading position. */
export function whenChanged(draw, ...data) {
  const key = JSON.stringify(data);
  if (drawn.get(draw) !== key) draw(...data);
  drawn.set(draw, key);
}

export function bar(share) {
  const fill = element("span");
  fill.style.width = percent(share);
  return element("div", { className: "bar" }, fill);
}
