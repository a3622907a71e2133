"""Hotspots with and without a mediator, planted in a simulated study."""

import cggm
from tests.support.helpers import analyse, inputs
from tests.validation.measures.planted import judge_hotspots
from tests.validation.measures.planting import PlantedStudy


def mediators_named(folder, seed):
    cggm.simulate.study(300, 1500, 240, effect=0, seed=seed).write(folder)
    files = inputs(folder)
    study = PlantedStudy.of(files["genotypes"], files["expression"], seed)
    study.plant_direct_hotspot()
    study.plant_mediated_hotspot()
    config = study.write(folder / "planted") | {"confidence": {"permutations": 10}}
    return judge_hotspots(study, analyse(config, folder / "out"))
