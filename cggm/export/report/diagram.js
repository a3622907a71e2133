"use strict";
// A picture of nodes in columns. Each node has a row of its own, so no label can cover another.
const SHAPES = {
  snp: "M-9 0L0-9L9 0L0 9Z",
  trait: "M-7 -7h14v14h-14Z",
  gene: "M-7 0a7 7 0 1 0 14 0a7 7 0 1 0-14 0",
};
const [COLUMN, ROW, HALF_BOX] = [330, 24, 128];

function drawn(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// A node is {type, name, detail?, open?}. A line is {from, to, weight, faint, arrow, unsigned}, with weights up to 1.
function diagram(title, columns, lines) {
  const height = ROW * (Math.max(...columns.map((nodes) => nodes.length * (nodes[0]?.detail ? 2 : 1))) + 1);
  const width = COLUMN * columns.length;
  const places = new Map();
  columns.forEach((nodes, c) => nodes.forEach((node, r) => {
    const inner = c > 0 && c < columns.length - 1;
    const step = inner ? 2 * ROW : ROW;
    const x = inner ? width / 2 : c ? width - 0.65 * COLUMN : 0.65 * COLUMN;
    places.set(node, { x, y: height / 2 + step * (r - (nodes.length - 1) / 2), inner, left: !c });
  }));
  const picture = drawn("svg", { class: "diagram", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title });
  for (const line of lines) picture.append(connect(line, places.get(line.from), places.get(line.to)));
  for (const [node, place] of places) picture.append(mark(node, place));
  return picture;
}

function connect(line, from, to) {
  // A line stops at the box of an inner node, and at the shape of an outer one.
  const way = Math.sign(to.x - from.x);
  const [start, end] = [from.x + way * (from.inner ? HALF_BOX : 10), to.x - way * (to.inner ? HALF_BOX : 10)];
  const tip = line.arrow ? end - 7 * way : end;
  const middle = (start + tip) / 2;
  return drawn(
    "g",
    { class: line.unsigned ? "unsigned" : line.weight > 0 ? "positive" : "negative", opacity: line.faint ? 0.25 : 0.9 },
    drawn("path", { d: `M${start} ${from.y}C${middle} ${from.y} ${middle} ${to.y} ${tip} ${to.y}`, fill: "none", "stroke-width": 1 + 3 * Math.abs(line.weight) }),
    ...(line.arrow ? [drawn("path", { d: `M${end} ${to.y}l${-8 * way} -4v8Z` })] : []),
  );
}

function mark(node, { x, y, inner, left }) {
  const text = (words, most, attributes) => drawn("text", attributes, words.length > most ? `${words.slice(0, most - 1)}…` : words);
  const half = node.detail ? 18 : 11;
  const parts = inner
    ? [
        drawn("rect", { x: -HALF_BOX, y: -half, width: 2 * HALF_BOX, height: 2 * half, rx: 11 }),
        text(node.name, 28, { y: node.detail ? -2 : 4, "text-anchor": "middle" }),
        ...(node.detail ? [text(node.detail, 34, { y: 12, class: "detail", "text-anchor": "middle" })] : []),
      ]
    : [drawn("path", { d: SHAPES[node.type] }), text(node.name, 22, { x: left ? -14 : 14, y: 4, "text-anchor": left ? "end" : "start" })];
  const title = drawn("title", {}, [node.name, node.detail].filter(Boolean).join(", in "));
  const group = drawn("g", { class: `${node.type} ${node.open ? "link" : ""}`, transform: `translate(${x} ${y})` }, title, ...parts);
  return Object.assign(group, { onclick: node.open });
}
