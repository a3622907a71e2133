"""Choosing the column, or the row, whose cells name a table's samples.

Where samples are numbered, row numbers, family IDs and the like can all pass for their IDs, and a
wrong choice gives every value to the wrong individual. So every way of reading is weighed. If two
both match and differ, and no heading tells them apart, the table is refused.
"""

import re
from collections import Counter
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.readers.tables.table import Table, name_key
from cggm.readers.text.numbers import is_missing, is_number

# A function that counts how many of some labels are sample IDs of the study.
SampleCounter = Callable[[list[str]], int]

HEADER = -1  # the `place` of IDs that are in the header
ID_HEADING = re.compile(
    r"(iid|id|sample|individual|subject|participant|donor|patient|person|animal|mouse)(id|name)?"
)
_INDEX_HEADINGS = "", "x", "index", "row", "no", "unnamed0"
_FAMILY_HEADINGS = "fid", "family", "familyid", "famid"
# In a wider table, IDs are sought only in the leading columns, the last, and under an ID's heading.
_MAX_FULLY_SEARCHED_COLUMNS = 100
_LEADING_COLUMNS = 4
_LEADING_ROWS = 3  # below the header, in which IDs are also sought
_MIN_RIVAL_MATCH_SHARE = 0.1  # a way with this share of the best way's matches competes with it
_MIN_ROW_MATCH_SHARE = 0.9  # of the header's matches, for a row without an ID's heading to count


class _Claim(IntEnum):
    """What a heading says of its cells' being the samples' IDs."""

    FAMILY = 0
    NONE = 1
    LIKELY = 2
    CERTAIN = 3


class Labels(NamedTuple):
    """One way to read the samples' IDs: down a column, or along the header or a row."""

    ids: list[str]
    place: int  # the column or the row, or HEADER
    heading: str
    name: str  # for messages
    matches: int
    sure: bool = True  # false for numbers that may well be measurements
    with_family: bool = False  # whether the genotypes bear out that its neighbour is the FID

    def claim(self) -> _Claim:
        key = name_key(self.heading)
        if key == "iid" or self.with_family:
            return _Claim.CERTAIN
        if key in _FAMILY_HEADINGS:
            return _Claim.FAMILY
        if self.place == HEADER:
            is_named = bool(ID_HEADING.fullmatch(key)) and not counts_up(self.ids)
            return _Claim.LIKELY if is_named or not all(map(str.isdigit, self.ids)) else _Claim.NONE
        is_counter = key == "id" and counts_up(self.ids)
        return _Claim.LIKELY if ID_HEADING.fullmatch(key) and not is_counter else _Claim.NONE


def counts_up(cells: list[str]) -> bool:
    """Whether these are the whole numbers in order, from 0 or 1."""
    return any(cells == list(map(str, range(first, first + len(cells)))) for first in (0, 1))


def is_row_number(table: Table, column: int) -> bool:
    """Whether a column is an index as R and pandas write it: unnamed whole numbers."""
    unnamed = name_key(table.header[column]) in _INDEX_HEADINGS
    return unnamed and all(cell.isdigit() for cell in table.text(column))


def _repeats(ids: list[str]) -> bool:
    given = list(filter(None, ids))
    return len(set(given)) < len(given)


def _of_study(ids: list[str], count: SampleCounter) -> list[str]:
    """The IDs, less the repeats of any that name no sample of the study, as a control well's."""
    foreign = {name for name, times in Counter(ids).items() if times > 1 and not count([name])}
    return [name for name in ids if name not in foreign]


def _with_neighbours(
    way: Labels, before: list[str] | None, sids: list[str] | None, count: SampleCounter
) -> Labels:
    """Join the IDs to the family IDs `before` them, or to their SIDs, if more then match."""
    joined = [[before, way.ids]] if before else []
    if sids:
        joined += [[way.ids, sids], *([*parts, sids] for parts in joined)]
    for parts in joined:
        ids = list(map("_".join, zip(*parts, strict=True)))
        if (matches := count(ids)) >= max(way.matches, 1):
            ids = ids if matches > way.matches or _repeats(way.ids) else way.ids
            way = way._replace(ids=ids, matches=matches, sure=True, with_family=True)
    return way


def down_columns(table: Table, count: SampleCounter) -> list[Labels]:
    """Every way to read sample IDs down a column."""
    keys, ways = [name_key(name) for name in table.header], []
    sids = table.text(keys.index("sid")) if "sid" in keys else None
    for k, heading in enumerate(table.header):
        named = bool(ID_HEADING.fullmatch(keys[k]))
        if not (
            named
            or k < _LEADING_COLUMNS
            or k == len(keys) - 1
            or len(keys) <= _MAX_FULLY_SEARCHED_COLUMNS
        ):
            continue
        ids = table.text(k)
        # Numbers may be IDs after row numbers, or after family IDs in a file without a header.
        second = k == 1 and not _repeats(ids) and (is_number(heading) or is_row_number(table, 0))
        third = k == 2 and is_number(heading) and counts_up([table.header[0], *table.text(0)])
        has_text = not all(is_number(cell) or is_missing(cell) for cell in ids)
        sure = k == 0 or named or second or third or has_text
        name = f"column {k + 1}" + (f" ({heading})" if heading and not is_number(heading) else "")
        way = Labels(ids, k, heading, name, count(ids), sure)
        may_follow_family = k == 1 or (k > 0 and keys[k - 1] in _FAMILY_HEADINGS)
        before = table.text(k - 1) if may_follow_family else None
        ways.append(_with_neighbours(way, before, sids if keys[k] == "iid" else None, count))
    return ways


