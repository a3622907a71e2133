"""One study, written again in every way that people have it.

Each function rewrites the copy in `folder`, and returns the settings that change.
"""

import bz2
import gzip
import re

import numpy as np
import pandas as pd
import pgenlib
import zstandard
from bed_reader import open_bed, to_bed

SPELLINGS = {}
TABLES = ("expression.tsv", "covariates.tsv", "genes.tsv")


def spelling(function):
    SPELLINGS[function.__name__] = function
    return function


def frame(folder, name):
    return pd.read_csv(folder / name, sep="\t", dtype=str, keep_default_na=False)


def save(table, folder, name, **how):
    table.to_csv(folder / name, **{"sep": "\t", "index": False} | how)


def substitute(path, pattern, replacement):
    path.write_text(re.sub(pattern, replacement, path.read_text(), flags=re.M))


def _every_table(name, change, encoding="utf-8", pack=bytes):
    def rewrite(folder):
        for table in TABLES:
            (folder / table).write_bytes(
                pack(change((folder / table).read_text()).encode(encoding))
            )

    SPELLINGS[name] = rewrite


def _cells(change, delimiter="\t"):
    return lambda text: "".join(
        delimiter.join(map(change, line.split("\t"))) + "\n" for line in text.splitlines()
    )


for _name, _how in {
    "commas": [_cells(str, ",")],
    "spaces": [_cells(str, " ")],
    "aligned_with_spaces": [_cells(lambda cell: cell.rjust(12), "")],
    "semicolons_and_decimal_commas": [_cells(lambda cell: cell.replace(".", ","), ";")],
    "tabs_and_decimal_commas": [lambda text: text.replace(".", ",")],
    "spaces_and_decimal_commas": [_cells(lambda cell: cell.replace(".", ","), " ")],
    "quoted_decimal_commas": [_cells(lambda cell: f'"{cell.replace(".", ",")}"', ",")],
    "quoted_text_and_spaces": [
        _cells(lambda cell: f'"{cell}"' if cell[0].isalpha() else cell, " ")
    ],
    "padded_cells": [_cells(lambda cell: f" {cell}\xa0 ", ",")],
    "crlf": [lambda text: text.replace("\n", "\r\n")],
    "old_mac_line_ends": [lambda text: text.replace("\n", "\r")],
    "no_last_line_end": [str.rstrip],
    "trailing_delimiters": [lambda text: text.replace("\n", "\t\t\n")],
    "trailing_delimiters_in_rows_only": [
        lambda text: text.replace("\n", "\t\n").replace("\t\n", "\n", 1)
    ],
    "blank_rows": [lambda text: "\n" + text.replace("\n", "\n\t\t\n\n", 5)],
    "comments": [
        lambda text: "# made, by\tus\n" + text.replace("\n", '\n# a 5" note\n', 2) + "#end"
    ],
    "titles": [lambda text: "Table S1\t\t\nExported on Monday, at noon\n\n" + text],
    "header_as_a_comment": [lambda text: "#" + text],
    "sep_hint": [lambda text: "sep=;\n" + text.replace("\t", ";")],
    "byte_order_mark": [str, "utf-8-sig"],
    "utf16": [str, "utf-16"],
    "utf16_without_mark": [str, "utf-16-be"],
    "code_page": [lambda text: "# Größe in µm\n" + text, "cp1252"],
    "gzip": [str, "utf-8", gzip.compress],
    "gzipped_utf16": [str, "utf-16", gzip.compress],
    "bzip2": [str, "utf-8", bz2.compress],
    "zstandard": [str, "utf-8", zstandard.compress],
}.items():
    _every_table(_name, *_how)


@spelling
def transposed(folder):
    for name in TABLES[:2]:
        table = frame(folder, name)
        save(table.set_index(table.columns[0]).T, folder, name, index=True)


@spelling
def samples_in_rows_with_text_columns(folder):
    table = frame(folder, "expression.tsv").set_index("gene_id").T.reset_index(names="sample")
    table.insert(1, "tissue", "liver")
    save(table.assign(note="ok"), folder, "expression.tsv", index=True)


