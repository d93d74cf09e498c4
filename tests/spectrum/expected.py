"""Holding a reader's result against a node of the reference results that specio gave."""

import numpy as np
import pandas as pd


def assert_matches(found, node, path):
    if node is None:
        assert found is None, path
        return
    {"array": _array, "table": _table, "list": _list}[node["kind"]](found, node, path)
    for name, attribute in (node.get("attrs") or {}).items():
        assert_matches(found.attrs[name], attribute, f"{path}@{name}")


def _values(found, expected, path):
    found = [None if pd.isna(value) else value for value in found]
    assert [value is None for value in found] == [value is None for value in expected], path
    found, expected = ([value for value in values if value is not None] for values in (found, expected))
    if any(isinstance(value, str) for value in expected):
        assert found == expected, path
    else:
        np.testing.assert_allclose(np.array(found, float), np.array(expected, float), 1e-9, 1e-12, err_msg=path)


def _array(found, node, path):
    values = np.atleast_1d(np.asarray(found, dtype=object))
    assert list(values.shape) == node["dims"], path
    _values(values.ravel().tolist(), node["values"], path)
    if node.get("axes"):
        assert list(found.dims) == node["axes"], path
    for position, labels in enumerate(node.get("dimnames") or []):
        if labels is not None:
            assert [str(label) for label in found[found.dims[position]].values] == labels, path


def _table(found, node, path):
    assert list(found.columns) == list(node["columns"]), path
    assert len(found) == node["nrow"], path
    for name, expected in node["columns"].items():
        _values(found[name].tolist(), expected, f"{path}${name}")
    # Other row names are R's own row numbers.
    if node["nrow"] and int(node["rownames"][0]) > 1900 and "description" not in found:
        assert [str(label) for label in found.index] == node["rownames"], path


def _list(found, node, path):
    assert list(found) == node["names"], path
    for name, item in zip(node["names"], node["items"]):
        assert_matches(found[name], item, f"{path}${name}")
