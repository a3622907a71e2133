// A gene's two figures: the p-values of a region, coloured by linkage, and its expression by genotype.
// Each signal has a region, and `r` is the row of both.
const { regions, tracks, signals } = data;
const LEAD_LOOK = regionStyle.colours.length - 1;
const LOOKS_PER_SET = 8;
const TRACK = { left: 46, right: 630, top: 22, height: 150, gap: 34 };
const BOXES = { left: 52, right: 290, top: 22, bottom: 172 };
// The outline of a variant in a gene's first credible set, in its second, and so on.
const SET_SHAPES = ["M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0", "M-3.5-3.5h7v7h-7Z", "M0-5L4.5 3.5h-9Z", "M0 5L4.5-3.5h-9Z"];
const LEAD_SHAPE = "M-6 0L0-6L6 0L0 6Z";
const DOT_SHAPE = "M-2.5 0a2.5 2.5 0 1 0 5 0a2.5 2.5 0 1 0-5 0";

const svgText = (words, x, y, anchor = "middle", more = {}) => svgElement("text", { x, y, "text-anchor": anchor, ...more }, words);
const scale = (low, high, from, to) => (value) => from + ((to - from) * (value - low)) / (high - low || 1);

// Returns about `count` round numbers from `low` to `high`.
function ticks(low, high, count) {
  const rough = (high - low || 1) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => Number(((first + k) * step).toPrecision(10)));
}

// Returns the parts of a vertical axis and its base line. `y` maps a value to its height.
function axes(title, low, high, y, left, right) {
  return [
    svgElement("path", { class: "axis", fill: "none", d: `M${left} ${y(high)}V${y(low)}H${right}` }),
    ...ticks(low, high, 6).map((value) => svgText(`${value}`, left - 6, y(value) + 4, "end")),
    svgText(title, 0, 0, "middle", { transform: `translate(11 ${(y(low) + y(high)) / 2}) rotate(-90)` }),
  ];
}

// Returns the variants of track `k` as {position, score, colour, set, isHit}, with the linked ones last.
function unpack(k, start, end) {
  const bytes = Uint8Array.from(atob(tracks.points[k]), (letter) => letter.charCodeAt(0));
  const points = Array.from({ length: bytes.length / 4 }, (_, n) => {
    const [low, high, score, look] = bytes.subarray(4 * n);
    const position = start + ((end - start) * (low + 256 * high)) / 0xffff;
    return { position, score: (tracks.top[k] * score) / 0xff, colour: look % LOOKS_PER_SET, set: Math.floor(look / LOOKS_PER_SET), isHit: n === tracks.hit[k] };
  });
  return points.sort((a, b) => Boolean(a.set) - Boolean(b.set) || a.colour - b.colour);
}

function drawPoint({ colour, set }, x, y) {
  const kind = colour === LEAD_LOOK ? "leader" : set ? "member" : "other";
  const d = { leader: LEAD_SHAPE, member: SET_SHAPES[(set - 1) % SET_SHAPES.length], other: DOT_SHAPE }[kind];
  return svgElement("path", { class: `variant ${kind}`, d, fill: regionStyle.colours[colour] ?? "white", transform: `translate(${x.toFixed(1)} ${y.toFixed(1)})` });
}

// Returns the regression at the lead SNP: a gene's further signals are given its others.
function regression(r) {
  const [slope, error, p] = ["slope", "slope_se", "p_value"].map((name) => signals[regions.given[r] ? `joint_${name}` : name][r]);
  return { slope, error, pValue: p, p: p < 1e-300 ? "p < 1e-300" : `p = ${p < 0.001 ? p.toExponential() : p}` };
}

