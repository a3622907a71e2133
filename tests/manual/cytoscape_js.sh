#!/usr/bin/env bash
# Draws a CX2 file with cytoscape.js, counts what is drawn against the file, and saves a picture.
# Needs npm and Chromium. Usage: cytoscape_js.sh results/network.cx2 picture.png
set -euo pipefail

network=$(realpath -e "${1:?give a network.cx2}")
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
<pre id="verdict" style="margin: 4px">FAILED: nothing was drawn</pre>
<div id="view" style="height: 95vh"></div>
<script>onerror = (text) => { verdict.textContent = `FAILED: ${text}`; };</script>
<script src="node_modules/cytoscape/dist/cytoscape.min.js"></script>
<script src="network.js"></script>
<script>var module = { exports: {} }, exports = module.exports;</script>
<script src="node_modules/@js4cytoscape/cx-viz-converter/dist/cx-viz-converter.js"></script>
<script>
  const count = (aspect) => cx.flatMap((block) => block[aspect] ?? []).length;
  const { elements, style } = module.exports.convert(cx, "cytoscapeJS");
  const cy = cytoscape({ container: view, elements, style, layout: { name: "preset" } });
  const [nodes, edges] = [cy.nodes(":visible").length, cy.edges(":visible").length];
  const whole = nodes === count("nodes") && edges === count("edges");
  verdict.textContent = `${whole ? "OK" : "FAILED"}: drew ${nodes} of ${count("nodes")} nodes`
    + ` and ${edges} of ${count("edges")} edges`;
</script>
PAGE

flags=(--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --user-data-dir="$work/profile")
[ "$(id -u)" != 0 ] || flags+=(--no-sandbox) # Chromium refuses to run as root otherwise
"${CHROMIUM:-chromium}" "${flags[@]}" --window-size=1400,1400 --virtual-time-budget=3000 \
    --screenshot="$picture" --dump-dom "file://$work/page.html" >dom 2>log || { cat log; exit 1; }
sed -n 's/.*<pre id="verdict"[^>]*>\([^<]*\).*/\1/p' dom | tee verdict
grep -q '^OK' verdict