@spelling
def r_short_headers(folder):
    for name in TABLES:
        substitute(folder / name, r"\A[^\t]*\t", "")


@spelling
def annotation_columns_and_row_numbers(folder):
    table = frame(folder, "expression.tsv")
    table.insert(1, "Description", 'a "kinase", putative\nor not')
    table.insert(2, "Length", 1200)
    save(table.assign(biotype="coding"), folder, "expression.tsv", sep=",", index=True)


@spelling
def header_case(folder):
    substitute(folder / "genes.tsv", r"\A.*", "Gene ID\tCHR\tStart\tEND\tGene name")


@spelling
def genes_to_drop_in_every_missing_spelling(folder):
    words = ["NA", "", "NaN", "n/a", "NULL", ".", "-", "#N/A", "None", "?", "nA"]
    with (folder / "expression.tsv").open("a") as file:
        file.writelines(
            "\t".join([f"lost{k}", *[word] * 61]) + "\n" for k, word in enumerate(words)
        )


@spelling
def columns_reversed(folder):
    for name in TABLES:
        save(frame(folder, name).iloc[:, ::-1], folder, name)


@spelling
def a_row_of_totals(folder):
    table = pd.read_csv(folder / "expression.tsv", sep="\t", index_col=0)
    table.loc["Total"] = table.mean()
    save(table, folder, "expression.tsv", index=True)


@spelling
def sample_ids_in_another_case(folder):
    substitute(folder / "expression.tsv", r"\A.*", lambda match: match[0].lower())


@spelling
def repeated_gene_ids(folder):
    table = frame(folder, "expression.tsv")
    quiet = table.head(3).copy()
    quiet.iloc[:, 1:] = (quiet.iloc[:, 1:].astype(float) / 2).astype(str)
    save(pd.concat([quiet, table]), folder, "expression.tsv")


def _phenotype_bed(folder, **extra):
    genes, table = frame(folder, "genes.tsv"), frame(folder, "expression.tsv")
    lead = {
        "#Chr": "chr" + genes.chrom,
        "start": genes.start.astype(int) - 1,
        "end": genes.end,
        "pid": genes.gene_id,
    }
    save(pd.concat([pd.DataFrame(lead | extra), table.iloc[:, 1:]], axis=1), folder, "e.bed.gz")
    return {"expression": str(folder / "e.bed.gz"), "annotation": None}


SPELLINGS["phenotype_bed_4"] = _phenotype_bed
SPELLINGS["phenotype_bed_6"] = lambda folder: _phenotype_bed(folder, gid=1049, strand="-")


@spelling
def tabs_then_spaces(folder):
    substitute(folder / "expression.tsv", r"(?<=\d\.\d{4})\t|(?<=\d\.\d{3})\t", " ")


@spelling
def gct(folder):
    table = frame(folder, "expression.tsv").rename(columns={"gene_id": "Name"})
    table.insert(1, "Description", "na")
    (folder / "expression.tsv").write_text("#1.2\n24\t61\n" + table.to_csv(sep="\t", index=False))


@spelling
def gct_13(folder):
    header, rows = (folder / "expression.tsv").read_text().split("\n", 1)
    (folder / "expression.tsv").write_text(
        f"#1.3\n24\t61\t0\t1\n{header}\nage" + "\t40" * 61 + f"\n{rows}"
    )


@spelling
def geo(folder):
    text = re.sub(r"([A-Z]\d+|gene_id)", r'"\1"', (folder / "expression.tsv").read_text())
    about = '!Series_title\t"A study"\n\n!Sample_title' + '\t"x"' * 61
    (folder / "expression.tsv").write_text(
        f"{about}\n!series_matrix_table_begin\n{text}!series_matrix_table_end\n"
    )


@spelling
def xlsx(folder):
    for name in TABLES:
        pd.read_csv(folder / name, sep="\t").to_excel(
            folder / f"{name}.xlsx", index=False, startrow=2
        )
    return {
        key: str(folder / f"{name}.xlsx")
        for key, name in zip(("expression", "covariates", "annotation"), TABLES, strict=True)
    }


