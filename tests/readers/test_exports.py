"""Tables as platforms and the tidyverse write them give the study that a plain table gives."""

import re

import numpy as np
import pandas as pd
import pytest

from cggm import InputError
from cggm.pipeline.table_shape import table_shape
from tests.support.cohorts import cohort
from tests.support.helpers import ROOT, prepare


def olink_wide(values):
    names, count = list(values.index), len(values)
    rows = [
        ["My study", "NPX Signature"] + [""] * count,
        ["NPX data"] + [""] * (count + 1),
        ["Panel", *(f"Panel {'AB'[k % 2]}" for k in range(count)), "Panel A"],
        ["Assay", *names, "Plate ID"],
        ["Uniprot ID", *(f"P{10000 + k}" for k in range(count)), ""],
        ["OlinkID", *(f"OID{20000 + k}" for k in range(count)), ""],
        *([sample, *values[sample], "plate1"] for sample in values),
        ["LOD", *[0.2] * count, ""],
        ["Missing Data freq.", *["0%"] * count, ""],
    ]
    return "".join(";".join(map(str, row)) + "\n" for row in rows)


def long(values, **headings):
    return values.reset_index().melt("gene", var_name="sample").rename(columns=headings)


def olink_long(values):
    rows = long(values, sample="SampleID", gene="Assay", value="NPX")
    rows = rows.assign(OlinkID="OID2" + rows.Assay.str[1:], LOD=0.2, QC_Warning="PASS")
    controls = rows[: len(values)].assign(SampleID="CONTROL")
    columns = ["SampleID", "OlinkID", "Assay", "QC_Warning", "LOD", "NPX"]
    return pd.concat([rows, controls, controls])[columns].to_csv(sep=";", index=False)


def olink_parquet(values):
    assays = pd.concat([values, values[:1].set_axis(["Incubation control 1"])]).rename_axis("gene")
    rows = long(assays, sample="SampleID", gene="Assay", value="NPX")
    is_control = rows.Assay.str.contains("control")
    return rows.assign(AssayType=np.where(is_control, "inc_ctrl", "assay"), LOD=None).to_parquet()


def with_control_wells(values):
    return pd.concat([values.T, values.T[:3].set_axis(["buffer"] * 3)]).to_csv(index_label="sample")


EXPORTS = {
    "Olink's wide export": olink_wide,
    "Olink's long export": olink_long,
    "Olink's Parquet export, with a control assay": olink_parquet,
    "a data frame in Parquet": lambda values: values.to_parquet(),
    "one with unnamed row labels": lambda values: values.T.to_parquet(),
    "a tidy table": lambda values: long(values, value="logcpm").to_csv(index=False),
    "a tidy table with a total": lambda values: long(values).to_csv(index=False) + ",Total,12.5\n",
    "repeated control wells": with_control_wells,
}


@pytest.fixture
def study():
    return cohort(samples=30)


@pytest.mark.parametrize("export", EXPORTS)
def test_it_gives_the_plain_tables_values(tmp_path, write, study, export):
    settings = study.write(tmp_path)
    plain = prepare(settings, tmp_path / "plain")
    path = write(EXPORTS[export](study.expression))
    read = prepare(settings | {"expression": str(path)}, tmp_path / "read")
    assert read.genes.gene.tolist() == plain.genes.gene.tolist()
    np.testing.assert_array_equal(read.array("expression"), plain.array("expression"))


def test_a_parquet_file_is_sized_or_refused(tmp_path, write, study):
    stored = study.expression.to_parquet()
    assert table_shape(write(stored))[:2] == (len(study.expression) + 1, 31)
    assert table_shape(path := write(stored[:-100])) is None
    with pytest.raises(InputError, match="a Parquet file, but"):
        prepare(study.write(tmp_path) | {"expression": str(path)}, tmp_path)


def test_a_long_tables_mistakes_are_placed_in_the_file(tmp_path, study):
    settings, rows = study.write(tmp_path), long(study.expression).astype(object)
    mistakes = {
        "line 42, column 3": rows.assign(value=rows.value.mask(rows.index == 40, "oops")),
        "'C0S001' is repeated": pd.concat([rows, rows[12:24]]),
        "any of 'tpm', 'count'": rows.assign(count=rows.value * 2).rename(columns={"value": "tpm"}),
    }
    for words, table in mistakes.items():
        table.to_csv(settings["expression"], sep="\t", index=False)
        with pytest.raises(InputError, match=words):
            prepare(settings, tmp_path)


def test_a_category_in_two_cases_is_pointed_out(tmp_path, study):
    sites = pd.Series(["Porto", "Lyon", "PORTO"] * 10, study.expression.columns, name="site")
    sites.to_csv(tmp_path / "sites.csv", index_label="sample")
    settings = study.write(tmp_path) | {"covariates": str(tmp_path / "sites.csv")}
    warnings = prepare(settings, tmp_path).info.warnings
    assert sum("both 'PORTO' and 'Porto'" in warning for warning in warnings) == 1


def test_the_manuals_recipe_converts_a_cross(tmp_path, study, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings, study.calls[0, 0] = study.write(tmp_path), np.nan
    letters = pd.DataFrame(study.calls.T, study.snps.sid, study.expression.columns)
    letters = letters.map({0: "A", 1: "H", 2: "B"}.get).fillna("-")
    places = study.snps.set_index("sid")[["chromosome", "bp_position"]]
    places.join(letters).to_csv("cross.csv")
    (recipe,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/designs.md").read_text(), re.S)
    exec(recipe)
    read = prepare(settings | {"genotypes": "cross"}, tmp_path)
    copies, called = read.store.calls(np.arange(read.info.snps))
    np.testing.assert_array_equal(np.where(called, copies, np.nan).T, study.calls)
    assert set(read.snps_at(np.arange(read.info.snps)).effect_allele) == {"B"}
