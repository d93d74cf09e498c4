"""Simpact Cyan: a continuous-time, agent-based model of HIV on a network of relationships."""

from typing import TYPE_CHECKING

from epiloom.core.lazy import lazy_exports

if TYPE_CHECKING:
    from epiloom.simpact.wrapper import PySimpactCyan

__all__ = ["PySimpactCyan"]
__getattr__ = lazy_exports(__name__, {"wrapper": ["PySimpactCyan"]})
