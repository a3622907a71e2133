"""Lines that are UTF-8, Windows-1252, or UTF-8 with stray bytes of Windows-1252."""

import logging
import re

from cggm._util.files import PathLike

log = logging.getLogger(__name__)

# Windows-1252 leaves five bytes undefined. Names that use them must stay distinct.
_STRAYS = {0xDC00 + k: bytes([k]).decode("cp1252", "backslashreplace") for k in range(128, 256)}
_STRAY = re.compile("[\udc80-\udcff]")
_ACCENT = re.compile("[^\0-\x7f\udc80-\udcff]")
# Windows-1252 spells UTF-8 by chance where a word's last letter meets punctuation, as in CAFÉ’s.
_CHANCE = re.compile(
    rb"(?:(?<=[A-Z\xc0-\xde])[\xc4-\xde]|(?<=[A-Za-z\xc0-\xff])[\xdf-\xe1\xe3-\xf4])[%b]+"
    % "‘’“”«»‹›…–—®™°\xa0".encode("cp1252")
)


class Recoder:
    """Remembers what one file has shown of each encoding."""

    def __init__(self, path: PathLike) -> None:
        self._path = path
        self._utf8 = self._legacy = False

    def as_utf8(self, lines: list[bytes], before: int) -> list[bytes]:
        """`before` lines came earlier in the file."""
        texts = {
            k: line.decode(errors="surrogateescape")
            for k, line in enumerate(lines)
            if not line.isascii()
        }
        self._utf8 = self._utf8 or any(
            _ACCENT.search(_CHANCE.sub(b" ", lines[k]).decode(errors="surrogateescape"))
            for k in texts
        )
        stray = next((k for k, text in texts.items() if _STRAY.search(text)), None)
        if stray is not None and not self._legacy:
            self._legacy = True
            what = "some bytes are not UTF-8, so those were" if self._utf8 else "not UTF-8, so"
            log.warning(
                f"{self._path}, line {before + stray + 1}: {what} read as Windows-1252. "
                "If names look wrong, save the file as UTF-8."
            )
        lines = lines.copy()
        for k, text in texts.items():
            if self._legacy and not self._utf8:
                text = lines[k].decode("cp1252", "backslashreplace")
            elif self._legacy:
                text = text.translate(_STRAYS)
            lines[k] = text.lstrip("\ufeff").replace("\xa0", " ").encode()
        return lines
