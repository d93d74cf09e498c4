"""Packing members into a zip."""

import io
import zipfile
from collections.abc import Mapping

from epiloom.spectrum.inputs.archive import Archive

_UTF8_NAME = 0x800


class _Entry(zipfile.ZipInfo):
    """Keeps the bytes of a name that is in a Windows code page. zipfile would respell it as UTF-8, by guess."""

    legacy_name = False

    def _encodeFilenameFlags(self) -> tuple[bytes, int]:
        if self.legacy_name or self.filename.isascii():
            return self.filename.encode("cp437"), self.flag_bits
        return self.filename.encode("utf-8"), self.flag_bits | _UTF8_NAME


def pack(members: Mapping[str, bytes]) -> bytes:
    """A new archive. It holds no clock time, so the same members give the same bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def repack(source: Archive, changed: Mapping[str, bytes]) -> bytes:
    """The archive with some members replaced. Every entry keeps its name, place, date and attributes."""
    if not changed:
        return source.data
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.comment = source.zip.comment
        for old in source.entries:
            new = _Entry(old.filename, old.date_time)
            new.legacy_name = not old.flag_bits & _UTF8_NAME and old.filename == old.orig_filename
            new.comment, new.create_system, new.external_attr = old.comment, old.create_system, old.external_attr
            data = changed[old.filename] if old.filename in changed else source.read(old)
            archive.writestr(new, data, old.compress_type)
    return buffer.getvalue()
