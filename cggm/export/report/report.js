// The look-up's view of a gene or a SNP. Each table in `data` maps a column's name to its values.
// `i` is a row of the SNPs, `j` of the genes, `t` of the traits, and `k` of a table of edges.
// Names reach the page only as text nodes, never as markup.
const { tables: data, credible: CREDIBLE, regionStyle } = JSON.parse(document.getElementById("data").textContent);
// A column that is mostly missing comes as its length, and its other values by their row.
for (const table of Object.values(data)) {
  for (const [name, column] of Object.entries(table)) {
    if (!Array.isArray(column)) table[name] = Object.assign(Array(column.length).fill(null), column.values);
  }
}
const { genes, snps, networkEdges, snpEdges, indirect } = data;
const [query, matches, details] = ["query", "matches", "details"].map((id) => document.getElementById(id));
const INITIAL_ROWS = 25; // of a table, until "Show all" is clicked
const MAX_DRAWN = 10; // edges of each kind in a diagram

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
const withCommas = (number) => number.toLocaleString("en");
const rowsWhere = (column, test) => column.flatMap((value, k) => (test(value, k) ? [k] : []));

// Returns a titled table of these rows. `columns` maps each heading to a function of the row. A column with no value is left out.
function listing(title, rows, columns, limit = INITIAL_ROWS) {
  const part = element("div", element("h4", `${title} (${withCommas(rows.length)})`));
  if (!rows.length) return part;
  const shown = Object.entries(columns).filter(([, cell]) => rows.some((k) => cell(k) !== null));
  const isNumeric = new Map(shown.map((column) => [column, rows.some((k) => typeof column[1](k) === "number")]));
  const line = (tag, content) =>
    element("tr", ...shown.map((column) => {
      const numeric = isNumeric.get(column);
      return Object.assign(element(tag, content(column) ?? ""), { className: numeric ? "n" : "" });
    }));
  const table = element("table", line("th", ([name]) => name));
  for (const k of rows.slice(0, limit)) table.append(line("td", ([, cell]) => cell(k)));
  part.append(table);
  if (rows.length > limit) part.append(button("Show all", () => part.replaceWith(listing(title, rows, columns, Infinity))));
  return part;
}

// Returns the columns of what a second study says of these edges, if there is one.
function verdictColumns(table) {
  if (!table.replicated) return {};
  const differs = (k) => (table.difference_q_value?.[k] ?? 1) <= CREDIBLE;
  const verdict = (k) => (table.replicated[k] === null ? "untested" : table.replicated[k] ? "replicated" : "not replicated");
  return { "Second study": (k) => verdict(k) + (differs(k) ? ", differs" : "") };
}

// Returns the path of a signal or a SNP edge, with a link to any mediator.
const pathOf = (table, k) => (table.m[k] >= 0 ? element("span", "mediated by ", geneLink(table.m[k])) : table.path[k] || null);

const snpEdgeColumns = {
  Kind: (k) => snpEdges.kind[k],
  Path: (k) => pathOf(snpEdges, k),
  Slope: (k) => snpEdges.slope[k],
  "Standard error": (k) => snpEdges.slope_se[k],
  "p-value": (k) => snpEdges.p_value[k],
  "Edge's effect": (k) => snpEdges.effect[k],
  "Total effect": (k) => snpEdges.total[k],
  "q-value": (k) => snpEdges.q_value[k],
  Stability: (k) => snpEdges.stability[k],
  Signal: (k) => snpEdges.signal[k],
  ...verdictColumns(snpEdges),
};