function trackTitle(k, r) {
  if (tracks.denoised[k]) return "The same, without the noise that it shares with other genes";
  if (!tracks.gwas[k]) return `${geneNode(signals.j[r]).name}, signal ${signals.signal[r]}: ${snps.snp[signals.i[r]]}, ${regression(r).p}`;
  const verdict = tracks.pp_shared[k] === null ? "not tested for a shared cause" : `probability of a shared cause ${tracks.pp_shared[k]}`;
  return `GWAS of ${tracks.gwas[k]}: ${verdict}${tracks.stronger_hits[k] ? ", given stronger hits" : ""}`;
}

// Returns the figure of region `r`: a panel or two for the gene, and one for each GWAS.
function regionFigure(r) {
  const [j, start, end, own] = [signals.j[r], regions.start[r], regions.end[r], rowsWhere(tracks.region, (v) => v === r)];
  const x = scale(start, end, TRACK.left + 10, TRACK.right - 10);
  const bottom = TRACK.top + own.length * (TRACK.height + TRACK.gap) - TRACK.gap;
  const title = `The p-values of a region, for ${geneNode(j).name}`;
  const picture = svgElement("svg", { class: "diagram region", viewBox: `0 0 640 ${bottom + 58}`, role: "img", "aria-label": title });
  const drawn = own.map((k) => unpack(k, start, end));
  own.forEach((k, n) => {
    const top = TRACK.top + n * (TRACK.height + TRACK.gap);
    const high = 1.1 * Math.max(tracks.top[k], tracks.gwas[k] ? regionStyle.genomeWide : 3);
    const y = scale(0, high, top + TRACK.height, top);
    if (signals.kind[r] === "cis") {
      const [from, to] = [genes.start[j], genes.end[j]].map((position) => x(Math.min(Math.max(position, start), end)));
      picture.append(svgElement("rect", { class: "body", x: from - 1, y: top, width: to - from + 2, height: TRACK.height }));
    }
    if (tracks.gwas[k]) picture.append(svgElement("path", { class: "axis", "stroke-dasharray": 4, d: `M${TRACK.left} ${y(regionStyle.genomeWide)}H${TRACK.right}` }));
    picture.append(
      svgText(trackTitle(k, r), TRACK.left, top - 8, "start"),
      ...axes("−log₁₀ p", 0, high, y, TRACK.left, TRACK.right),
      svgElement("g", { class: tracks.gwas[k] ? "gwas" : tracks.denoised[k] ? "denoised" : "expression" }, ...drawn[n].map((point) => drawPoint(point, x(point.position), y(point.score)))),
      ...drawn[n].filter((point) => point.isHit).map((point) => svgElement("circle", { class: "hit", r: 9, cx: x(point.position), cy: y(point.score) })),
    );
  });
  const unit = regions.chrom[r] ? 1e6 : 1;
  picture.append(
    ...ticks(start / unit, end / unit, 6).map((value) => svgText(`${value}`, x(value * unit), bottom + 16)),
    svgText(regions.chrom[r] ? `Chromosome ${regions.chrom[r].replace(/^chr/, "")} (Mb)` : "SNPs without a position, in the order of their file", (TRACK.left + TRACK.right) / 2, bottom + 33),
    regionKey(j, drawn[0], bottom + 50),
  );
  const total = tracks.variants[own[0]];
  const thinning = drawn[0].length < total ? ` Of ${withCommas(total)} variants, the strongest and an even sample are drawn; cggm plot draws them all.` : "";
  const test = regions.given[r] ? "regression, given the gene's other signals" : "plain regression";
  const noise = regression(r).pValue > regionStyle.faint ? ` The signal's q-value, ${signals.q_value[r]}, is from a test without the noise that the gene shares with others.` : "";
  const ring = drawn.flat().some((point) => point.isHit) ? ", and a ring the hit that was tested" : "";
  const caption = `Each variant's ${test}.${noise} Outlines mark the credible sets${ring}.${signals.kind[r] === "cis" ? " The grey band is the gene." : ""}${thinning}`;
  return element("figure", picture, element("figcaption", caption));
}

