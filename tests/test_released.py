"""Everything in released.txt keeps working.

A `program` line lists key:type:choices; `names` lists attributes; `call` lists positional arguments in order, then
keywords, which end in =.
"""

import functools
import inspect
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from surveys import call

import demultiple
import marine
import towed
from demultiple.madagascar.installed import entry_points
from support import BIN

LINES = [line.split() for line in Path(__file__).with_name("released.txt").read_text().splitlines() if line[0] != "#"]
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
# As the sfsrme of commit 005b55d wrote it, after the first of two stretches.
RECORD = (
    '{"format": 1, "arguments": {"input": "d.sgy", "output": "p.sgy", "mult": "m.rsf", "wavelet": "w.rsf", '
    '"stretch": "8", "niter": "1", "spreading": "0", "fmax": "30", "program": "sfsrme"}, "inputs": INPUTS, "done": 1, '
    '"token": "e6b7de", "sizes": {"HERE/p.sgy.e6b7de.part": 246800, "HERE/m.rsf.e6b7de.part": 0, '
    '"HERE/m.rsf@.e6b7de.part": 204800, "HERE/w.rsf.e6b7de.part": 0, "HERE/w.rsf@.e6b7de.part": 600}}'
)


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
    if name.partition(".")[0] not in demultiple.__all__:
        now = of_flows()[f"call {name}"]
    else:
        function = functools.reduce(getattr, name.split("."), demultiple)
        signature = inspect.signature(functools.partial(function, None) if "." in name else function)  # None for self
        signature.bind(*positional, **dict.fromkeys(keywords))  # nothing new is required
        now = list(signature.parameters)
    assert now[: len(positional)] == positional and set(keywords) <= set(now)


@pytest.mark.filterwarnings("ignore::demultiple.DemultipleWarning")
def test_a_resume_record_of_sfsrme_still_opens():
    """The partial files hold the input's own first stretch, and zeros, so that what is kept of them shows."""
    data, status = demultiple.read(towed.save("d.sgy", marine.coarse(16))), os.stat("d.sgy")
    text = RECORD.replace("INPUTS", str([[status.st_ino, status.st_size, status.st_mtime_ns]]))
    Path("p.sgy.resume").write_text(text := text.replace("HERE", os.getcwd()))
    record = json.loads(text)
    for path, size in record["sizes"].items():
        Path(path).write_bytes(Path("d.sgy").read_bytes()[:size] if "p.sgy" in path else bytes(size))
    keys = (f"{key}={value}" for key, value in record["arguments"].items() if key != "program")
    said = call("sfsrme", *keys, "resume=y")
    assert "resuming after 1 of 2" in said and "the summary leaves out 1 of" in said
    whole = demultiple.srme(data, stretch=8, niter=1, spreading=0, fmax=30)
    assert whole.multiples[160:].any()
    assert np.array_equal(demultiple.read("p.sgy").data, np.r_[data.data[:160], whole.primaries[160:]])
    assert np.array_equal(demultiple.read("m.rsf").data[8:].reshape(160, -1), whole.multiples[160:])
    assert np.array_equal(demultiple.read("w.rsf").data, whole.outputs["wavelet"] * [[0], [1]])
