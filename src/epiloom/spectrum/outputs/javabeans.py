"""XML in the form of ``java.beans.XMLEncoder``, made from plain values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

_TYPES = {bool: "boolean", int: "int", float: "double", str: "string"}


@dataclass(frozen=True)
class Bean:
    """An object of a class in ``epp2011.core.sets``. A list among its properties is filled by ``add``."""

    class_name: str
    identifier: str
    properties: Mapping[str, Any] = field(default_factory=dict)


class Enum(str):
    """The name of a constant."""


def xml_member(root: Bean) -> bytes:
    document = Element("java", {"version": "1.8.0", "class": "java.beans.XMLDecoder"})
    _add(document, root)
    indent(document, " ")
    return tostring(document, "UTF-8", xml_declaration=True) + b"\n"


def _add(parent: Element, value: Any) -> None:
    if isinstance(value, Bean):
        element = SubElement(
            parent, "object", {"class": f"epp2011.core.sets.{value.class_name}", "id": value.identifier}
        )
        for name, item in value.properties.items():
            _add(SubElement(element, "void", property=name), item)
    elif isinstance(value, list):
        for item in value:
            _add(SubElement(parent, "void", method="add"), item)
    elif isinstance(value, np.ndarray):
        _add_array(parent, value)
    elif isinstance(value, Enum):
        element = SubElement(parent, "object", {"class": "java.lang.Enum", "method": "valueOf"})
        SubElement(element, "string").text = value
    else:
        SubElement(parent, _TYPES[type(value)]).text = str(value).lower() if isinstance(value, bool) else str(value)


def _add_array(parent: Element, array: np.ndarray) -> None:
    """Zeros and false are left out, as Java leaves them."""
    kind = {"b": "boolean", "i": "int", "f": "double", "U": "java.lang.String"}[array.dtype.kind]
    name = kind if array.ndim == 1 else "[" * (array.ndim - 1) + kind[0].upper()
    element = SubElement(parent, "array", {"class": name, "length": str(len(array))})
    for index, item in enumerate(array if array.ndim > 1 else array.tolist()):
        if array.ndim > 1 or item:
            _add(SubElement(element, "void", index=str(index)), item)
