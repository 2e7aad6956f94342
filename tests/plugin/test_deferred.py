"""A field that is computed on first use is seen by every way of reading a dict."""

import copy
import json
import pickle

import pytest

from scipy_imsl import IMSLResult
from scipy_imsl._plugin.deferred import defer


@pytest.fixture
def calls():
    return []


@pytest.fixture
def result(calls):
    result = IMSLResult(x=1)
    defer(result, ("a", "b"), lambda: calls.append(1) or {"a": 2, "b": 3})
    return result


READERS = {
    "dict": dict,
    "unpacking": lambda r: {**r},
    "items": lambda r: dict(r.items()),
    "get": lambda r: {name: r.get(name) for name in "xab"},
    "attributes": lambda r: {name: getattr(r, name) for name in "xab"},
    "iteration": lambda r: dict(zip(r, r.values(), strict=True)),
    "copy method": lambda r: r.copy(),
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
    "pickle": lambda r: pickle.loads(pickle.dumps(r)),
    "json": lambda r: json.loads(json.dumps(r)),
    "union": lambda r: {} | r,
    "itself": lambda r: r,
}


@pytest.mark.parametrize("read", READERS.values(), ids=READERS)
def test_every_reader_sees_the_fields(result, calls, read):
    assert read(result) == {"x": 1, "a": 2, "b": 3}
    assert calls == [1]


def test_nothing_is_computed_until_it_is_needed(result, calls):
    assert result and result.x == 1 and "a" in result and "c" not in result and result.get("c") is None
    assert not hasattr(result, "c")
    assert calls == []


def test_a_field_can_be_set_or_deleted_before_its_first_use(result):
    result.a = 5
    del result["b"]
    assert result == {"x": 1, "a": 5}
