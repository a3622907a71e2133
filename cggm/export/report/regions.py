"""The data of each gene's two figures in the look-up. They hold nothing of any one individual."""

import base64
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm._util.processes import forked_map
from cggm.export.layers import Layers
from cggm.export.regions import LINKAGE_LIMITS
from cggm.export.regions.by_genotype import ByGenotype, genotype_names
from cggm.export.regions.choice import Region, signal_regions
from cggm.export.regions.denoised import with_denoised
from cggm.export.regions.tracks import Track, Tracks
from cggm.findings.slopes import UnitVectors
from cggm.study.places import UNPLACED
from cggm.summary import Summary

FEWEST_IN_BOX = 10  # of fewer samples, the quantiles would give their values away
_QUANTILES = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
_STEPS_PER_SD = 20  # quantiles are rounded, so that none is one sample's exact value
_ALL_POINTS = 600_000  # about 3 MB
_TRACK_POINTS = 30, 600  # the least and the most that a track keeps
_TASKS_PER_PROCESS = 4
# regions.js unpacks these: the position and the score as shares of their ranges, and the look.
_POINT = np.dtype([("x", "<u2"), ("y", "u1"), ("look", "u1")])
_LEAD_LOOK = len(LINKAGE_LIMITS) + 1  # after the colours of linkage
_LOOKS_PER_SET = 8
_MAX_SETS = 31


def region_tables(
    layers: Layers, summary: Summary, outdir: Path, threads: int
) -> dict[str, pd.DataFrame]:
    """The `regions`, in the order of their signals; and the `tracks` of each `region`."""
    study = layers.study
    window, data = study.cis_window(summary.settings.cis_window), UnitVectors.of(study)
    regions = signal_regions(study, layers.genes.signals, window)
    regions = with_denoised(study, data, regions, window)
    tracks, groups = Tracks(layers, data, list(summary.gwas or ()), outdir), ByGenotype(study, data)
    most = int(np.clip(_ALL_POINTS / max(tracks.count(regions), 1), *_TRACK_POINTS))
    sd = study.genes.sd.to_numpy()

    def describe(batches: list[list[int]]) -> tuple[list[Any], list[Any]]:
        region_rows, track_rows = [], []
        for batch in batches:
            some = [regions[k] for k in batch]
            steps = sd[[region.lead.j for region in some]] / _STEPS_PER_SD
            copies, expression = groups.of(some)
            counts, boxes = _boxes(copies, expression / steps[:, None])
            for n, (k, own) in enumerate(zip(batch, tracks.of(some, most), strict=True)):
                span = own[0].position[[0, -1]].tolist()
                region_rows.append(_region_row(k, some[n], span, steps[n], counts[n], boxes[n]))
                track_rows += [_track_row(k, track, span) for track in own]
        return region_rows, track_rows

    batches, tasks = list(tracks.batches(regions)), threads * _TASKS_PER_PROCESS
    parts = forked_map(describe, [batches[k::tasks] for k in range(tasks)], threads)
    columns = {
        "regions": "region chrom start end given genotypes step counts boxes",
        "tracks": "region gwas denoised pp_shared stronger_hits hit variants top points",
    }
    return {
        name: pd.DataFrame(
            [row for part in parts for row in part[k]], columns=names.split()
        ).sort_values("region", kind="stable")
        for k, (name, names) in enumerate(columns.items())
    }


def _boxes(copies: Array, values: Array) -> tuple[Array, Array]:
    """Each row's count of each genotype (rows × 3), and their quantiles (rows × 3 × 5)."""
    counts, boxes = (
        np.zeros((len(copies), 3), int),
        np.zeros((len(copies), 3, len(_QUANTILES)), int),
    )
    for genotype in range(3):
        has_it = copies == genotype
        counts[:, genotype] = has_it.sum(1)
        ascending = np.sort(np.where(has_it, values, values.max()), axis=1)
        ranks = _QUANTILES * (counts[:, genotype, None] - 1).clip(min=0)
        below, above = (
            np.take_along_axis(ascending, f(ranks).astype(int), 1) for f in (np.floor, np.ceil)
        )
        boxes[:, genotype] = np.rint(below + (above - below) * (ranks % 1))
    return counts, boxes


def _region_row(
    index: int, region: Region, span: list[int], step: float, counts: Array, boxes: Array
) -> tuple[Any, ...]:
    chrom = "" if region.contig == UNPLACED else region.chrom
    shown: list[list[int]] = [
        box if n >= FEWEST_IN_BOX else [] for n, box in zip(counts, boxes.tolist(), strict=True)
    ]
    return (
        index,
        chrom,
        *span,
        bool(region.given),
        genotype_names(region),
        float(step),
        counts.tolist(),
        shown,
    )


def _track_row(region: int, track: Track, span: list[int]) -> tuple[Any, ...]:
    points, top = np.zeros(len(track.score), _POINT), max(float(track.score.max()), 1.0)
    points["x"] = np.rint((track.position - span[0]) / max(span[1] - span[0], 1) * 0xFFFF)
    points["y"] = np.rint(track.score / top * 0xFF)
    colour = np.where(track.is_lead, _LEAD_LOOK, np.digitize(track.r2, LINKAGE_LIMITS))
    points["look"] = colour + _LOOKS_PER_SET * track.credible_set.clip(max=_MAX_SETS)
    packed = base64.b64encode(points.tobytes()).decode()
    hit = next(iter(np.flatnonzero(track.is_hit).tolist()), None)
    test = track.pp_shared, track.has_stronger_hits or None, hit
    return region, track.gwas or None, track.is_denoised or None, *test, track.variants, top, packed