// Fills the look-up's panel with a title, a line of facts, and the parts below them.
function show(title, facts, ...parts) {
  const note = "A SNP's slopes and effects are per copy of the effect allele. Genes are in units of adjusted expression, and traits in standard deviations. " +
    "Quote the slope, which is that of a plain regression, or a signal's joint slope, which is given the gene's other signals; effects and totals are shrunk by the penalty. Without an edge, only credible totals are shown.";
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

// Returns a diagram of a node between its neighbours, with credible edges first.
// Each side is a list of {table, rows, weights, node, direction}.
// The direction is 1 for arrows into the centre, −1 for arrows out of it, and 0 for none.
function neighbourhood(centre, ...sides) {
  const lines = [];
  const [left, right] = sides.map((groups) => groups.flatMap(({ table, rows, weights, node, direction }) => {
    const shown = [...rows].sort((k, l) => isFaint(table, k) - isFaint(table, l)).slice(0, MAX_DRAWN);
    const largest = Math.max(...shown.map((k) => Math.abs(weights[k])));
    return shown.map((k) => {
      const other = node(k);
      const [from, to] = direction > 0 ? [other, centre] : [centre, other];
      lines.push({ from, to, weight: weights[k] / largest, faint: isFaint(table, k), arrow: Boolean(direction) });
      return other;
    });
  }));
  if (!lines.length) return "";
  const caption = `Up to ${MAX_DRAWN} edges of each kind. Orange is positive and blue negative; a faint edge has a q-value above ${CREDIBLE}. An arrow between genes starts at the upstream one.`;
  return element("figure", diagram(`The neighbourhood of ${centre.name}`, [left, [centre], right], lines), element("figcaption", caption));
}

function showGene(j) {
  const other = (k) => (networkEdges.a[k] === j ? networkEdges.b[k] : networkEdges.a[k]);
  const eqtls = rowsWhere(snpEdges.j, (v) => v === j);
  const neighbours = rowsWhere(networkEdges.a, (v, k) => v === j || networkEdges.b[k] === j);
  // 1 if the neighbour is upstream, −1 if it is downstream, and 0 if that is unknown.
  const direction = (k) => (networkEdges.s[k] < 0 ? 0 : networkEdges.s[k] === j ? -1 : 1);
  const linked = (way) => (
    { table: networkEdges, rows: neighbours.filter((k) => direction(k) === way), weights: networkEdges.partial_correlation, node: (k) => geneNode(other(k)), direction: way }
  );
  show(
    geneName(j),
    ["Gene", genes.chrom[j] && `${genes.chrom[j]}:${withCommas(genes.start[j])}–${withCommas(genes.end[j])}`, genes.module[j] && `module ${genes.module[j]} (membership ${genes.membership[j]})`, genes.module_label[j], cisVerdict(j)],
    figuresOfGene(j),
    signalsOfGene(j),
    neighbourhood(
      geneNode(j),
      [{ table: snpEdges, rows: eqtls, weights: snpEdges.effect, node: (k) => snpNode(snpEdges.i[k]), direction: 1 }, linked(1)],
      [
        linked(-1),
        linked(0),
        { table: traitEdges, rows: rowsWhere(traitEdges.j, (v) => v === j), weights: traitEdges.effect, node: (k) => traitNode(traitEdges.t[k]), direction: 0 },
      ],
    ),
    traitsOfGene(j),
    listing("SNPs with an edge to it", eqtls, {
      SNP: (k) => snpLink(snpEdges.i[k]),
      "Effect allele": (k) => snps.effect_allele[snpEdges.i[k]],
      ...snpEdgeColumns,
    }),
    listing("Neighbours", neighbours, {
      Gene: (k) => geneLink(other(k)),
      "Partial correlation": (k) => networkEdges.partial_correlation[k],
      "q-value": (k) => networkEdges.q_value[k],
      Direction: (k) => ["downstream", null, "upstream"][direction(k) + 1],
      "Its q-value": (k) => (direction(k) ? networkEdges.direction_q_value[k] : null),
      "Distance (kb)": (k) => (networkEdges.distance[k] === null ? null : Math.round(networkEdges.distance[k] / 1000)),
      Module: (k) => genes.module[other(k)],
      Stability: (k) => networkEdges.stability[k],
      ...verdictColumns(networkEdges),
    }),
    listing("SNPs that reach it through the network", rowsWhere(indirect.j, (v) => v === j), {
      SNP: (k) => snpLink(indirect.i[k]),
      "Total effect": (k) => indirect.total[k],
      "q-value": (k) => indirect.q_value[k],
    }),
  );
}

function showSnp(i) {
  const targets = rowsWhere(snpEdges.i, (v) => v === i);
  show(
    snps.snp[i],
    [
      "SNP",
      snps.position[i] && `${snps.chrom[i]}:${withCommas(snps.position[i])}`,
      `effect allele ${snps.effect_allele[i]} (frequency ${snps.frequency[i]}), other allele ${snps.other_allele[i]}`,
      snps.hotspot[i] && `in hotspot ${snps.hotspot[i]}`,
      snps.hotspot_label[i],
      snps.proxies[i].length && `also stands for ${snps.proxies[i].join(", ")}`,
    ],
    neighbourhood(snpNode(i), [], [{ table: snpEdges, rows: targets, weights: snpEdges.effect, node: (k) => geneNode(snpEdges.j[k]), direction: -1 }]),
    signalsOfSnp(i),
    traitsOfSnp(i),
    listing("Genes that it has an edge to", targets, { Gene: (k) => geneLink(snpEdges.j[k]), ...snpEdgeColumns }),
    listing("Genes that it reaches through the network", rowsWhere(indirect.i, (v) => v === i), {
      Gene: (k) => geneLink(indirect.j[k]),
      "Total effect": (k) => indirect.total[k],
      "q-value": (k) => indirect.q_value[k],
    }),
  );
}
