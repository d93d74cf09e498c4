"""The per-user folder for compiled kernels and generated examples."""

import hashlib
import os
import re
from functools import cache
from pathlib import Path

PACKAGE_FOLDER = Path(__file__).parent.parent

_IMPORTS_COMPILER = re.compile(rb"\n(?:from|import) (?:numba|epiloom\.core\.jit)\b")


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
    """A hash of every source file of the subpackage, and of each in ``core`` that imports the compiler.

    Numba's own cache looks at one file only, so it misses an edit to a callee or to a constant.
    """
    digest = hashlib.sha256()
    for path in sorted((PACKAGE_FOLDER / "core").rglob("*.py")):
        source = path.read_bytes()
        digest.update(source if _IMPORTS_COMPILER.search(source) else b"")
    for path in sorted((PACKAGE_FOLDER / subpackage).rglob("*.py")) if subpackage != "core" else ():
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
