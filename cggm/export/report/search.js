// The search box, and the page's links into the look-up. It uses all the other scripts, so it comes last.
const MAX_MATCHES = 12;
const lower = (names) => names.filter(Boolean).map((name) => name.toLowerCase());
// A variant of a credible set leads to its gene. Signals are numbered from 1, in order.
const variantLink = (k, j = data.signals.j[data.variants.signal[k] - 1]) => button(`${data.variants.snp[k]} → ${geneNode(j).name}`, () => showGene(j));
const index = [
  ...genes.gene.map((id, j) => ({ names: lower([id, genes.symbol[j]]), link: () => geneLink(j) })),
  ...snps.snp.map((id, i) => ({ names: lower([id, ...snps.proxies[i]]), link: () => snpLink(i) })),
  ...data.variants.snp.map((id, k) => ({ names: lower([id]), link: () => variantLink(k) })),
  ...traits.trait.map((name, t) => ({ names: lower([name]), link: () => traitLink(t) })),
];

query.oninput = () => {
  const text = query.value.trim().toLowerCase();
  const containing = text ? index.filter((entry) => entry.names.some((name) => name.includes(text))) : [];
  // Exact matches come first.
  const found = [...new Set([...containing.filter((entry) => entry.names.includes(text)), ...containing])];
  matches.replaceChildren(...found.slice(0, MAX_MATCHES).map((entry) => entry.link()));
  if (found.length > MAX_MATCHES) matches.append(`and ${withCommas(found.length - MAX_MATCHES)} more`);
  if (text && !found.length) matches.append("No fitted gene or trait, and no SNP with an edge or in a credible set, has this name.");
  if (found.length) matches.firstChild.click();
  else details.replaceChildren();
};

for (const link of document.querySelectorAll("[data-kind]")) {
  link.onclick = () => {
    query.value = link.dataset.id;
    matches.replaceChildren();
    const [names, open] = { gene: [genes.gene, showGene], snp: [snps.snp, showSnp], trait: [traits.trait, showTrait] }[link.dataset.kind];
    if (names.includes(link.dataset.id)) open(names.indexOf(link.dataset.id));
    else query.oninput();
    document.getElementById("lookup").scrollIntoView();
  };
}
for (const figure of document.querySelectorAll("figure:has(img)")) figure.firstChild.onclick = () => figure.classList.toggle("large");
