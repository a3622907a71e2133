// Draws each chain: a hit of a GWAS, its cis genes, and the modules and distant genes that it moves.
for (const figure of document.querySelectorAll("[data-chain]")) {
  const { hit, cis, moved } = JSON.parse(figure.dataset.chain);
  const start = { type: "snp", name: hit };
  const line = (from, to, sign, faint) => ({ from, to, weight: sign / 2, unsigned: !sign, arrow: true, faint });
  // Lines that pass no cis gene would cross their boxes, so they get a box of their own.
  const unknown = { type: "unknown", name: "no mediator shown" };
  const isUnknown = moved.some((node) => node.through === null);
  const lines = [
    ...cis.map((gene) => line(start, gene, gene.sign)),
    ...(isUnknown ? [line(start, unknown, 0, true)] : []),
    ...moved.map((node) => (node.through === null ? line(unknown, node, node.sign) : line(cis[node.through], node, node.sign * cis[node.through].sign))),
  ];
  const middle = [...cis, ...(isUnknown ? [unknown] : [])].map((node) => Object.assign(node, { detail: node === unknown ? "by an unknown route" : "in cis" }));
  figure.append(diagram(`What ${hit} moves`, [[start], middle, moved], lines));
}
