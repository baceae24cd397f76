// Helpers that build elements and format numbers.
// Ids and names come from users' files, so they enter the page only as text nodes and attribute values.

const find = (selector) => document.querySelector(selector);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else node.setAttribute(name, value);
  }
  node.append(...children.flat().filter(Boolean));
  return node;
}

// A function among the attributes listens to the event of that name. Empty children are left out.
const element = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const shape = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const whole = (number) => number.toLocaleString("en");
const counted = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;
const cut = (text, most) => ([...text].length > most ? `${[...text].slice(0, most - 1).join("").trimEnd()}…` : text);

function percent(share) {
  if (share > 0 && share < 0.0005) return "<0.1%";
  if (share > 0.995 && share < 1) return ">99%";
  return `${(100 * share).toFixed(share > 0 && share < 0.095 ? 1 : 0)}%`;
}

function amount(value) {
  const notation = value >= 1e5 ? "compact" : value > 0 && value < 1e-3 ? "scientific" : "standard";
  return value.toLocaleString("en", { maximumSignificantDigits: 3, notation });
}

function pValue(p) {
  if (p === null) return "";
  if (p < 1e-99) return "<1e-99";
  return p < 0.001 ? p.toExponential(0) : p.toPrecision(1);
}

// Shows lines of text beside a point of the window. The first line is the heading.
function showTip(lines, x, y) {
  const tip = find("#tip");
  tip.replaceChildren(...lines.map((line) => element("div", {}, line)));
  tip.hidden = false;
  const left = Math.min(x + 12, document.documentElement.clientWidth - tip.offsetWidth - 6);
  const top = y > tip.offsetHeight + 20 ? y - tip.offsetHeight - 12 : y + 18;
  tip.style.left = `${scrollX + Math.max(left, 6)}px`;
  tip.style.top = `${scrollY + top}px`;
}

function hideTip() {
  find("#tip").hidden = true;
}

// A finger leaves as soon as it has tapped, so its tooltip stays until the next tap.
function leaveTip(event) {
  if (event.pointerType === "mouse") hideTip();
}

// Returns the listeners that give an element a tooltip, on hover or on a tap.
function tipListeners(lines) {
  const show = (event) => showTip(lines(), event.clientX, event.clientY);
  return { pointermove: show, pointerup: show, pointerleave: leaveTip };
}