@spelling
def annotation_bed(folder):
    genes = frame(folder, "genes.tsv")
    lines = [
        f"chr{g.chrom}\t{int(g.start) - 1}\t{g.end}\t{g.gene_id}\t0\t+\n"
        for g in genes.itertuples()
    ]
    (folder / "genes.bed").write_text("track name=genes\n" + "".join(lines))
    return {"annotation": str(folder / "genes.bed")}


def _gtf(folder, features):
    with gzip.open(folder / "genes.gtf.gz", "wt") as file:
        file.write("##format: gtf\n")
        for g in frame(folder, "genes.tsv").itertuples():
            spans = {"gene": [(g.start, g.end)], "exon": [(g.start, g.start), (g.end, g.end)]}
            for feature in features:
                for start, end in spans[feature]:
                    file.write(
                        f"{g.chrom}\tus\t{feature}\t{start}\t{end}\t.\t-\t.\t"
                        f'gene_id "{g.gene_id}"; gene_name "{g.symbol}";\n'
                    )
    return {"annotation": str(folder / "genes.gtf.gz")}


SPELLINGS["gtf"] = lambda folder: _gtf(folder, ["gene", "exon"])
SPELLINGS["gtf_without_gene_lines"] = lambda folder: _gtf(folder, ["exon"])


def _covariates(folder, header):
    table = frame(folder, "covariates.tsv")
    plink = pd.DataFrame(
        {"#FID": table.sample_id, "IID": table.sample_id, "batch": 1 + (table.batch == "B")}
    )
    save(plink[::-1], folder, "covariates.tsv", sep=" ", header=header)


SPELLINGS["plink_covariates"] = lambda folder: _covariates(folder, True)
SPELLINGS["plink_covariates_without_header"] = lambda folder: _covariates(folder, False)


@spelling
def collinear_covariates(folder):
    table = frame(folder, "covariates.tsv")
    save(table.assign(site="x", plate=3.5 * (table.batch == "A"), one=1), folder, "covariates.tsv")


def _renamed(folder, genotype, other):
    """Give sample k these names in the .fam (FID and IID) and in the tables."""
    substitute(folder / "genotypes.fam", r"S(\d+) S\d+", lambda m: genotype(int(m[1])))
    for name in TABLES[:2]:
        substitute(folder / name, r"S(\d{4})", lambda m: other(int(m[1])))


SPELLINGS["family_ids_all_0"] = lambda f: _renamed(f, "0 S{:04}".format, "S{:04}".format)
SPELLINGS["ids_like_007"] = lambda f: _renamed(f, "0 {:03}".format, "{:03}".format)
SPELLINGS["an_id_of_na"] = lambda f: _renamed(
    f, lambda k: f"0 S{k:04}" if k > 1 else "NA NA", lambda k: f"S{k:04}" if k > 1 else "NA"
)
SPELLINGS["fid_iid"] = lambda f: _renamed(f, "F{:02} 1".format, "F{:02}_1".format)
SPELLINGS["r_prefix"] = lambda f: _renamed(f, "0 {:03}".format, "X{:03}".format)
SPELLINGS["r_dots"] = lambda f: _renamed(f, "0 GTEX-{:03}F".format, "GTEX.{:03}F".format)


def _mapped(folder, header, line):
    substitute(folder / "expression.tsv", r"S(\d{4})", lambda m: f"rna{100 - int(m[1])}")
    lines = [line.format(genotype=f"S{k:04}", rna=f"rna{100 - k}") + "\n" for k in range(1, 62)]
    (folder / "map.txt").write_text(header + "".join(lines))
    return {"sample_map": str(folder / "map.txt")}


SPELLINGS["sample_map"] = lambda f: _mapped(f, "", "{genotype} {rna}")
SPELLINGS["sample_map_with_names"] = lambda f: _mapped(
    f, "sample_id,genotype_id,sex\n", "{rna},{genotype},F"
)


@spelling
def plink_spaces_tabs_and_crlf(folder):
    for name, old, new in (("genotypes.bim", b"\t", b"  "), ("genotypes.fam", b" ", b"\t")):
        (folder / name).write_bytes(
            (folder / name).read_bytes().replace(old, new).replace(b"\n", b"\r\n") + b"\r\n"
        )