function regionKey(j, points, y) {
  const sets = rowsWhere(signals.j, (v) => v === j).map((r, n) => [{ colour: -1, set: n + 1 }, `set ${signals.signal[r]}`]);
  const limits = [0, ...regionStyle.limits, 1];
  const entries = [
    ...limits.slice(1).map((limit, colour) => [{ colour }, colour ? `${limit}` : `r² up to ${limit}`]),
    [{ colour: LEAD_LOOK }, "lead"],
    ...sets.filter(([{ set }]) => points.some((point) => point.set === set && point.colour !== LEAD_LOOK)).slice(0, 3),
  ];
  const key = svgElement("g", { class: "key" });
  let x = TRACK.left;
  for (const [look, words] of entries) {
    key.append(drawPoint(look, x, y - 4), svgText(words, x + 8, y, "start"));
    x += 20 + 6.5 * words.length;
  }
  return key;
}

// Returns the figure of the gene's expression by the genotype of region `r`'s lead SNP.
function genotypeFigure(r) {
  const [{ slope, error }, name] = [regression(r), geneNode(signals.j[r]).name];
  const boxes = regions.boxes[r].map((box) => box.map((steps) => steps * regions.step[r]));
  const extent = Math.max(...boxes.flat().map(Math.abs), regions.step[r]);
  const [low, high] = [Math.min(...boxes.flat(), 0) - extent / 10, Math.max(...boxes.flat(), 0) + extent / 10];
  const [x, y] = [scale(-0.5, 2.5, BOXES.left, BOXES.right), scale(low, high, BOXES.bottom, BOXES.top)];
  const picture = svgElement(
    "svg",
    { class: "diagram genotypes", viewBox: `0 0 300 ${BOXES.bottom + 58}`, role: "img", "aria-label": `Expression of ${name} by genotype` },
    svgText(`${regions.given[r] ? "Joint slope" : "Slope"} ${slope} (s.e. ${error})`, BOXES.left, BOXES.top - 8, "start"),
    ...axes("Adjusted expression", low, high, y, BOXES.left, BOXES.right),
    svgText(snps.snp[signals.i[r]].slice(0, 30), x(1), BOXES.bottom + 50),
  );
  boxes.forEach((box, copies) => {
    const count = regions.counts[r][copies];
    if (count) picture.append(svgText(regions.genotypes[r][copies], x(copies), BOXES.bottom + 16), svgText(`n = ${withCommas(count)}`, x(copies), BOXES.bottom + 31, "middle", { class: "detail" }));
    if (!box.length) return;
    const [lowest, lower, median, upper, highest] = box.map(y);
    picture.append(svgElement(
      "g",
      { class: "box" },
      svgElement("path", { d: `M${x(copies)} ${lowest}V${highest}` }),
      svgElement("rect", { x: x(copies) - 22, y: upper, width: 44, height: lower - upper }),
      svgElement("path", { d: `M${x(copies) - 22} ${median}h44`, "stroke-width": 2 }),
    ));
  });
  const isSmall = (count) => count > 0 && count < regionStyle.fewestInBox;
  const hidden = regions.counts[r].some(isSmall) ? ` A group of under ${regionStyle.fewestInBox} has no box, to protect its members.` : "";
  return element("figure", picture, element("figcaption", `Quartiles, with whiskers to the 10th and 90th percentiles.${hidden}`));
}

const regionFigures = (r) => Object.assign(element("div", regionFigure(r), genotypeFigure(r)), { className: "pair" });

// Returns the look-up's figures for gene `j`.
function figuresOfGene(j) {
  const own = rowsWhere(signals.j, (v) => v === j);
  if (own.length) return element("div", ...own.map(regionFigures));
  return element("p", "It has no signal. To draw its region and its expression by genotype all the same, use ", element("code", "cggm plot"), ".");
}

for (const place of document.querySelectorAll("[data-signal]")) {
  place.append(regionFigures(signals.signal.indexOf(Number(place.dataset.signal))));
}
