// Names reach the page only as text nodes, never as markup.
const data = JSON.parse(document.getElementById("data").textContent);
const { genes, snps, pairs, links, indirect } = data;
const [query, matches, details] = ["query", "matches", "details"].map((id) => document.getElementById(id));
const [FIRST_ROWS, MOST_DRAWN, CREDIBLE] = [25, 10, 0.1];

function element(tag, ...children) {
  const node = document.createElement(tag);
  node.append(...children);
  return node;
}

function button(text, action) {
  return Object.assign(element("button", text), { className: "link", onclick: action });
}

const geneName = (j) => (genes.symbol[j] && genes.symbol[j] !== genes.gene[j] ? `${genes.symbol[j]} (${genes.gene[j]})` : genes.gene[j]);
const geneLink = (j) => button(geneName(j), () => showGene(j));
const snpLink = (i) => button(snps.snp[i], () => showSnp(i));
const whole = (number) => number.toLocaleString("en");
const rowsWhere = (column, test) => column.flatMap((value, k) => (test(value, k) ? [k] : []));

// `columns` maps each title to a function of the row. A column with no value is left out.
function listing(title, rows, columns, limit = FIRST_ROWS) {
  const part = element("div", element("h4", `${title} (${whole(rows.length)})`));
  if (!rows.length) return part;
  const shown = Object.entries(columns).filter(([, cell]) => cell(rows[0]) !== null);
  const line = (tag, content) =>
    element("tr", ...shown.map((column) => {
      const numeric = typeof column[1](rows[0]) === "number";
      return Object.assign(element(tag, content(column) ?? ""), { className: numeric ? "n" : "" });
    }));
  const table = element("table", line("th", ([name]) => name));
  for (const k of rows.slice(0, limit)) table.append(line("td", ([, cell]) => cell(k)));
  part.append(table);
  if (rows.length > limit) part.append(button("Show all", () => part.replaceWith(listing(title, rows, columns, Infinity))));
  return part;
}

const effectColumns = {
  Kind: (k) => links.kind[k],
  Slope: (k) => links.slope[k],
  "Standard error": (k) => links.slope_se[k],
  "p-value": (k) => links.p_value[k],
  "Direct effect": (k) => links.effect[k],
  "Total effect": (k) => links.total[k],
  "q-value": (k) => links.q_value[k],
  Stability: (k) => links.stability[k],
};

function show(title, facts, ...parts) {
  const note = "A SNP's slopes and effects are per copy of the effect allele. Genes are in units of adjusted expression, and traits in standard deviations. " +
    "Quote the slope, which is that of a plain regression; effects and totals are shrunk by the penalty. Only the largest totals are shown.";
  details.replaceChildren(
    element("h3", title),
    element("p", facts.filter(Boolean).join(" · ")),
    ...parts,
    Object.assign(element("p", note), { className: "note" }),
  );
}

const isFaint = (table, k) => table.q_value[k] > CREDIBLE;
const geneNode = (j) => ({ type: "gene", name: genes.symbol[j] || genes.gene[j], open: () => showGene(j) });
const snpNode = (i) => ({ type: "snp", name: snps.snp[i], open: () => showSnp(i) });

// Each side is a list of {table, rows, weights, node, flow}: 1 flows into the centre, −1 out of it.
function neighbourhood(centre, ...sides) {
  const lines = [];
  const [left, right] = sides.map((groups) => groups.flatMap(({ table, rows, weights, node, flow }) => {
    const shown = [...rows].sort((k, l) => isFaint(table, k) - isFaint(table, l)).slice(0, MOST_DRAWN);
    const largest = Math.max(...shown.map((k) => Math.abs(weights[k])));
    return shown.map((k) => {
      const other = node(k);
      const [from, to] = flow > 0 ? [other, centre] : [centre, other];
      lines.push({ from, to, weight: weights[k] / largest, faint: isFaint(table, k), arrow: Boolean(flow) });
      return other;
    });
  }));
  if (!lines.length) return "";
  const caption = `Up to ${MOST_DRAWN} edges of each kind. Orange is positive and blue negative; a faint edge has a q-value above ${CREDIBLE}.`;
  return element("figure", diagram(`The neighbourhood of ${centre.name}`, [left, [centre], right], lines), element("figcaption", caption));
}

function showGene(j) {
  const other = (k) => (pairs.a[k] === j ? pairs.b[k] : pairs.a[k]);
  const causes = rowsWhere(links.j, (v) => v === j);
  const neighbours = rowsWhere(pairs.a, (v, k) => v === j || pairs.b[k] === j);
  show(
    geneName(j),
    ["Gene", genes.chrom[j] && `${genes.chrom[j]}:${whole(genes.start[j])}–${whole(genes.end[j])}`, genes.module[j] && `module ${genes.module[j]}`, genes.module_label[j]],
    neighbourhood(
      geneNode(j),
      [{ table: links, rows: causes, weights: links.effect, node: (k) => snpNode(links.i[k]), flow: 1 }],
      [
        { table: pairs, rows: neighbours, weights: pairs.partial_correlation, node: (k) => geneNode(other(k)), flow: 0 },
        { table: traitLinks, rows: rowsWhere(traitLinks.j, (v) => v === j), weights: traitLinks.effect, node: (k) => traitNode(traitLinks.t[k]), flow: 0 },
      ],
    ),
    traitsOfGene(j),
    listing("SNPs that act on it directly", causes, {
      SNP: (k) => snpLink(links.i[k]),
      "Effect allele": (k) => snps.effect_allele[links.i[k]],
      ...effectColumns,
    }),
    listing("Neighbours", neighbours, {
      Gene: (k) => geneLink(other(k)),
      "Partial correlation": (k) => pairs.partial_correlation[k],
      "q-value": (k) => pairs.q_value[k],
      Module: (k) => genes.module[other(k)],
      Stability: (k) => pairs.stability[k],
    }),
    listing("SNPs that reach it through the network", rowsWhere(indirect.j, (v) => v === j), {
      SNP: (k) => snpLink(indirect.i[k]),
      "Total effect": (k) => indirect.total[k],
    }),
  );
}

function showSnp(i) {
  const targets = rowsWhere(links.i, (v) => v === i);
  show(
    snps.snp[i],
    [
      "SNP",
      snps.position[i] && `${snps.chrom[i]}:${whole(snps.position[i])}`,
      `effect allele ${snps.effect_allele[i]} (frequency ${snps.frequency[i]}), other allele ${snps.other_allele[i]}`,
      snps.hotspot[i] && `in hotspot ${snps.hotspot[i]}`,
      snps.hotspot_label[i],
      snps.proxies[i] && `also stands for ${snps.proxies[i].replaceAll(";", ", ")}`,
    ],
    neighbourhood(snpNode(i), [], [{ table: links, rows: targets, weights: links.effect, node: (k) => geneNode(links.j[k]), flow: -1 }]),
    traitsOfSnp(i),
    listing("Genes that it acts on directly", targets, { Gene: (k) => geneLink(links.j[k]), ...effectColumns }),
    listing("Genes that it reaches through the network", rowsWhere(indirect.i, (v) => v === i), {
      Gene: (k) => geneLink(indirect.j[k]),
      "Total effect": (k) => indirect.total[k],
    }),
  );
}
