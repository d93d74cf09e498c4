"""AMReX's HDF5 output: ``pltNNNNN.h5`` for communities, and ``pltNNNNN/agents/agents.h5``."""

import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from epiloom.exaepi.outputs.fields import Plot
from epiloom.exaepi.outputs.plotfile import PARTICLE_VERSION, PLOTFILE_VERSION

GZIP_LEVEL = 3
AGENTS_PER_CHUNK = 8192

_BOX = np.dtype([(name, "<i4") for name in ("lo_i", "lo_j", "hi_i", "hi_j")])
_CENTRING = np.dtype([("i", "<i4"), ("j", "<i4")])


def write_hdf5(community_path: Path, folder: Path, plot: Plot) -> None:
    with _new_file(community_path, plot, PLOTFILE_VERSION) as file:
        _write_communities(file, plot)
    (folder / "agents").mkdir(parents=True)
    with _new_file(folder / "agents" / "agents.h5", plot, PARTICLE_VERSION) as file:
        _write_agents(file, plot)


class _Disk(io.FileIO):
    """Keeps a failed write, as on a full disk, from HDF5: the library cannot close a file after one."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        left = memoryview(data).cast("B")
        try:
            while left and self.failure is None:
                left = left[super().write(left) :]
        except OSError as error:
            self.failure = error
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        return super().truncate(size) if self.failure is None else size or 0


@contextmanager
def _new_file(path: Path, plot: Plot, version: str) -> Iterator[h5py.File]:
    with _Disk(path, "w+") as disk:
        with h5py.File(disk, "w") as file:
            _describe(file, version_name=version, finest_level=0)
            _describe(file.create_group("Chombo_global"), SpaceDim=2)
            file.create_group("level_0")["boxes"] = np.array([tuple(box) for box in plot.boxes], _BOX)
            yield file
        if disk.failure:
            raise disk.failure


def _describe(node: Any, **attributes: Any) -> None:
    """As AMReX: text is fixed-length bytes, and a number is an array of one."""
    for name, value in attributes.items():
        if isinstance(value, str):
            node.attrs[name] = np.array(value.encode(), f"S{len(value) + 1}")
        else:
            node.attrs[name] = np.atleast_1d(np.int32(value) if isinstance(value, int) else value)


def _write_communities(file: h5py.File, plot: Plot) -> None:
    grid, fields, level, time = plot.grid, plot.community_fields(), file["level_0"], float(plot.day)
    _describe(file, plotfile_type="VanillaHDF5", num_components=len(fields), num_levels=1, dim=2, time=time)
    _describe(file, coordinate_system=0, **{f"component_{number}": name for number, name in enumerate(fields)})
    _describe(level, Vec_dx=grid.cell_size, dx=grid.cell_size[0], prob_lo=(0.0, 0.0), prob_hi=(1.0, 1.0), time=time)
    _describe(level, domain_type=np.zeros(2, np.int32), ngrid=len(plot.boxes), ngrow=0, ref_ratio=1, steps=plot.day)
    level.attrs["prob_domain"] = np.array(tuple(grid.domain), _BOX)
    cells = [grid.cells(box) for box in plot.boxes]
    level["boxcenter"] = np.zeros(len(cells), _CENTRING)
    level["data:offsets=0"] = np.cumsum([0, *map(len, cells)], dtype=np.int64)
    order = np.concatenate(cells)
    for number, values in enumerate(fields.values()):
        level.create_dataset(f"data:datatype={number}", data=values[order], compression=GZIP_LEVEL, shuffle=True)


def _write_agents(file: h5py.File, plot: Plot) -> None:
    agents, level = plot.region.agents, file["level_0"]
    _describe(file, nparticles=np.int64(agents), maxnextid=np.int64(agents + 1))
    _describe(file, num_component=len(plot.integers) + len(plot.reals))
    for kind, fields in (("int", plot.integers), ("real", plot.reals)):
        _describe(file, **{f"num_component_{kind}": len(fields)})
        _describe(file, **{f"{kind}_component_{number}": field.name for number, field in enumerate(fields, 2)})
    _describe(level, ngrids=len(plot.boxes))
    level["nparticles_grid"] = np.array([plot.agents_in(box) for box in plot.boxes], np.int32)
    tables = (
        _Chunks(level, "data:datatype=0", agents, 2 + len(plot.integers), "<i4"),
        _Chunks(level, "data:datatype=1", agents, 2 + len(plot.reals), "<f4"),
    )
    for box in plot.boxes:
        for rows in plot.agent_rows(box):
            for table, values in zip(tables, rows):
                table.append(values)
    for table in tables:
        table.finish()


class _Chunks:
    """A flat, gzipped dataset that is written one whole chunk at a time, so that none is read back."""

    def __init__(self, group: h5py.Group, name: str, rows: int, width: int, dtype: str) -> None:
        length = width * min(rows, AGENTS_PER_CHUNK)
        self.dataset = group.create_dataset(name, (rows * width,), dtype, chunks=(length,), compression=GZIP_LEVEL)
        self.pending, self.chunk_bytes, self.written = bytearray(), 4 * length, 0

    def append(self, values: Any) -> None:
        self.pending += values.tobytes()
        while len(self.pending) >= self.chunk_bytes:
            chunk = zlib.compress(self.pending[: self.chunk_bytes], GZIP_LEVEL)
            self.dataset.id.write_direct_chunk((self.written // 4,), chunk)
            del self.pending[: self.chunk_bytes]
            self.written += self.chunk_bytes

    def finish(self) -> None:
        self.append(np.zeros(-len(self.pending) % self.chunk_bytes, np.uint8))
