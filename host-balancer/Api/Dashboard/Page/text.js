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

export const clock = (time) => new Date(time).toLocaleTimeString([], { hourCycle: "h23" });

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

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
