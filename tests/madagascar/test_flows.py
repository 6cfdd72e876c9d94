"""Flows as a user writes them, in a folder outside the checkout. "alone" hides any Madagascar that is installed."""

import functools
import hashlib
import http.server
import os
import shlex
import threading
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import demultiple
import towed
from demultiple.madagascar import pictures
from support import needs_madagascar, shell

ALONE = "PYTHONPATH="
either = pytest.mark.parametrize(
    "prefix", [ALONE, pytest.param("", marks=needs_madagascar)], ids=["alone", "madagascar"]
)
SHA256 = hashlib.sha256(b"samples").hexdigest()

FLOW = """
from demultiple.recipes import Stack
Fetch("line.sgy", "store", server="local", top=os.path.abspath(".."), sha256="{sha256}")
Fetch("model.sgy", "store", server="local", top=os.path.abspath(".."))
Flow("primaries", "line.sgy model.sgy", "/bin/cat | wienersub model=${{SOURCES[1]}} local=n")
Stack("stack", "primaries line.sgy", "tnmo=0.3,1 vnmo=1500,2300")
Plot("stack", 'subfig title="Two words"')
Result("twice", "stack stack", "SideBySideAniso")
End()
assert ("rsf.proj" in sys.modules) == {madagascar}
"""


def scons(prefix, options="", text=None, status=0):
    if text is not None:
        Path("SConstruct").write_text(f"from demultiple.proj import *\n{text}")
    done = shell(f"{prefix} scons -Q {options}")
    said = done.stdout.decode() + done.stderr.decode()
    assert done.returncode == status and "Traceback" not in said, said
    return said


@pytest.fixture
def server():
    os.makedirs("served/data/a b")
    Path("served/data/a b/d.su").write_bytes(b"samples")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=os.path.abspath("served"))
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}"
        running.shutdown()


def test_a_flow_builds_views_and_cleans_and_gives_the_same_numbers_with_madagascar(monkeypatch):
    os.mkdir("store")
    data, truth = towed.line(3)
    sha256 = hashlib.sha256(towed.save("store/line.sgy", data).read_bytes()).hexdigest()
    towed.save("store/model.sgy", 0.5 * (data - truth))
    top, stacks = Path.cwd(), []
    for name, prefix in {"alone": ALONE, **({"with": ""} if "RSFROOT" in os.environ else {})}.items():
        (top / name).mkdir()
        monkeypatch.chdir(top / name)
        Path("numpy.py").write_text("raise SystemExit('a script of the user hid a library')")
        scons(prefix, text=FLOW.format(sha256=sha256, madagascar=not prefix))
        stacks.append(demultiple.read("stack.rsf").data)
        with Image.open("stack.png") as plot, Image.open("Fig/twice.png") as both:
            assert both.size == (2 * plot.width, plot.height)
        viewed = scons(f"VIEWER='echo showing' {prefix}", "view")
        assert "showing Fig/twice.png" in viewed and "wienersub" not in viewed
        scons(prefix, "-c")
        assert not [*Path().glob("*.rsf*"), *Path().glob("*.sgy"), *Path().glob("**/*.png")]
    assert stacks[0].any() and np.array_equal(stacks[0], stacks[-1])


@either
def test_quoted_text_reaches_its_program_as_typed(prefix):
    title = "before | demultiple  after && matplotlib format=pdf"
    Path("d.rsf").touch()
    words = shlex.split(scons(prefix, "-n", f"Result('a', 'd', 'subfig title=\"{title}\"')\nEnd()"))
    assert f"title={title}" in words and "Fig/a.png" in words


@either
def test_a_fetched_file_is_kept_only_with_the_right_hash(prefix, server):
    flow = f"Fetch('d.su', 'a b', server='{server}', sha256='%s')"
    assert f"has the SHA-256 {SHA256}" in scons(prefix, "d.su", flow % ("0" * 64), status=2)
    assert not list(Path().glob("d.su*"))
    scons(prefix, "d.su", flow % SHA256.upper())
    Path("d.su").write_bytes(b"damaged")
    scons(prefix, "d.su")
    assert Path("d.su").read_bytes() == b"samples"
    Path("served/data/a b/d.su").unlink()  # A right copy needs no server.
    scons(prefix, "d.su", flow.replace("a b", "moved") % SHA256)


def test_an_outside_file_is_downloaded_copied_or_skipped(server):
    cases = {"good": ("a%20b", SHA256), "wrong": ("a%20b", "0" * 64), "absent": ("nowhere", SHA256)}
    flow = f"""from demultiple.recipes import Available
for name, (folder, sha256) in {cases}.items():
    if name in ARGUMENTS["only"]:
        print(name, Available(name, f"{server}/data/{{folder}}/d.su", sha256, key=name))"""
    Path("good").write_bytes(b"stale")
    assert "is skipped (download=n); give good=PATH/d.su" in scons(ALONE, "only=good download=n", flow)
    said = scons(ALONE, "only=good,wrong,absent")
    assert "good True" in said and "wrong False" in said and "absent False" in said and said.count("is skipped") == 2
    assert "absent True" in scons(ALONE, "only=absent download=n 'copies=served/data/a b'")
    assert Path("good").read_bytes() == Path("absent").read_bytes() == b"samples"
    assert "has the SHA-256" in scons(ALONE, "only=wrong wrong=good", status=2) and not Path("wrong").exists()


def test_what_needs_madagascar_is_named():
    assert "grey, which needs Madagascar" in scons(ALONE, "", "Result('a', 'window | grey')", status=2)
    pdf = "Plot('a', 'subfig format=pdf'); Result('b', 'a a', 'TwoRows')"
    assert "cannot join a.pdf" in scons(ALONE, "", pdf, status=2)


@pytest.mark.parametrize(
    ("how", "size", "third"),
    [("SideBySideIso", (12, 2), (8, 0)), ("OverUnderAniso", (4, 6), (0, 4)), ("TwoRows", (8, 4), (0, 2))],
)
def test_plots_are_joined_in_reading_order(how, size, third):
    for colour in ("red", "lime", "blue"):
        Image.new("RGB", (4, 2), colour).save(f"{colour}.png")
    pictures.join(how, ["red.png", "lime.png", "blue.png"], "all.png")
    with Image.open("all.png") as joined:
        assert (joined.size, joined.getpixel((0, 0)), joined.getpixel(third)) == (size, (255, 0, 0), (0, 0, 255))


def test_plots_are_overlaid_or_animated():
    for colour in ("yellow", "cyan"):
        Image.new("RGB", (4, 2), colour).save(f"{colour}.png")
    for how in ("Overlay", "Movie"):
        pictures.join(how, ["yellow.png", "cyan.png"], f"{how}.png")
    with Image.open("Overlay.png") as overlay, Image.open("Movie.png") as movie:
        assert overlay.getpixel((0, 0)) == (0, 255, 0) and movie.n_frames == 2
