#!/usr/bin/env bash
# Draws a CX2 file with cytoscape.js, counts what is drawn against the file, and saves a picture.
# In a small view, it also checks that no two labels overlap.
# Needs npm and Chromium. Usage: cytoscape_js.sh results/overview.cx2 picture.png
set -euo pipefail

network=$(realpath -e "${1:?give a CX2 file}")
picture=$(realpath "${2:-network.png}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

npm install --prefix . --silent --no-audit --no-fund @js4cytoscape/cx-viz-converter cytoscape
{ printf 'const cx = '; cat "$network"; } >network.js
cat >page.html <<'PAGE'
<!doctype html>
<meta charset="utf-8">
<body style="margin: 0">
<pre id="verdict" hidden>FAILED: nothing was drawn</pre>
<div id="view" style="height: 100vh"></div>
<script>onerror = (text) => { verdict.textContent = `FAILED: ${text}`; };</script>
<script src="node_modules/cytoscape/dist/cytoscape.min.js"></script>
<script src="network.js"></script>
<script>var module = { exports: {} }, exports = module.exports;</script>
<script src="node_modules/@js4cytoscape/cx-viz-converter/dist/cx-viz-converter.js"></script>
<script>
  const count = (aspect) => cx.flatMap((block) => block[aspect] ?? []).length;
  const { elements, style } = module.exports.convert(cx, "cytoscapeJS");
  // The converter leaves out where labels stand, arrowheads and dashes.
  const { edgeMapping } = cx.flatMap((block) => block.visualProperties ?? [])[0];
  style.push({ selector: "node", style: { "text-valign": "center" } }, { selector: "edge", style: { "curve-style": "straight" } });
  const missing = { EDGE_TARGET_ARROW_SHAPE: "target-arrow-shape", EDGE_TARGET_ARROW_COLOR: "target-arrow-color", EDGE_LINE_STYLE: "line-style" };
  for (const [name, property] of Object.entries(missing)) {
    const { attribute, map = [] } = edgeMapping[name]?.definition ?? {};
    style.push(...map.map(({ v, vp }) => ({ selector: `edge[${attribute} = "${v}"]`, style: { [property]: vp } })));
  }
  const cy = cytoscape({ container: view, elements, style, layout: { name: "preset" } });
  const [nodes, edges] = [cy.nodes(":visible").length, cy.edges(":visible").length];
  const labels = cy.nodes("[width]").map((node) => node.boundingBox({ includeNodes: false, includeOverlays: false }));
  const overlap = (a, b) => a.x1 < b.x2 && b.x1 < a.x2 && a.y1 < b.y2 && b.y1 < a.y2;
  const clashes = labels.flatMap((a, k) => labels.slice(0, k).filter((b) => overlap(a, b))).length;
  const isRight = nodes === count("nodes") && edges === count("edges") && !clashes;
  verdict.textContent = `${isRight ? "OK" : "FAILED"}: drew ${nodes} of ${count("nodes")} nodes`
    + ` and ${edges} of ${count("edges")} edges; ${clashes} labels overlap`;
</script>
PAGE

flags=(--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --user-data-dir="$work/profile")
[ "$(id -u)" != 0 ] || flags+=(--no-sandbox) # Chromium refuses to run as root otherwise
"${CHROMIUM:-chromium}" "${flags[@]}" --window-size=1900,1500 --virtual-time-budget=3000 \
    --screenshot="$picture" --dump-dom "file://$work/page.html" >dom 2>log || { cat log; exit 1; }
sed -n 's/.*<pre id="verdict"[^>]*>\([^<]*\).*/\1/p' dom | tee verdict
grep -q '^OK' verdict
