"""Which cells name the samples: every layout gives the right values, or a refusal."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cggm import InputError
from cggm.readers.tables.covariates import open_covariates, read_covariates
from cggm.readers.tables.orientation import TableSettings
from cggm.study.samples.matching import SampleIndex
from cggm.traits.read import open_traits, read_traits

N = 24


def index_of(iids, fids="0"):
    columns = {"fid": fids, "iid": iids, "sid": "0", "source": range(len(iids)), "replicate": ""}
    return SampleIndex(pd.DataFrame(columns), "g.fam")


def read(path, index, column=None):
    """Each covariate's values, in the order of the genotypes."""
    layout = index.open(open_covariates, path, TableSettings(sample_column=column))
    matched = index.match(layout)
    index.refuse_repeats(layout, matched.values())
    return [list(c.values) for c in read_covariates(layout, [matched[k] for k in sorted(matched)])]


@settings(max_examples=4 * settings().max_examples)
@given(
    spell=st.sampled_from(["{}", "{}", "100{}", "S{:03}"]),
    heading=st.sampled_from(["IID", "sample", "tag", ""]),
    family=st.sampled_from([None, None, "same", "zero", "pairs", "own"]),
    genotypes_have_families=st.booleans(),
    row_numbers=st.sampled_from([None, None, 0, 1]),
    header=st.booleans(),
    strangers=st.sampled_from([0, 1, 3]),
    transposed=st.booleans(),
    shuffled=st.booleans(),
    separator=st.sampled_from("\t,"),
)
def test_every_layout_gives_the_clean_values_or_a_refusal(tmp_path_factory, **how):
    random, strangers = np.random.default_rng(0), how["strangers"]
    ids = np.array([how["spell"].format(k + 1) for k in range(N + strangers)])
    values = random.standard_normal((2, len(ids))).round(3)
    numbers = {"zero": 0 * np.arange(len(ids)), "pairs": 1 + np.arange(len(ids)) // 2}
    numbers["own"] = 1 + random.permutation(len(ids))
    fids = numbers[how["family"]].astype(str) if how["family"] in numbers else ids
    rows = np.r_[N : len(ids), random.permutation(N) if how["shuffled"] else np.arange(N)]
    columns = [(how["heading"], ids[rows]), ("a", values[0, rows]), ("b", values[1, rows])]
    if how["family"]:
        columns.insert(0, ("FID", fids[rows]))
    if how["row_numbers"] is not None:
        columns.insert(0, ("", how["row_numbers"] + np.arange(len(ids))))
    lines = [[name] * how["header"] + list(map(str, cells)) for name, cells in columns]
    lines = lines if how["transposed"] else zip(*lines, strict=True)
    path = tmp_path_factory.getbasetemp() / "layout.txt"
    path.write_text("".join(how["separator"].join(line) + "\n" for line in lines))

    index = index_of(ids[:N], fids[:N] if how["genotypes_have_families"] else "0")
    try:
        found = read(path, index)
    except InputError:
        is_plain = how["header"] and how["heading"] in ("IID", "sample") and not how["transposed"]
        assert not is_plain
    else:
        assert found == values[:, :N].tolist()


def test_two_readings_that_differ_are_refused_until_the_setting_chooses(write):
    index = index_of([str(k) for k in range(1, 13)])
    path = write(",tag,a\n" + "".join(f"{k},{13 - k},{k}.5\n" for k in range(1, 13)))
    with pytest.raises(InputError, match="Set sample_column.covariates to 1 or 2"):
        read(path, index)
    assert read(path, index, "tag") == read(path, index, "2") == [list(np.arange(12, 0, -1) + 0.5)]
    with pytest.raises(InputError, match="sample_column.covariates is 'ear', but no such"):
        read(path, index, "ear")


def traits_in(path, count):
    layout = index_of([f"S{k}" for k in range(count)]).open(open_traits, path)
    return read_traits(layout, [layout.samples.index(f"S{k}") for k in range(count)], [])


def test_a_first_line_without_genotypes_is_not_a_header(write):
    lines = ["X9 X9 0.25\n", *(f"S{k} S{k} {k + 0.5 if k else -9}\n" for k in range(12))]
    values = traits_in(write("".join(lines)), 12).values
    assert list(values) == ["column 3"] and values.count().item() == 11


def test_the_pedigree_of_a_fam_file_is_no_trait(write):
    path = write("".join(f"f S{k} 0 0 {1 + k % 2} {k}.5 -{k}.25\n" for k in range(12)))
    assert list(traits_in(path, 12).values) == ["column 6", "column 7"]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["-", "+", "NA", "+"], [0, 1, np.nan, 1]),
        (["None", "Present", "", "None"], [0, 1, np.nan, 0]),
        (["case", "control", "-", "case"], [1, 0, np.nan, 1]),
        (["1.5", "None", "-", "2"], [1.5, np.nan, np.nan, 2]),
        (["1,234.5", "2,000", "12", "1,000,000"], [1234.5, 2000, 12, 1e6]),
        (["1.234,5", "2.000", "0,5", "3"], [1234.5, 2000, 0.5, 3]),
    ],
)
def test_a_traits_levels_and_separators(write, cells, expected):
    path = write("sample\tt\n" + "".join(f"S{k}\t{cell}\n" for k, cell in enumerate(cells)))
    np.testing.assert_array_equal(traits_in(path, 4).values.t, expected)
