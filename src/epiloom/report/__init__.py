"""Reports and exports of any result."""

from typing import TYPE_CHECKING

from epiloom.core.lazy import lazy_exports

if TYPE_CHECKING:
    from epiloom.report.export import export_tables
    from epiloom.report.page import write_report

__all__ = ["export_tables", "write_report"]
__getattr__ = lazy_exports(__name__, {"export": ["export_tables"], "page": ["write_report"]})
