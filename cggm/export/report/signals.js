// The look-up's tables of signals, and of the variants in their credible sets.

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
  const numbers = rows.map((k) => signals.signal[k]);
  const members = rowsWhere(variants.signal, (number) => numbers.includes(number));
  return element(
    "div",
    listing("Independent signals", rows, {
      Signal: (k) => signals.signal[k],
      "Lead SNP": (k) => snpLink(signals.i[k]),
      "Effect allele": (k) => signals.effect_allele[k],
      ...signalColumns(),
    }),
    element("details", element("summary", "The variants"), listing("The likeliest of each set", members, {
      Signal: (k) => variants.signal[k],
      Variant: (k) => variants.snp[k],
      Position: (k) => (variants.position[k] ? `${variants.chrom[k]}:${withCommas(variants.position[k])}` : null),
      Probability: (k) => variants.probability[k],
    })),
  );
}
