// The traits' path diagrams, and their part of the look-up. Without traits, every list is empty.
const { traits = { trait: [] }, traitEdges = { j: [] }, traitNetwork, totals = { row: [] }, flows } = data;
const traitLink = (t) => button(traits.trait[t], () => showTrait(t));
const traitNode = (t) => ({ type: "trait", name: traits.trait[t], open: () => showTrait(t) });

const symbols = new Map(genes.gene.map((id, j) => [id, genes.symbol[j] || id]));
const asSymbols = (ids) => ids.map((id) => symbols.get(id) ?? id).join(", ");
const traitEdgeColumns = {
  Slope: (k) => traitEdges.slope[k],
  "Standard error": (k) => traitEdges.slope_se[k],
  "p-value": (k) => traitEdges.p_value[k],
  "p, given its other genes": (k) => traitEdges.joint_p_value[k],
  "q-value": (k) => traitEdges.q_value[k],
  "Probability that it is this gene": (k) => traitEdges.probability[k],
  Rivals: (k) => asSymbols(traitEdges.rivals[k]),
};
const totalColumns = {
  "By its signals": (k) => totals.signal_total[k] || null,
  "Total effect": (k) => totals.total[k],
  "By credible edges": (k) => totals.credible_total[k],
  "Mostly through": (k) => asSymbols(totals.genes[k]),
  Modules: (k) => totals.modules[k].join(", "),
};

function traitsOfGene(j) {
  const rows = rowsWhere(traitEdges.j, (v) => v === j);
  return rows.length ? listing("Traits that it is associated with", rows, { Trait: (k) => traitLink(traitEdges.t[k]), ...traitEdgeColumns }) : "";
}

function traitsOfSnp(i) {
  const rows = rowsWhere(totals.row, (v) => v === i).sort((k, l) => Math.abs(totals.total[l]) - Math.abs(totals.total[k]));
  return rows.length ? listing("Traits that it reaches", rows, { Trait: (k) => traitLink(totals.t[k]), ...totalColumns }) : "";
}

// Returns a diagram of the loci that reach a trait, through the modules that carry their effects.
function pathsTo(t) {
  const rows = rowsWhere(flows.t, (v) => v === t);
  if (!rows.length) return "";
  const loci = new Map(rows.map((k) => [flows.row[k], snpNode(flows.row[k])]));
  const modules = new Map(rows.map((k) => [flows.detail[k], { type: "module", name: flows.name[k], detail: flows.detail[k], carried: 0 }]));
  const [trait, largest] = [traitNode(t), Math.max(...rows.map((k) => Math.abs(flows.flow[k])))];
  const lines = rows.map((k) => ({ from: loci.get(flows.row[k]), to: modules.get(flows.detail[k]), weight: flows.flow[k] / largest, faint: flows.faint[k], arrow: true }));
  for (const line of lines) line.to.carried += Math.abs(line.weight);
  const largestCarried = Math.max(...[...modules.values()].map((module) => module.carried));
  for (const module of modules.values()) lines.push({ from: module, to: trait, weight: module.carried / largestCarried, unsigned: true });
  return diagram(`Paths from loci to ${trait.name}`, [[...loci.values()], [...modules.values()], [trait]], lines);
}

function showTrait(t) {
  const other = (k) => (traitNetwork.a[k] === t ? traitNetwork.b[k] : traitNetwork.a[k]);
  show(
    traits.trait[t],
    [
      "Trait",
      `${withCommas(traits.samples[t])} individuals`,
      traits.higher_level[t] && `higher means ${traits.higher_level[t]}`,
      `${Math.round(100 * traits.explained[t])}% explained by genes`,
    ],
    pathsTo(t),
    listing("Genes that are associated with it", rowsWhere(traitEdges.t, (v) => v === t), { Gene: (k) => geneLink(traitEdges.j[k]), ...traitEdgeColumns }),
    listing("Neighbouring traits", rowsWhere(traitNetwork.a, (v, k) => v === t || traitNetwork.b[k] === t), {
      Trait: (k) => traitLink(other(k)),
      "Partial correlation": (k) => traitNetwork.partial_correlation[k],
    }),
    listing("SNPs that reach it", rowsWhere(totals.t, (v) => v === t), { SNP: (k) => snpLink(totals.row[k]), ...totalColumns }),
  );
}

for (const figure of document.querySelectorAll("[data-trait]")) {
  figure.append(pathsTo(Number(figure.dataset.trait)));
  figure.addEventListener("click", (event) => event.target.closest("g.link") && document.getElementById("lookup").scrollIntoView());
}
