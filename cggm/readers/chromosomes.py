"""Chromosome names, which two files seldom spell alike."""

import re
from collections.abc import Iterable

_ONES = ["", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX"]
_ROMAN = {"X" * (k // 10) + _ONES[k % 10]: str(k) for k in range(1, 40)}
_PLINK_CODES = {"23": "X", "24": "Y", "25": "XY", "26": "MT"}
_UNPLACED = ("", "0", ".", "NA", "-")


def _bare(name: str) -> str:
    bare = re.sub(r"^CHR(OM(OSOME)?)?[_ ]?", "", name.strip().upper())
    if re.fullmatch(r"[0-9]{1,9}(\.0+)?", bare):
        return str(int(float(bare)))
    return "MT" if bare in ("M", "MITO") else bare


def keys(names: Iterable[str], reference: Iterable[str] = ()) -> dict[str, str]:
    """Each name's plain form, "" if it is unplaced, as the `reference` keys would spell it."""
    known = set(reference)
    plain = {name: _bare(name) for name in set(names)}
    # X is ten only among Roman numerals that reach that far: yeast, but not the worm.
    roman = {int(_ROMAN[key]) for key in plain.values() if key in _ROMAN and key != "X"}
    ten = max(roman, default=0) > 5 or (
        "10" in known and not {"X", "23"} & known and set(plain.values()) == {"X"}
    )
    for name, key in plain.items():
        if key in _UNPLACED:
            plain[name] = ""
        elif key != "X" or ten:
            plain[name] = _ROMAN.get(key, key)
    # PLINK's numbers for X, Y and MT hold only where they are not autosomes, as they are in cattle.
    own = set(plain.values())
    if not any(key.isdigit() and int(key) > 26 for key in own | known):
        for number, letter in _PLINK_CODES.items():
            for mine, theirs in ((number, letter), (letter, number)):
                if theirs in known and mine not in known and theirs not in own:
                    plain = {name: theirs if key == mine else key for name, key in plain.items()}
    return plain


def sort_key(key: str) -> tuple[int, int, str]:
    """Numbers first, then names, then the unplaced."""
    return (0, int(key), "") if key.isascii() and key.isdigit() else (1 if key else 2, 0, key)
