"""Genes and SNPs find each other, whatever their files call them."""

import numpy as np
import pytest
from bed_reader import to_bed

from cggm.errors import InputError
from cggm.study.places import ranges_within
from tests.support.helpers import prepare

SAMPLES = [f"S{k}" for k in range(30)]
HUMAN = " ".join(map(str, range(1, 23)))


def study(folder, snps, annotation, genes, header="gene", **config):
    """SNP k is on the kth of `snps`, at k + 1 megabases."""
    random, snps = np.random.default_rng(0), snps.split()
    about = {"iid": SAMPLES, "chromosome": snps, "sid": [f"s{k}" for k in range(len(snps))]}
    about["bp_position"] = [(k + 1) * 10**6 for k in range(len(snps))]
    to_bed(folder / "g.bed", random.integers(0, 3, (30, len(snps))).astype(float), about)
    rows = ["\t".join([gene, *map(str, random.normal(size=30))]) for gene in genes]
    (folder / "e.tsv").write_text("\n".join(["\t".join([header, *SAMPLES]), *rows, ""]))
    config |= {"genotypes": str(folder / "g"), "expression": str(folder / "e.tsv")}
    if annotation:
        (folder / "a.txt").write_text("\n".join([*annotation, ""]))
        config["annotation"] = str(folder / "a.txt")
    return prepare(config, folder)


def check_xy(folder, snps, genes, **config):
    """Gene k is on the kth of `genes`, at the position of SNP k."""
    rows = [f"g{k}\t{name}\t{k + 1}000000" for k, name in enumerate(genes.split())]
    names = [f"g{k}" for k in range(max(len(rows), 2))]
    return study(folder, snps, rows and ["gene_id\tchrom\tstart", *rows], names, **config)


def feature(chrom, start, attributes, kind="gene"):
    return f"{chrom}\t.\t{kind}\t{start}\t{start + 9}\t.\t+\t.\t{attributes}"


def starts(found):
    return found.genes.set_index("gene").start.fillna(0).to_dict()


@pytest.mark.parametrize(
    ("snps", "genes", "kinds"),  # a for an autosome, x for X proper
    [
        ("1 PAR1 X PAR2", "1 X X X", "a-x-"),
        ("1 25 23 25 24 26", "1 X X X Y MT", "a-x---"),
        ("1 25 X", "1 23 23", "a-x"),
        ("1 23 23 23", "1 PAR1 X XY", "axxx"),
        ("1 X X", "1 25 X", "axx"),
        ("1 19 20 21 22 23", "1 19 X Y X MT", "aax---"),
        ("1 19 X", "1 19 20", "aax"),
        ("23 25 29 30", "23 25 29 X", "aaax"),
        ("23 38 39 41", "23 38 X X", "aax-"),
        ("20 21", "20 X", "ax"),
        ("23 24 25", "23 24 25", "aaa"),
        ("chrI 23 chrXVI 26", "chrI chrX chrXVI chrM", "aaa-"),
        ("1 10 16", "I X XVI", "aaa"),
        ("I V 23", "I V X", "aax"),
        ("1 23", "NC_000001.11 NC_000023.11", "ax"),
    ],
)
def test_each_snp_is_cis_to_its_gene(tmp_path, snps, genes, kinds):
    found = check_xy(tmp_path, snps, genes)
    near = [found.snps.snp[a:b].tolist() for a, b in ranges_within(found.genes, found.snps, 10)]
    assert near == [[f"s{k}"] for k in range(len(kinds))]
    listed = found.snps.sort_values("snp")
    assert listed.on_x.tolist() == [kind == "x" for kind in kinds]
    assert listed.autosomal.tolist() == [kind == "a" for kind in kinds]
    assert not found.info.warnings


@pytest.mark.parametrize(
    ("snps", "genes", "kept"),
    [
        ("1 PAR1 X", "", ["PAR1", "X"]),
        ("1 23 25", "", ["23", "25"]),
        ("19 20", "19 X", ["20"]),
        ("23 29 30", "23 29 X", ["30"]),
        ("chrI 23 chrXVI", "", ["23"]),
        ("1 10 16", "I X XVI", ["10"]),
    ],
)
def test_filtering_on_x(tmp_path, snps, genes, kept):
    found = check_xy(tmp_path, snps, genes, filter={"chromosomes": ["X"]})
    assert found.snps.chrom.tolist() == kept


