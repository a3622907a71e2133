"""The report in Chromium, with no network."""

import os
import re
import shutil

import pandas as pd
import pytest
from selenium import webdriver

import cggm
from tests.support.cohorts import cohort
from tests.support.cytoscape_rules import import_cx2
from tests.support.gwas import REGION, chain_study, linked_study
from tests.support.helpers import analyse, inputs, summary, table
from tests.support.spellings import frame, save, substitute
from tests.support.stages import blank_plots, draw

MARKUP = "</script><img src=x onerror=alert(1)><!--;x"


@pytest.fixture(scope="module")
def browser():
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    flags = (
        "headless disable-gpu disable-quic no-first-run disable-background-networking "
        "disable-component-update disable-sync disable-dev-shm-usage"
    )
    for flag in [
        *flags.split(),
        "host-resolver-rules=MAP * ~NOTFOUND",
        *["no-sandbox"] * (os.geteuid() == 0),
    ]:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        opened.set_network_conditions(offline=True, latency=0, throughput=0)
        yield opened


def open_report(browser, config, out):
    with blank_plots():
        draw(analyse(config, out), "plots", "report")
    browser.get((out / "report.html").as_uri())
    return lambda name: browser.find_element("id", name)


def test_finds_a_gene_and_shows_markup_as_text(browser, folder, result, tmp_path):
    hub = table(result, "modules").hubs[0].split(";")[0]
    for name in ("expression.tsv", "genes.tsv"):
        save(
            frame(folder, name).replace({hub: MARKUP}).drop(columns="symbol", errors="ignore"),
            folder,
            name,
        )
    out = tmp_path / "out"
    part = open_report(
        browser, inputs(folder, confidence={"permutations": 2, "subsamples": 2}), out
    )
    assert f"{summary(out)['network_edges']} edges (target 120)" in part("headlines").text
    assert "by alternating Newton block coordinate descent, to a" in part("methods").text
    assert "McCarter" in part("methods").text and MARKUP in part("modules").text

    part("query").send_keys("onerror")
    pairs = table(out, "network_edges").query("gene_a == @MARKUP or gene_b == @MARKUP")
    assert (
        part("details").text.startswith(MARKUP)
        and f"Neighbours ({len(pairs)})" in part("details").text
    )
    assert f"{pairs.partial_correlation.iloc[0]:.3g}" in part("details").text

    edge = table(out, "snp_edges").query("gene != @MARKUP").iloc[0]
    part("query").clear()
    part("query").send_keys(edge.gene.lower())
    part("details").find_element("xpath", f".//button[text()='{edge.snp}']").click()
    assert (
        part("details").text.startswith(edge.snp) and f"{edge.effect:.3g}" in part("details").text
    )

    widths = browser.execute_script("return [...document.images].map(image => image.naturalWidth)")
    assert len(widths) == 13 and min(widths) > 0
    assert browser.get_log("browser") == []


def test_leads_with_the_credible_hotspots_and_draws_a_neighbourhood(browser, tmp_path):
    cggm.simulate.study(300, 1000, 120, pathways=True).write(tmp_path)
    sets = tmp_path / "gene_sets.gmt"
    sets.write_text(sets.read_text().replace("pathway 1", MARKUP))
    config = inputs(tmp_path, gene_sets=str(sets), confidence={"permutations": 3})
    out = tmp_path / "out"
    browser.set_window_size(1280, 720)
    part = open_report(browser, config | {"penalty": {"snp": {"value": 3}}}, out)
    assert browser.find_element("tag name", "img").location["y"] < 400

    hotspots, shown = table(out, "hotspots"), part("hotspots").text
    driver = pd.read_csv(tmp_path / "true_mediators.tsv", sep="\t").gene[0]
    symbol = table(out, "genes").set_index("gene").symbol[driver]
    card = next(
        c.text for c in part("hotspots").find_elements("tag name", "li") if MARKUP in c.text
    )
    assert f"Candidate mediators: {symbol}" in card and MARKUP in part("modules").text
    doubtful = hotspots.lead_snp[hotspots.q_value > 0.1]
    assert len(doubtful) and not any(snp in shown for snp in doubtful)
    assert f"{summary(out)['credible_network_edges']} of " in part("belief").text

    part("query").send_keys(driver)
    signals = table(out, "signals").query("gene == @driver")
    assert f"Independent signals ({len(signals)})" in part("details").text
    regions = part("details").find_elements("css selector", "svg.region")
    dots = regions[0].find_elements("css selector", ".expression :is(.member, .leader)")
    assert len(regions) == len(signals) and len(dots) == signals.variants.iloc[0] > 0
    assert "Moves module" in card
    arrows = table(out, "network_edges").query("source == @driver")
    assert part("details").text.count(" downstream ") == len(arrows) > 0
    names = part("details").find_elements("css selector", "#details > figure svg text")
    assert symbol in [name.text for name in names] and len(names) > 10
    neighbour = names[-1].text
    names[-1].click()
    assert part("details").text.startswith(neighbour) and browser.get_log("browser") == []


