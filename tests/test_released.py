"""Everything in released.txt keeps working.

A `program` line lists key:type:choices; `names` lists attributes; `call` lists positional arguments in order, then
keywords, which end in =.
"""

import functools
import inspect
import json
import subprocess
import sys
from pathlib import Path

import pytest

import demultiple
from demultiple.madagascar.installed import entry_points
from support import BIN

LINES = [line.split() for line in Path(__file__).with_name("released.txt").read_text().splitlines()[1:]]
FLOWS = """
import inspect, json
from demultiple import plugin, proj, recipes
found = {}
for door, module in dict(plugin=plugin, proj=proj, recipes=recipes).items():
    found["names " + door] = dir(module)
    for name, function in inspect.getmembers(module, inspect.isfunction):
        found[f"call {door}.{name}"] = list(inspect.signature(function).parameters)
print(json.dumps(found))
"""


def released(kind):
    return pytest.mark.parametrize("name, words", [pytest.param(n, w, id=n) for k, n, *w in LINES if k == kind])


@functools.cache
def of_flows():
    """From a process of its own, because importing these starts an SCons project."""
    printed = subprocess.run([sys.executable, "-c", FLOWS], capture_output=True, check=True).stdout
    return json.loads(printed.splitlines()[-1])  # Madagascar's rsf.proj prints lines of its own


@released("program")
def test_programs_keep_their_keys(name, words):
    assert (BIN / name).exists()
    now = {p.name: p for p in entry_points()[name].load().params}
    for key, kind, *choices in (word.split(":") for word in words):
        assert now[key].type_text in (kind, kind + "s"), key
        assert not now[key].choices or (choices and set(choices[0].split("/")) <= set(now[key].choices)), key


@released("names")
def test_names_stay(name, words):
    if name in demultiple.__all__:
        thing = getattr(demultiple, name)
        assert set(words) <= {*dir(thing), *getattr(thing, "__dataclass_fields__", ())}
    else:
        assert set(words) <= set(of_flows()[f"names {name}"])


@released("call")
def test_calls_keep_their_arguments(name, words):
    positional, keywords = [w for w in words if w[-1] != "="], [w[:-1] for w in words if w[-1] == "="]
    if "." in name:
        now = of_flows()[f"call {name}"]
    else:
        signature = inspect.signature(getattr(demultiple, name))
        signature.bind(*positional, **dict.fromkeys(keywords))  # nothing new is required
        now = list(signature.parameters)
    assert now[: len(positional)] == positional and set(keywords) <= set(now)
