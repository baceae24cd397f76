"use strict";
// Ids and names come from users' files, so they enter the page only as textContent.
const MOST_HITS = 40;
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const vertices = JSON.parse(document.getElementById("index").textContent).flatMap(({ side, entries }) =>
  entries.map(([id, name, ...clusters]) => ({ side, id, name, clusters, keys: [folded(id), folded(name)] })));

const element = (tag, textContent, properties) => Object.assign(document.createElement(tag), { textContent, ...properties });

function clusterLink(number) {
  const card = document.getElementById(`cluster-${number}`);
  const target = card && { href: `#${card.id}`, title: card.querySelector("h2").textContent };
  return element("a", number, { className: "number", ...target });
}

function hitLine({ side, id, name, clusters }) {
  const line = element("li", name || id);
  const place = clusters.length ? "in" : "in no cluster";
  line.append(" ", element("small", `${side}${name ? ` ${id}` : ""}, ${place}`), ...clusters.map(clusterLink));
  return line;
}

document.getElementById("search").addEventListener("input", ({ target }) => {
  const query = folded(target.value.trim());
  const found = query ? vertices.filter(({ keys }) => keys.some((key) => key.includes(query))) : [];
  found.sort((first, second) => second.keys.includes(query) - first.keys.includes(query));
  const lines = found.slice(0, MOST_HITS).map(hitLine);
  if (found.length > MOST_HITS) lines.push(element("li", `and ${(found.length - MOST_HITS).toLocaleString("en")} more`));
  if (query && !found.length) lines.push(element("li", "Nothing found."));
  document.getElementById("hits").replaceChildren(...lines);
});
