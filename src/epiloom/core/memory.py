"""Refusing work that cannot fit in memory, before it starts."""

import contextlib
import os
import sys
from pathlib import Path

from epiloom.core.errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_limit_bytes() -> int:
    """The machine's memory, or the lower limit of this process or its container."""
    if sys.platform == "win32":
        import ctypes

        kibibytes = ctypes.c_ulonglong()
        known = ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kibibytes))
        return kibibytes.value * 1024 if known else sys.maxsize
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), resource.getrlimit(resource.RLIMIT_AS)[0]]
    for name in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text(encoding="ascii")))
    return min(limit for limit in limits if limit > 0)


def require_memory(size_bytes: float, what: str, where: str = "") -> None:
    limit = memory_limit_bytes()
    if size_bytes > limit:
        needed, present = size_bytes / 2**30, limit / 2**30
        raise InputError(f"{what} would need about {needed:,.1f} GiB of memory; there are {present:,.1f} GiB", where)
