"use strict";
// Draws nodes in columns, joined by lines, as SVG. Each node has a row of its own, so no label can cover another.
const SHAPES = {
  snp: "M-9 0L0-9L9 0L0 9Z",
  trait: "M-7 -7h14v14h-14Z",
  module: "M-9 -6h18v12h-18Z",
  gene: "M-7 0a7 7 0 1 0 14 0a7 7 0 1 0-14 0",
};
const COLUMN_WIDTH = 330;
const ROW_HEIGHT = 24;
const HALF_BOX = 128; // half the width of a node in the middle column

function svgElement(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// Returns the SVG element. `columns` has three lists of nodes, from left to right.
// A node is {type, name, detail?, open?}, where `open` handles a click.
// A line is {from, to, weight, faint, arrow, unsigned}, with weights up to 1.
function diagram(title, columns, lines) {
  const height = ROW_HEIGHT * (Math.max(...columns.map((nodes) => nodes.length * (nodes[0]?.detail ? 2 : 1))) + 1);
  const width = COLUMN_WIDTH * columns.length;
  const places = new Map();
  columns.forEach((nodes, c) => nodes.forEach((node, r) => {
    const inner = c > 0 && c < columns.length - 1;
    const step = inner ? 2 * ROW_HEIGHT : ROW_HEIGHT;
    const x = inner ? width / 2 : c ? width - 0.65 * COLUMN_WIDTH : 0.65 * COLUMN_WIDTH;
    places.set(node, { x, y: height / 2 + step * (r - (nodes.length - 1) / 2), inner, left: !c });
  }));
  const picture = svgElement("svg", { class: "diagram", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title });
  for (const line of lines) picture.append(drawLine(line, places.get(line.from), places.get(line.to)));
  for (const [node, place] of places) picture.append(drawNode(node, place));
  return picture;
}

function drawLine(line, from, to) {
  // A line stops at the box of an inner node, and at the shape of an outer one.
  const direction = Math.sign(to.x - from.x);
  const [start, end] = [from.x + direction * (from.inner ? HALF_BOX : 10), to.x - direction * (to.inner ? HALF_BOX : 10)];
  const tip = line.arrow ? end - 7 * direction : end;
  const middle = (start + tip) / 2;
  return svgElement(
    "g",
    { class: line.unsigned ? "unsigned" : line.weight > 0 ? "positive" : "negative", opacity: line.faint ? 0.25 : 0.9 },
    svgElement("path", { d: `M${start} ${from.y}C${middle} ${from.y} ${middle} ${to.y} ${tip} ${to.y}`, fill: "none", "stroke-width": 1 + 3 * Math.abs(line.weight) }),
    ...(line.arrow ? [svgElement("path", { d: `M${end} ${to.y}l${-8 * direction} -4v8Z` })] : []),
  );
}

// A node in the middle column is a box around its name. Any other is a shape with its name beside it.
function drawNode(node, { x, y, inner, left }) {
  const text = (words, maxLength, attributes) => svgElement("text", attributes, words.length > maxLength ? `${words.slice(0, maxLength - 1)}…` : words);
  const half = node.detail ? 18 : 11;
  const parts = inner
    ? [
        svgElement("rect", { x: -HALF_BOX, y: -half, width: 2 * HALF_BOX, height: 2 * half, rx: 11 }),
        text(node.name, 28, { y: node.detail ? -2 : 4, "text-anchor": "middle" }),
        ...(node.detail ? [text(node.detail, 34, { y: 12, class: "detail", "text-anchor": "middle" })] : []),
      ]
    : [svgElement("path", { d: SHAPES[node.type] }), text(node.name, 22, { x: left ? -14 : 14, y: 4, "text-anchor": left ? "end" : "start" })];
  const title = svgElement("title", {}, [node.name, node.detail].filter(Boolean).join(", "));
  const group = svgElement("g", { class: `${node.type} ${node.open ? "link" : ""}`, transform: `translate(${x} ${y})` }, title, ...parts);
  return Object.assign(group, { onclick: node.open });
}