def along_rows(table: Table, count: SampleCounter) -> list[Labels]:
    """Every way to read sample IDs across the table. The first cell of a line is its heading."""
    first, *ids = table.header
    ways = [Labels(ids, HEADER, first, "the header", count(ids))]
    for k in range(min(_LEADING_ROWS, len(table.lines))):
        heading, *cells = table.row(k)
        named = bool(ID_HEADING.fullmatch(name_key(heading)))
        way = Labels(cells, k, heading, f"the row {heading!r}", count(cells), named)
        way = _with_neighbours(way, ids if named else None, None, count)
        if named or way.matches >= _MIN_ROW_MATCH_SHARE * ways[0].matches:
            ways.append(way)
        ids = cells
    return ways


def named_by_user(
    table: Table, columns: list[Labels], rows: list[Labels], given: str, count: SampleCounter
) -> Labels | None:
    """The way that `sample_column` names: by heading, else by number. None if there is none."""
    places = [k for k, heading in enumerate(table.header) if heading == given]
    if given.isdecimal() and 0 < int(given) <= len(table.header):
        # In a first line of numbers, which may be data, a number is not meant as a heading.
        places.insert(0 if is_number(table.header[-1]) else len(places), int(given) - 1)
    for k in places[:1]:
        ids = table.text(k)
        way = next((way for way in columns if way.place == k), None)
        if (way := way or Labels(ids, k, table.header[k], f"column {k + 1}", count(ids))).matches:
            return way
    named = (
        way for way in rows if given == way.heading or (given, way.place) == ("header", HEADER)
    )
    return next((way for way in named if way.matches), None)


def choose(table: Table, ways: list[Labels], setting: str, count: SampleCounter) -> Labels:
    """The one way that is plainly meant. Raises InputError, naming the `setting`, if none is."""
    most = max(way.matches for way in ways if way.sure)
    contenders = [way for way in ways if way.matches >= max(_MIN_RIVAL_MATCH_SHARE * most, 1)]
    own_ids = [(way, _of_study(way.ids, count) if way.sure else way.ids) for way in contenders]
    plausible = [way for way, ids in own_ids if not _repeats(ids)]
    # A repeated ID in the best way is a mistake, which matching reports with its line.
    plausible += [way for way, ids in own_ids if _has_stray_repeats(ids) and way.matches == most]
    contenders = plausible or [max(contenders, key=lambda way: (way.sure, way.matches))]
    ranked = sorted(contenders, key=lambda way: (way.claim(), way.sure), reverse=True)
    best = ranked[0]
    for other in ranked[1:]:
        outweighs = other.matches > 2 * best.matches and not all(map(str.isdigit, other.ids))
        if _differ(best, other) and (other.claim() == best.claim() or outweighs):
            _refuse(table, setting, *sorted((best, other), key=lambda way: way.place))
    # Row numbers and family IDs come before the IDs, so of leading copies the last is meant.
    for copy in contenders:
        is_later = best.place < copy.place < _LEADING_ROWS
        if is_later and copy.ids == best.ids and best.claim() < _Claim.CERTAIN:
            best = copy._replace(sure=best.sure or copy.sure)
    if not best.sure:
        _refuse(table, setting, ways[0], best)
    if best.claim() == _Claim.NONE and counts_up(best.ids):
        _check_not_an_index(table, ways, best, setting)
    return best


def _has_stray_repeats(ids: list[str]) -> bool:
    """Whether a few IDs repeat, as by mistake, rather than many, as families' do."""
    return _repeats(ids) and len(set(ids)) > 0.9 * len(ids)


def _differ(a: Labels, b: Labels) -> bool:
    """Whether two ways give other IDs, rather than the same ones with or without the family's."""
    return not all(
        x == y or x.endswith(f"_{y}") or y.endswith(f"_{x}")
        for x, y in zip(a.ids, b.ids, strict=True)
    )


def _check_not_an_index(table: Table, ways: list[Labels], best: Labels, setting: str) -> None:
    """Refuse numbers in order if they look like an index beside IDs that do not match."""
    if best.place != HEADER and name_key(best.heading) not in _INDEX_HEADINGS:
        return
    for other in ways:
        is_text = not any(map(is_number, other.ids)) and not _repeats(other.ids)
        if (other.claim() >= _Claim.LIKELY or is_text) and _differ(best, other):
            _refuse(table, setting, best, other)
    if best.ids[0] == "0" and best.matches < len(best.ids):
        raise InputError(
            f"{table.path}: {best.name} counts from 0, as pandas' index does, so it may not name "
            f"the samples. Write their IDs; or, if these are they, set {setting} to {_value(best)}."
        )


def _refuse(table: Table, setting: str, first: Labels, second: Labels) -> None:
    ways = " or ".join(f"{way.name}, with {first_few(way.ids)}," for way in (first, second))
    raise InputError(
        f"{table.path}: the samples could be named by {ways} and the two differ. "
        f"Set {setting} to {_value(first)} or {_value(second)}."
    )


def _value(way: Labels) -> str:
    """What `sample_column` must be to choose this way."""
    if way.place == HEADER:
        return "header"
    return str(way.place + 1) if way.name.startswith("column") else way.heading
