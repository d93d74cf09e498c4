"""ExaEpi: a census-based agent model of respiratory disease, and tools for its plotfiles."""

from typing import TYPE_CHECKING

from epiloom.core.lazy import lazy_exports

if TYPE_CHECKING:
    from epiloom.exaepi.example import write_region
    from epiloom.exaepi.reader.result import ExaEpiResult
    from epiloom.exaepi.tools.counts import aggregate
    from epiloom.exaepi.tools.maps import frames

__all__ = ["ExaEpiResult", "aggregate", "frames", "write_region"]
__getattr__ = lazy_exports(
    __name__,
    {
        "example": ["write_region"],
        "reader.result": ["ExaEpiResult"],
        "tools.counts": ["aggregate"],
        "tools.maps": ["frames"],
    },
)
