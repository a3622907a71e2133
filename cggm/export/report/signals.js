// A gene's signals along the chromosome: a dot for each variant of a credible set, at its probability.
const SIGNAL_COLOURS = ["#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const TRACK = { left: 60, right: 930, top: 26, bottom: 116, height: 160 };

// Returns the SVG of one chromosome. A variant is {name, position, probability, colour}.
// `gene` is {name, start, end}, or null if it lies elsewhere.
function signalTrack(chrom, variants, gene) {
  const positions = [...variants.map((variant) => variant.position), ...(gene ? [gene.start, gene.end] : [])];
  const [first, last] = [Math.min(...positions), Math.max(...positions)];
  const margin = Math.max(0.08 * (last - first), 5000);
  const [start, end] = [Math.max(0, Math.round(first - margin)), Math.round(last + margin)];
  const x = (position) => TRACK.left + ((TRACK.right - TRACK.left) * (position - start)) / (end - start);
  const y = (probability) => TRACK.bottom - (TRACK.bottom - TRACK.top) * probability;
  const text = (words, left, top, anchor) => svgElement("text", { x: left, y: top, "text-anchor": anchor }, words);
  const title = `Probability of each variant, on chromosome ${chrom}`;
  const picture = svgElement(
    "svg",
    { class: "diagram signals", viewBox: `0 0 990 ${TRACK.height}`, role: "img", "aria-label": title },
    svgElement("path", { class: "axis", fill: "none", d: `M${TRACK.left} ${TRACK.top}V${TRACK.bottom}H${TRACK.right}` }),
    text(title, TRACK.left, 13, "start"),
    ...[0, 0.5, 1].map((probability) => text(`${probability}`, TRACK.left - 8, y(probability) + 4, "end")),
    text(start.toLocaleString("en"), TRACK.left, TRACK.bottom + 38, "start"),
    text(end.toLocaleString("en"), TRACK.right, TRACK.bottom + 38, "end"),
  );
  if (gene) {
    const width = Math.max(x(gene.end) - x(gene.start), 3);
    const onLeft = x(gene.end) > (TRACK.left + TRACK.right) / 2;
    picture.append(
      svgElement("g", { class: "gene" }, svgElement("rect", { x: x(gene.start), y: TRACK.bottom + 9, width, height: 10 })),
      text(gene.name, onLeft ? x(gene.start) - 5 : x(gene.start) + width + 5, TRACK.bottom + 19, onLeft ? "end" : "start"),
    );
  }
  for (const { name, position, probability, colour } of variants) {
    const dot = { cx: x(position), cy: y(probability), r: 4.5, fill: colour, opacity: 0.8 };
    picture.append(svgElement("circle", dot, svgElement("title", {}, `${name}: ${probability}`)));
  }
  return picture;
}

// Returns the columns that every table of signals has.
function signalColumns() {
  const { signals } = data;
  return {
    Kind: (k) => signals.kind[k],
    Path: (k) => pathOf(signals, k),
    Probability: (k) => signals.lead_probability[k],
    "Set size": (k) => signals.variants[k],
    "Joint slope": (k) => signals.joint_slope[k],
    "Standard error": (k) => signals.joint_slope_se[k],
    "p-value": (k) => signals.joint_p_value[k],
    "q-value": (k) => signals.q_value[k],
    Caution: (k) => (signals.few_samples[k] ? "rests on a few samples" : null),
    ...verdictColumns(signals),
  };
}

// Returns the look-up's part on the signals that SNP `i` leads.
function signalsOfSnp(i) {
  const rows = rowsWhere(data.signals.i, (v) => v === i);
  return rows.length ? listing("Signals that it leads", rows, { Gene: (k) => geneLink(data.signals.j[k]), ...signalColumns() }) : "";
}

// Returns the result of gene `j`'s cis test in words, if it had one.
function cisVerdict(j) {
  const q = data.cisGenes.q_value[data.cisGenes.j.indexOf(j)];
  return q !== undefined && `${q <= CREDIBLE ? "has a" : "no credible"} cis effect (q = ${q})`;
}

// Returns the look-up's part on the signals of gene `j`.
function signalsOfGene(j) {
  const { signals, variants } = data;
  const rows = rowsWhere(signals.j, (v) => v === j);
  if (!rows.length) return "";
  const colours = new Map(rows.map((k, n) => [signals.signal[k], SIGNAL_COLOURS[n % SIGNAL_COLOURS.length]]));
  const members = rowsWhere(variants.signal, (number) => colours.has(number));
  const placed = members.filter((k) => variants.position[k] > 0);
  const tracks = [...new Set(placed.map((k) => variants.chrom[k]))].map((chrom) => {
    const dots = placed.filter((k) => variants.chrom[k] === chrom).map((k) => (
      { name: variants.snp[k], position: variants.position[k], probability: variants.probability[k], colour: colours.get(variants.signal[k]) }
    ));
    const isCis = rows.some((k) => signals.kind[k] === "cis" && signals.chrom[k] === chrom);
    return signalTrack(chrom, dots, isCis ? { name: geneNode(j).name, start: genes.start[j], end: genes.end[j] } : null);
  });
  const marked = (number) => {
    const dot = element("span", "● ");
    dot.style.color = colours.get(number);
    return element("span", dot, number);
  };
  return element(
    "div",
    listing("Independent signals", rows, {
      Signal: (k) => marked(signals.signal[k]),
      "Lead SNP": (k) => snpLink(signals.i[k]),
      "Effect allele": (k) => signals.effect_allele[k],
      ...signalColumns(),
    }),
    ...tracks,
    element("details", element("summary", "The variants"), listing("The likeliest of each set", members, {
      Signal: (k) => marked(variants.signal[k]),
      Variant: (k) => variants.snp[k],
      Position: (k) => (variants.position[k] ? `${variants.chrom[k]}:${withCommas(variants.position[k])}` : null),
      Probability: (k) => variants.probability[k],
    })),
  );
}
