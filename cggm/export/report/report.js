"use strict";
// Names reach the page only as text nodes, never as markup.
const { genes, snps, pairs, links, indirect } = JSON.parse(document.getElementById("data").textContent);
const [query, matches, details] = ["query", "matches", "details"].map((id) => document.getElementById(id));
const FIRST_ROWS = 25;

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
  "Direct effect": (k) => links.effect[k],
  "Total effect": (k) => links.total[k],
  "q-value": (k) => links.q_value[k],
  Stability: (k) => links.stability[k],
};

function show(title, facts, ...parts) {
  const note = "Effects are changes in adjusted expression per copy of the effect allele, shrunk by the penalty. " +
    "Only the largest indirect effects are shown.";
  details.replaceChildren(
    element("h3", title),
    element("p", facts.filter(Boolean).join(" · ")),
    ...parts,
    Object.assign(element("p", note), { className: "note" }),
  );
}

function showGene(j) {
  const other = (k) => (pairs.a[k] === j ? pairs.b[k] : pairs.a[k]);
  show(
    geneName(j),
    ["Gene", genes.chrom[j] && `${genes.chrom[j]}:${whole(genes.start[j])}–${whole(genes.end[j])}`, genes.module[j] && `module ${genes.module[j]}`],
    listing("SNPs that act on it directly", rowsWhere(links.j, (v) => v === j), {
      SNP: (k) => snpLink(links.i[k]),
      "Effect allele": (k) => snps.effect_allele[links.i[k]],
      ...effectColumns,
    }),
    listing("Neighbours", rowsWhere(pairs.a, (v, k) => v === j || pairs.b[k] === j), {
      Gene: (k) => geneLink(other(k)),
      "Partial correlation": (k) => pairs.partial_correlation[k],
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
  show(
    snps.snp[i],
    [
      "SNP",
      snps.position[i] && `${snps.chrom[i]}:${whole(snps.position[i])}`,
      `effect allele ${snps.effect_allele[i]} (frequency ${snps.frequency[i]}), other allele ${snps.other_allele[i]}`,
      snps.hotspot[i] && `in hotspot ${snps.hotspot[i]}`,
      snps.proxies[i] && `also stands for ${snps.proxies[i].replaceAll(";", ", ")}`,
    ],
    listing("Genes that it acts on directly", rowsWhere(links.i, (v) => v === i), { Gene: (k) => geneLink(links.j[k]), ...effectColumns }),
    listing("Genes that it reaches through the network", rowsWhere(indirect.i, (v) => v === i), {
      Gene: (k) => geneLink(indirect.j[k]),
      "Total effect": (k) => indirect.total[k],
    }),
  );
}

const lower = (names) => names.filter(Boolean).map((name) => name.toLowerCase());
const index = [
  ...genes.gene.map((id, j) => ({ names: lower([id, genes.symbol[j]]), link: () => geneLink(j) })),
  ...snps.snp.map((id, i) => ({ names: lower([id, ...snps.proxies[i].split(";")]), link: () => snpLink(i) })),
];

query.oninput = () => {
  const text = query.value.trim().toLowerCase();
  const partly = text ? index.filter((entry) => entry.names.some((name) => name.includes(text))) : [];
  const found = [...new Set([...partly.filter((entry) => entry.names.includes(text)), ...partly])];
  matches.replaceChildren(...found.slice(0, 12).map((entry) => entry.link()));
  if (found.length > 12) matches.append(`and ${whole(found.length - 12)} more`);
  if (text && !found.length) matches.append("No fitted gene, and no SNP with an edge, has this name.");
  if (found.length) matches.firstChild.click();
  else details.replaceChildren();
};

for (const link of document.querySelectorAll("[data-kind]")) {
  link.onclick = () => {
    query.value = link.dataset.id;
    matches.replaceChildren();
    const [names, open] = link.dataset.kind === "gene" ? [genes.gene, showGene] : [snps.snp, showSnp];
    if (names.includes(link.dataset.id)) open(names.indexOf(link.dataset.id));
    else query.oninput();
    document.getElementById("lookup").scrollIntoView();
  };
}
for (const figure of document.querySelectorAll("figure")) figure.firstChild.onclick = () => figure.classList.toggle("large");
