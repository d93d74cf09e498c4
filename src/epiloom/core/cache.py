"""The per-user folder for compiled kernels and generated examples."""

import hashlib
import os
from functools import cache
from pathlib import Path

PACKAGE_FOLDER = Path(__file__).parent.parent


def cache_folder() -> Path:
    """``EPILOOM_CACHE_DIR``, else ``NUMBA_CACHE_DIR``, else the user's cache folder. It may not be writable."""
    if chosen := os.environ.get("EPILOOM_CACHE_DIR"):
        return Path(chosen)
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen) / "epiloom"
    from platformdirs import user_cache_path

    return user_cache_path("epiloom", appauthor=False)


@cache
def kernel_digest(subpackage: str) -> str:
    """A hash of every source file, in the subpackage and in ``core``, that can shape compiled code.

    Numba's own cache looks at one file only, so it misses an edit to a callee or to a constant.
    """
    digest = hashlib.sha256()
    core = [PACKAGE_FOLDER / "core" / f"{name}.py" for name in ("digits", "jit", "rng", "state")]
    for path in [*core, *sorted((PACKAGE_FOLDER / subpackage).rglob("*.py"))]:
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
