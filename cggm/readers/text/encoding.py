"""Converting text to UTF-8 from Windows-1252, or from a mixture of the two."""

import logging
import re

from cggm._util.files import PathLike

log = logging.getLogger(__name__)

# Windows-1252 leaves five bytes undefined. Names that use them must stay distinct.
_CP1252_BY_SURROGATE = {
    0xDC00 + k: bytes([k]).decode("cp1252", "backslashreplace") for k in range(128, 256)
}
_INVALID_BYTE = re.compile("[\udc80-\udcff]")
_VALID_NON_ASCII = re.compile("[^\0-\x7f\udc80-\udcff]")
# Windows-1252 spells UTF-8 by chance where a word's last letter meets punctuation, as in CAFÉ’s.
_ACCIDENTAL_UTF8 = re.compile(
    rb"(?:(?<=[A-Z\xc0-\xde])[\xc4-\xde]|(?<=[A-Za-z\xc0-\xff])[\xdf-\xe1\xe3-\xf4])[%b]+"
    % "‘’“”«»‹›…–—®™°\xa0".encode("cp1252")
)


class Recoder:
    """Converts one file's lines to UTF-8, remembering which encodings it has seen so far."""

    def __init__(self, path: PathLike) -> None:
        self._path = path
        self._seen_utf8 = self._seen_cp1252 = False

    def as_utf8(self, lines: list[bytes], lines_before: int) -> list[bytes]:
        """Return the lines in UTF-8, without byte-order marks or non-breaking spaces.

        The first byte that is not UTF-8 gives a warning, whose line number is offset by
        `lines_before`.
        """
        texts = {
            k: line.decode(errors="surrogateescape")
            for k, line in enumerate(lines)
            if not line.isascii()
        }
        self._seen_utf8 = self._seen_utf8 or any(
            _VALID_NON_ASCII.search(
                _ACCIDENTAL_UTF8.sub(b" ", lines[k]).decode(errors="surrogateescape")
            )
            for k in texts
        )
        first_invalid = next((k for k, text in texts.items() if _INVALID_BYTE.search(text)), None)
        if first_invalid is not None and not self._seen_cp1252:
            self._seen_cp1252 = True
            what = "some bytes are not UTF-8, so those were" if self._seen_utf8 else "not UTF-8, so"
            number = lines_before + first_invalid + 1
            log.warning(
                f"{self._path}, line {number}: {what} read as Windows-1252. "
                "If names look wrong, save the file as UTF-8."
            )
        lines = lines.copy()
        for k, text in texts.items():
            if self._seen_cp1252 and not self._seen_utf8:
                text = lines[k].decode("cp1252", "backslashreplace")
            elif self._seen_cp1252:
                text = text.translate(_CP1252_BY_SURROGATE)
            lines[k] = text.lstrip("\ufeff").replace("\xa0", " ").encode()
        return lines
