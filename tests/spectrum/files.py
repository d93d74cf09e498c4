"""Small Spectrum files for the tests, all made from the synthetic example or from nothing."""

import csv
import io
import re
import zipfile
from functools import cache

from epiloom.spectrum.example import example_pjnz
from epiloom.spectrum.inputs.dp import Dp
from epiloom.spectrum.outputs.archive import pack
from epiloom.spectrum.outputs.tagged import padded_csv

STEM = "Synthetic example"


def unpack(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@cache
def _example():
    return unpack(example_pjnz())


def members():
    """The example's members by suffix: DP, PJN, SPT, SPU, ep1, ep4, TYP, xml."""
    return {name.rpartition(".")[2]: data for name, data in _example().items()}


def write_pjnz(path, **changed):
    """The example with some members replaced, or for None left out."""
    path.write_bytes(pack({f"{STEM}.{key}": data for key, data in (members() | changed).items() if data is not None}))
    return path


def replaced(suffix, old, new, count=1):
    data = members()[suffix]
    assert old.encode() in data
    return data.replace(old.encode(), new.encode(), count)


def without_tags(*tags):
    data = members()["DP"]
    for tag in tags:
        data, count = re.subn(rf"<{tag}>.*?<End>,*\r\n".encode(), b"", data, flags=re.DOTALL)
        assert count == 1
    return data


def block(tag, *rows):
    """A tag whose first row is the <Value> row. A row is its data, or a tuple of its note and its data."""
    noted = [row if isinstance(row, tuple) else ("", row) for row in rows]
    lines = [["", "" if at else "<Value>", note, *data] for at, (note, data) in enumerate(noted)]
    return [[f"<{tag}>"], ["", "A note, with a comma"], *lines, ["<End>"]]


def dp_bytes(*blocks, years=(2000, 2002)):
    head = [
        ["Tag", "Description", "Notes", "Data"],
        *block("FirstYear MV2", [years[0]]),
        *block("FinalYear MV2", [years[1]]),
    ]
    return padded_csv([*head, *(row for one in blocks for row in one)])


def dp_of(*blocks, years=(2000, 2002)):
    return Dp(dp_bytes(*blocks, years=years), "test.DP")


def resaved(data, *, encoding="utf-8-sig", newline="\r\n", delimiter=",", decimal=".", quote_all=False):
    """A member as a spreadsheet in another locale would save it."""
    rows = csv.reader(io.StringIO(data.decode("utf-8-sig"), newline=""))
    text = io.StringIO(newline="")
    writer = csv.writer(
        text, delimiter=delimiter, lineterminator=newline, quoting=csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL
    )
    writer.writerows(
        [cell.replace(".", decimal) if re.fullmatch(r" *-?\d+\.[\deE-]+", cell) else cell for cell in row]
        for row in rows
    )
    return text.getvalue().encode(encoding)


def java(body):
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<java class="java.beans.XMLDecoder">{body}</java>'.encode()


def prop(name, value):
    return f'<void property="{name}">{value}</void>'


def array(kind, length, entries):
    tag = "string" if "String" in kind else kind
    parts = (
        f'<void index="{at}">{value if "[" in kind else f"<{tag}>{value}</{tag}>"}</void>'
        for at, value in entries.items()
    )
    return f'<array class="{kind}" length="{length}">{"".join(parts)}</array>'
