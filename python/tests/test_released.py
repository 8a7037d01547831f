"""Every name, argument and attribute of the released package is still there."""

import importlib
import inspect
import json
import re

import pytest
from conftest import ROOT, need

# By dotted name, a callable's parameters as [name, kind, default], or else null.
RELEASED = json.loads((ROOT / "tests/fixtures/released/python.json").read_text())
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def parameters(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def instance_attributes(owner):
    ours = [base for base in owner.__mro__ if base.__module__.startswith("timbrel")]
    used = re.findall(r"\bself\.(\w+)", "".join(map(inspect.getsource, ours)))
    return {*used, *getattr(owner, "__dataclass_fields__", ())}


def check_calls_still_fit(old, new):
    positional = [each for each in old if each[1] in POSITIONAL]
    assert [each[:2] for each in new[: len(positional)]] == [each[:2] for each in positional]
    defaults = {name: default for name, _, default in new}
    for name, kind, default in old:
        if kind.startswith("VAR_"):
            assert kind in [each[1] for each in new]
        else:
            assert name in defaults and default in (None, defaults[name]), name
    required = {name for name, kind, default in new if default is None and kind[:4] != "VAR_"}
    assert required <= {name for name, _, _ in old}


@pytest.mark.parametrize("module", ["timbrel", "timbrel.numpy", "timbrel.torch", "timbrel.sklearn"])
def test_the_released_interface_is_whole(module):
    if module != "timbrel":
        need(module.removeprefix("timbrel."))
    for name, old in RELEASED[module].items():
        owner, _, member = name.partition(".")
        found = getattr(importlib.import_module(module), owner)
        if old is not None:
            try:
                check_calls_still_fit(old, parameters(getattr(found, member) if member else found))
            except AssertionError as error:
                raise AssertionError(f"{module}.{name} no longer takes {old}") from error
        elif member:
            assert hasattr(found, member) or member in instance_attributes(found), name