def _chromosomes(folder, snps, genes):
    substitute(folder / "genotypes.bim", r"^\d", lambda m: snps[int(m[0]) - 1])
    substitute(folder / "genes.tsv", r"(?<=^G\d{5}\t)\d", lambda m: genes[int(m[0]) - 1])


SPELLINGS["chr_prefix_and_x"] = lambda f: _chromosomes(
    f, [*"1234", "23"], ["chr1", "chr2", "Chr03", "chr4", "chrX"]
)
SPELLINGS["x_against_23"] = lambda f: _chromosomes(f, [*"1234", "chrX"], [*"1234", "23"])
SPELLINGS["roman_numerals"] = lambda f: _chromosomes(
    f, [*"1249", "10"], ["chrI", "chrII", "chrIV", "chrIX", "chrX"]
)


def write_bed(folder, name, samples=slice(None), snps=slice(None), calls=None, **changes):
    bed = open_bed(folder / "genotypes.bed")
    per_sample = ("fid", "iid", "father", "mother", "sex", "pheno")
    properties = {
        k: v[samples if k in per_sample else snps] for k, v in (bed.properties | changes).items()
    }
    calls = bed.read() if calls is None else calls
    to_bed(
        folder / f"{name}.bed", np.ascontiguousarray(calls[samples][:, snps]), properties=properties
    )
    return str(folder / name)


@spelling
def one_fileset_for_each_chromosome(folder):
    chrom = open_bed(folder / "genotypes.bed").chromosome
    for name in set(chrom):
        write_bed(
            folder, f"chr{name}.qc", np.random.default_rng(int(name)).permutation(61), chrom == name
        )
    write_bed(folder, "chrAll.qc")
    return {"genotypes": str(folder / "chr{chrom}.qc")}


def write_pgen(folder, name, snps=slice(None), compress=False, dosages=None):
    """With a multiallelic site added at the end, unless `dosages` are given."""
    bed = open_bed(folder / "genotypes.bed")
    calls = np.nan_to_num(bed.read() if dosages is None else dosages, nan=-9).T[snps].copy()
    sites = zip(bed.chromosome[snps], bed.bp_position[snps], bed.sid[snps], strict=True)
    lines = [f"{chrom}\t{at}\t{snp}\tG\tA\tAF=0.1; DP=3\n" for chrom, at, snp in sites]
    extra = dosages is None
    how = {"allele_ct_limit": 3} if extra else {"dosage_present": True}
    with pgenlib.PgenWriter(
        bytes(folder / f"{name}.pgen"), 61, len(calls) + extra, False, **how
    ) as writer:
        if extra:
            writer.append_biallelic_batch(calls.astype(np.int8))
            writer.append_alleles(np.arange(122, dtype=np.int32) % 3, allele_ct=3)
            lines.append("5\t99999999\ttriple\tG\tA,T\t.\n")
        else:
            writer.append_dosages_batch(calls)
    text = ("##source=us\n#CHROM\tPOS\tID\tREF\tALT\tINFO\n" + "".join(lines)).encode()
    (folder / f"{name}.pvar{'.zst' * compress}").write_bytes(
        zstandard.compress(text) if compress else text
    )
    (folder / f"{name}.psam").write_text("#IID\tSEX\n" + "".join(f"{iid}\tNA\n" for iid in bed.iid))
    return str(folder / name)


SPELLINGS["plink2"] = lambda f: {"genotypes": write_pgen(f, "two")}
SPELLINGS["plink2_zst"] = lambda f: {"genotypes": write_pgen(f, "two", compress=True) + ".pgen"}
SPELLINGS["a_list_of_both_formats"] = lambda f: {
    "genotypes": [
        write_pgen(f, "b", slice(70, None)),
        write_bed(f, "a", slice(None, None, -1), slice(70)),
    ]
}


@spelling
def monomorphic_snps_at_position_0(folder):
    with (folder / "genotypes.bim").open("a") as bim, (folder / "genotypes.bed").open("ab") as bed:
        bim.write("0\t.\t0\t0\t0\tG\n" * 2)
        bed.write(b"\xff" * 32)
