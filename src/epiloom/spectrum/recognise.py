"""Telling Spectrum's files from others, by their content."""

import re
import zipfile
from pathlib import Path

from epiloom.core.text import peek_text

KINDS = ("dp", "pjn", "xml", "spt", "spu", "ep1", "ep3", "ep4", "ep5", "typ")

_TAGGED = r'\A\s*"?Tag"?\s*[,;\t]\s*"?Description'
# The first kind whose patterns all occur wins.
_SIGNS = (
    ("pjn", (_TAGGED, r'^"?<Projection (General|Parameters)>')),
    ("ep5", (_TAGGED, r'^"?PROJNAME')),
    ("dp", (_TAGGED, r'^"?<')),
    ("xml", (r"java\.beans\.XMLDecoder", r"epp\d*\.core\.")),
    ("spu", (r"\A\s*EPP +[\d.,]+ +\d", r"^\s*BASEYEAR")),
    ("spt", (r"\A\s*EPP +\d", r"^\s*BASEYEAR")),
    ("ep1", (r"^\s*COUNTRY\s*[,;\t]", r"^\s*(POPSTART|FIRSTPROJYR)")),
    ("ep3", (r"^\s*CD4LOWLIMITS\s*[,;\t]", r"^\s*(LAMBDA|MU)\s*[,;\t]")),
    ("ep4", (r"^\s*CD4LOWLIMITS\s*[,;\t]",)),
    ("typ", (r"\A\s*(GENERALI[SZ]ED|CONCENTRATED)\s*(//.*)?\s*\Z",)),
)


def kind_of_text(head: str) -> str | None:
    """Which member of a PJNZ file starts with this text."""
    flags = re.IGNORECASE | re.MULTILINE
    return next((kind for kind, signs in _SIGNS if all(re.search(sign, head, flags) for sign in signs)), None)


def is_spectrum_file(path: Path) -> bool:
    """A PJNZ file, a zip of them, or a loose member. A damaged one counts by its name, so that it gets a message."""
    try:
        if not path.is_file():
            return False
        if path.suffix.lower() == ".pjnz":
            return True
        with path.open("rb") as file:
            if file.read(2) != b"PK":
                return kind_of_text(peek_text(path, 16384)) is not None
        with zipfile.ZipFile(path) as archive:
            return any(name.lower().endswith((".pjnz", ".dp", ".pjn")) for name in archive.namelist())
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False
