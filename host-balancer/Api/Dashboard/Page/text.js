// Names and reasons come from guests and their owners. They reach the page only as text nodes.

export const MiB = 2 ** 20;

export function size(bytes) {
  if (bytes === undefined || bytes === null) {
    return "–";
  }

  const mib = Number(bytes) / MiB;
  const [unit, scale] = mib >= 2 ** 20 ? ["TiB", 2 ** 20] : ["GiB", 1024];
  return mib >= 1024 ? `${Number((mib / scale).toPrecision(3))} ${unit}` : `${Math.round(mib)} MiB`;
}

export const percent = (share) => (share === undefined ? "–" : `${Math.round(share * 100)}%`);

// In local time, as "2026-03-01 03:10:00".
export function moment(time) {
  const date = new Date(time);
  return new Date(date - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 19).replace("T", " ");
}

export function duration(seconds) {
  const [unit, length] = [["days", 86400], ["h", 3600], ["min", 60]].find((one) => seconds >= 2 * one[1]) ?? ["s", 1];
  return `${Math.round(seconds / length)} ${unit}`;
}

// Control and direction characters are spelt out, as in the terminal.
export const plain = (text) =>
  text.replace(
    /(?![\u200c\u200d])[\p{Cc}\p{Cf}]/gu,
    (found) => `\\u${found.codePointAt(0).toString(16).padStart(4, "0")}`);

export function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: plain(text), className });
}

export function figure(name, value, className = "") {
  const pair = element("div", "", className);
  pair.append(element("dt", name), element("dd", value));
  return pair;
}

export const link = (text, href) => Object.assign(element("a", text), { href });

// Each cell is a text or an element.
export function row(tag, cellTag, cells) {
  const made = element(tag);
  for (const content of cells) {
    const cell = made.appendChild(element(cellTag));
    cell.append(typeof content === "string" ? plain(content) : content);
  }
  return made;
}

export const part = (selector) => document.querySelector(selector);

// Replacing a node ends a selection in it, so what is selected stays as it is until it is let go.
export function fill(parent, children) {
  const selection = getSelection();
  const isSelected = !selection.isCollapsed && selection.containsNode(parent, true);
  const shown = parent.childNodes;
  const isSame = children.length === shown.length && children.every((child, at) => child.isEqualNode(shown[at]));
  if (!isSelected && !isSame) {
    parent.replaceChildren(...children);
  }
}

export function write(selector, text) {
  fill(part(selector), text ? [new Text(plain(text))] : []);
  return part(selector);
}

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