def test_draws_a_traits_paths_and_shows_its_name_as_text(browser, tmp_path):
    cggm.simulate.study(300, 300, 60, traits=3).write(tmp_path)
    traits = frame(tmp_path, "traits.tsv").rename(columns={"trait1": MARKUP})
    save(traits.assign(**{"<i>": "x"}), tmp_path, "traits.tsv")
    out = tmp_path / "out"
    part = open_report(browser, inputs(tmp_path, traits=str(tmp_path / "traits.tsv")), out)
    assert "The trait may move the gene" in part("traits").text
    assert "Skipped <i>: text" in part("traits").text and MARKUP in part("traits").text
    pictures = part("traits").find_elements("tag name", "svg")
    assert len(pictures) == 3 and all("module" in picture.text for picture in pictures)

    part("query").send_keys("onerror")
    edges = table(out, "trait_edges").query("trait == @MARKUP")
    assert part("details").text.startswith(MARKUP)
    assert f"associated with it ({len(edges)})" in part("details").text
    strongest = table(out, "snp_traits").query("trait == @MARKUP").iloc[0]
    carrier = table(out, "genes").set_index("gene").symbol[strongest.genes.split(";")[0]]
    assert carrier in part("details").find_element("tag name", "svg").text
    part("details").find_element("xpath", f".//button[text()='{strongest.snp}']").click()
    assert MARKUP in part("details").text and f"{strongest.total:.3g}" in part("details").text
    part("query").clear()
    part("query").send_keys(edges.gene.iloc[0])
    assert "Traits that it is associated with" in part("details").text
    assert browser.get_log("browser") == []


def test_names_with_the_separator_of_lists_stay_whole(browser, tmp_path):
    """As the IDs of protein groups have it, and those of variants with two names."""
    cggm.simulate.study(300, 300, 60, traits=3, pathways=True).write(tmp_path)
    for name in ("expression.tsv", "genes.tsv"):
        substitute(tmp_path / name, r"^G(\d+)", r"P\1;Q\1")
    substitute(tmp_path / "genotypes.bim", r"snp(\d+)", r"rs\1;v\1")
    config = inputs(tmp_path, traits=str(tmp_path / "traits.tsv"), confidence={"permutations": 3})
    part = open_report(browser, config, out := tmp_path / "out")
    symbols = table(out, "genes").set_index("gene").symbol
    mediator = ";".join(table(out, "module_loci").mediators.dropna().iloc[0].split(";")[:2])
    assert f"Candidate mediators: {symbols[mediator]}" in part("hotspots").text
    nodes = import_cx2(draw(out, "graphs") / "overview.cx2")["nodes"]
    assert any(node["v"]["label"] == symbols[mediator] for node in nodes)
    strongest = table(out, "snp_traits").iloc[0]
    part("query").send_keys(strongest.trait)
    row = part("details").find_element("xpath", f".//tr[td/button[text()='{strongest.snp}']]")
    assert symbols[";".join(strongest.genes.split(";")[:2])] in row.text and "Q0" not in row.text
    assert browser.get_log("browser") == []


def test_a_run_without_edges_or_annotation(browser, clean, tmp_path):
    penalty = {kind: {"by": "edges", "value": 0} for kind in ("network", "snp")}
    part = open_report(browser, inputs(clean, penalty=penalty, annotation=None), tmp_path)
    assert "0 edges" in part("headlines").text and "perhaps cis" in part("headlines").text
    signal = table(tmp_path, "signals").iloc[0]
    part("query").send_keys(signal.lead_snp)
    assert "Signals that it leads" in part("details").text and signal.gene in part("details").text
    part("query").clear()
    part("query").send_keys("G00001")
    assert "Neighbours (0)" in part("details").text and browser.get_log("browser") == []


def test_the_chain_from_a_gwas_is_drawn_and_its_names_stay_text(browser, tmp_path):
    config = chain_study(tmp_path, name=MARKUP + "'")
    substitute(tmp_path / "first.bim", "rs105", MARKUP.replace(" ", "") + "'")
    part = open_report(browser, config | {"interactions": ["sex"]}, tmp_path / "out")
    drawn = part("gwas").find_element("css selector", "svg").get_attribute("textContent")
    assert "onerror" in drawn and "CARRIER" in drawn and ": g0" in drawn
    assert MARKUP in part("gwas").text and "through CARRIER" in part("gwas").text
    assert "vary with sex" in part("headlines").text and "sex" in part("interactions").text
    assert browser.get_log("browser") == []


def test_with_a_gwas_it_opens_on_the_colocalised_genes_and_draws_one(browser, tmp_path):
    browser.set_window_size(1280, 900)
    part = open_report(browser, chain_study(tmp_path), out := tmp_path / "out")
    assert part("found").find_element("tag name", "h2").text.startswith("Genes that colocalise")
    assert (
        "SHARED" in part("found").text
        and part("found").find_element("tag name", "svg").location["y"] < 400
    )
    tiles = [
        tile.text.split("\n") for tile in part("found").find_elements("css selector", ".tiles a")
    ]
    assert ["4", "Colocalised hits"] in tiles and all(number.isdigit() for number, _ in tiles)

    part("query").send_keys("TWO")
    signals = table(out, "signals").query("symbol == 'TWO'")
    pictures = part("details").find_elements("css selector", "svg.genotypes")
    assert f"Slope {signals.slope.iloc[0]:.3g}" in pictures[0].text
    assert f"Joint slope {signals.joint_slope.iloc[1]:.3g}" in pictures[1].text
    calls = linked_study().calls[:, int(signals.lead_snp.iloc[0][2:])]
    assert re.findall(r"n = (\d+)", pictures[0].text) == [str((calls == k).sum()) for k in range(3)]
    region = part("details").find_element("css selector", "svg.region")
    for track in ("expression", "gwas"):
        assert len(region.find_elements("css selector", f".{track} .variant")) == REGION
    assert browser.get_log("browser") == []


def test_without_loci_it_opens_on_the_cis_genes(browser, tmp_path):
    part = open_report(browser, cohort().write(tmp_path), tmp_path / "out")
    assert part("found").find_element("tag name", "h2").text == "Cis genes"
    assert f"{summary(tmp_path / 'out')['signals']['cis_genes']} of the" in part("found").text
