"""An awkward table of traits gives each of a study's samples the values that were written."""

import numpy as np
import pandas as pd
import pytest

from cggm.settings.for_jobs import TableSettings
from cggm.traits.load import load_traits
from tests.support.helpers import prepare
from tests.support.studies import two_populations, write_study

SAMPLES = 60


def with_row_numbers(traits):
    return traits.set_axis(range(1, SAMPLES + 1)).to_csv()


def with_family_ids_and_a_stranger_first(traits):
    rows = traits.set_axis(700 + traits.mouse // 4).to_csv(header=False, sep=" ", na_rep="-9")
    return "900 900 0.5 1.5\n" + rows


def as_fam_file(traits):
    pedigree = pd.DataFrame({"father": 0, "mother": 0, "sex": 1 + np.arange(SAMPLES) % 2})
    columns = [traits.mouse, traits.mouse, pedigree, traits[["weight", "length"]]]
    return pd.concat(columns, axis=1).to_csv(header=False, index=False, sep=" ", na_rep="-9")


def with_a_code_for_missing(traits):
    return traits.to_csv(index=False, na_rep="9999")


def with_thousands_separators(traits):
    return traits.assign(weight=traits.weight.map("{:,.1f}".format)).to_csv(index=False, sep="\t")


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    """A function that reads the traits in a layout, and their values. The mice are numbered."""
    folder, random = tmp_path_factory.mktemp("numbered"), np.random.default_rng(0)
    y = random.standard_normal((SAMPLES, 12))
    config = write_study(folder, *two_populations(random, SAMPLES, 40)[:3], y)
    fam = "".join(f"{k} {k} 0 0 0 -9\n" for k in range(1, SAMPLES + 1))
    (folder / "genotypes.fam").write_text(fam)
    genes = pd.DataFrame(y, range(1, SAMPLES + 1)).add_prefix("g")
    genes.T.rename_axis("gene").to_csv(config["expression"], sep="\t")
    values = y[:, :2] + 0.3 * random.standard_normal((SAMPLES, 2))
    traits = pd.DataFrame({"mouse": genes.index, "weight": (2000 + 200 * values[:, 0]).round(1)})
    traits["length"] = np.where(np.arange(SAMPLES) % 10, (9 + values[:, 1]).round(3), np.nan)
    traits = traits.sample(frac=1, random_state=0, ignore_index=True)

    study = prepare(config, folder / "out")

    def read(spell):
        path = folder / ("traits.fam" if spell is as_fam_file else "traits.txt")
        path.write_text(spell(traits))
        return load_traits(str(path), TableSettings(), study).fitted.values.to_numpy()

    ids = study.frame("samples")["sample"].astype(int)
    return read, traits.set_index("mouse").loc[ids].to_numpy()


@pytest.mark.parametrize(
    "spell",
    [
        with_row_numbers,
        with_family_ids_and_a_stranger_first,
        as_fam_file,
        with_a_code_for_missing,
        with_thousands_separators,
    ],
)
def test_the_layout_changes_nothing(reader, spell):
    read, written = reader
    np.testing.assert_array_equal(read(spell), written)