@pytest.mark.parametrize(
    ("snps", "genes"),
    [("1 10", ""), ("23 29 30", ""), ("19 20", "19 20 X"), (HUMAN, "1 19 X"), (HUMAN, "1 21 X")],
)
def test_an_autosome_is_not_taken_for_x(tmp_path, snps, genes):
    with pytest.raises(InputError, match="no SNP is on X"):
        check_xy(tmp_path, snps, genes, filter={"chromosomes": ["X"]})


@pytest.mark.parametrize(
    ("snps", "genes", "warned"),
    [
        ("1 2", "1 LG2", True),
        ("1 30", "1 X", True),
        ("1 2", "1 X", True),
        (HUMAN, "1 2 X Y MT GL000194.1", False),
        ("2", "1 2 3 X", False),
        ("2 Y MT", "1 2 3", False),
        ("1 2 3", "2 2", False),
    ],
)
def test_names_that_do_not_meet(tmp_path, snps, genes, warned):
    warnings = check_xy(tmp_path, snps, genes).info.warnings
    assert len(warnings) == warned
    assert all("SNPs but no genes" in text and "Rename" in text for text in warnings)


@pytest.mark.parametrize("name", ["1", "NC_037328.1"])
def test_region_lines_name_chromosomes_but_not_scaffolds(tmp_path, name):
    lines = [
        feature("NC_037328.1", 1, "ID=a;chromosome=1;genome=chromosome", "region"),
        feature("NC_037328.1", 100, "ID=gene-t%28A%29;Name=t%28A%29;gene=TRN1"),
        feature("NW_020190.1", 1, "ID=b;chromosome=1;genome=genomic", "region"),
        feature("NW_020190.1", 200, "ID=gene-B;Name=B"),
    ]
    genes = study(tmp_path, f"{name} {name}", lines, ["t(A)", "B"]).genes
    assert genes.chrom.tolist() == ["NW_020190.1", name]
    assert genes.symbol.tolist() == ["B", "TRN1"]


@pytest.mark.parametrize("form", ["gtf", "gff", "table"])
def test_ids_beat_symbols_and_shared_symbols_are_not_placed(tmp_path, form):
    rows = [
        ("ENSG01.2_5", "1", 100, "A"),
        ("ENSG02.1", "X", 200, "B"),
        ("ENSG02.1_PAR_Y", "Y", 250, "B"),
        ("ENSG03.1", "1", 300, "TWICE"),
        ("ENSG04.1", "1", 400, "TWICE"),
        ("ENSG05.1", "1", 500, "C"),
        ("C", "1", 600, "D"),
        ("ENSG06.1", "1", 700, "E"),
    ]
    pattern = 'gene_id "{}"; gene_name "{}";' if form == "gtf" else "ID=gene:{};Name={}"
    lines = [feature(chrom, at, pattern.format(gene, name)) for gene, chrom, at, name in rows]
    if form == "table":
        lines = ["gene_id\tchrom\tstart\tsymbol", *("\t".join(map(str, row)) for row in rows)]
    found = study(tmp_path, "1 X", lines, ["ENSG01.3", "B", "TWICE", "C", "gene-E"])
    assert starts(found) == {"ENSG01.3": 100, "B": 200, "TWICE": 0, "C": 600, "gene-E": 700}
    assert "share the symbol 'TWICE'" in found.info.warnings[0]


@pytest.mark.parametrize(
    ("header", "ids", "genes"),
    [("id\tName\tDescription", "01", ["A", "B"]), ("id\tsymbol\ttype", "29", ["2", "9"])],
)
def test_row_numbers_are_not_gene_ids(tmp_path, header, ids, genes):
    rows = [f"{k}\t{name}\tx{name}" for k, name in zip(ids, "AB", strict=True)]
    assert study(tmp_path, "1 2", None, rows, header).genes.gene.tolist() == genes


@pytest.mark.parametrize("mark", ",. ")
@pytest.mark.parametrize("own", [False, True])
def test_positions_with_separators(tmp_path, mark, own):
    header, rows = "gene\tchrom\tstart", [f"A\t1\t1{mark}091{mark}197", f"B\t1\t5{mark}000"]
    files = (None, rows, header) if own else ([header, *rows], ["A", "B"])
    assert starts(study(tmp_path, "1 1", *files)) == {"A": 1_091_197, "B": 5000}
