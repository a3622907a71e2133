"""Blocks of the genome. A block's SNPs are tested with the help of the genes that lie elsewhere.

A gene near a SNP may not help: its own cis effect would pass into every gene that it predicts, and
if it carries the SNP's effect to another gene, it would explain that effect away.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cggm._util.arrays import Array
from cggm._util.index_sets import IndexSets
from cggm._util.stretches import Stretch
from cggm.findings.loci.clumping import linkage_groups
from cggm.study.places import UNPLACED
from cggm.study.prepared_study import Study

_MIN_SNP_SHARE = 0.01  # smaller contigs, such as scaffolds, share a block with those that follow
# A chromosome with more than this share of the genes is cut, into pieces with about this share.
_MAX_GENE_SHARE = 0.25
_PIECE_GENE_SHARE = 0.1
_MARGIN_WINDOWS = 2  # linkage fades slowly, so genes are near a piece this many windows away


class Block(NamedTuple):
    snps: slice
    chromosome: int  # a number that the pieces of one chromosome share
    is_near: Array  # for each gene


def cut_genome(study: Study, window: int) -> list[Block]:
    """Blocks that cover the SNPs in order. Those without a position come last, and are one."""
    places, genes = study.snp_positions, study.genes
    contigs, position = linkage_groups(study, np.arange(len(places))), places.position.to_numpy()
    margin = _MARGIN_WINDOWS * max(window, study.info.linkage.reach)
    blocks = []
    for number, (start, stop) in enumerate(pairwise(_bounds(contigs))):
        keys = [] if contigs[start] == UNPLACED else places.key.iloc[start:stop].unique()
        is_near = genes.key.isin(keys).to_numpy()
        if len(keys) != 1 or is_near.mean() <= _MAX_GENE_SHARE:
            blocks.append(Block(slice(start, stop), number, is_near))
            continue
        shares = np.linspace(0, 1, int(np.ceil(is_near.mean() / _PIECE_GENE_SHARE)), endpoint=False)
        cuts = np.searchsorted(position[start:stop], np.quantile(genes.start[is_near], shares[1:]))
        for first, end in pairwise(np.unique([start, *start + cuts, stop]).tolist()):
            low, high = int(position[first]) - margin, int(position[end - 1]) + margin
            is_beside = ((genes.end >= low) & (genes.start <= high)).to_numpy()
            blocks.append(Block(slice(first, end), number, is_near & is_beside))
    return [_with_genes_near_proxies(block, study.places.cis_snps(window)) for block in blocks]


def _with_genes_near_proxies(block: Block, cis: IndexSets) -> Block:
    is_near = block.is_near.copy()
    is_near[cis.rows_with_any(np.arange(block.snps.start, block.snps.stop))] = True
    return block._replace(is_near=is_near)


def _bounds(contigs: Array) -> list[int]:
    """Where each chromosome, or run of small contigs, starts; and the end."""
    bounds = [0]
    for start in (np.flatnonzero(np.diff(contigs)) + 1).tolist():
        if start - bounds[-1] >= _MIN_SNP_SHARE * len(contigs) or contigs[start] == UNPLACED:
            bounds.append(start)
    return [*bounds, len(contigs)]


def blocks_in(blocks: list[Block], stretch: Stretch) -> list[int]:
    """The numbers of those whose middles lie in this stretch."""
    middles = [(block.snps.start + block.snps.stop) / 2 for block in blocks]
    return [k for k, middle in enumerate(middles) if stretch.holds(middle / blocks[-1].snps.stop)]


def block_of(blocks: list[Block], snps: Array) -> Array:
    """The number of each SNP's block."""
    return np.searchsorted([block.snps.stop for block in blocks], snps, "right")
