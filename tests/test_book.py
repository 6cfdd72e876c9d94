"""The book's own tools. Its flows are run by `scons check`."""

import ast
import functools
import hashlib
import http.server
import os
import runpy
import sys
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import demultiple
import towed
from demultiple import Axis, Dataset
from demultiple.madagascar import cut, moveout
from support import DT, ROOT, shell

BOOK = ROOT / "book"


def tool(name, arguments):
    return shell(f"{sys.executable} {BOOK}/tools/{name}.py {arguments}")


@pytest.fixture
def readme():
    os.makedirs("book/a/Fig")
    Path("book/a/checks.csv").write_text("files,keys,tolerance,needs\nr,snr,0.1,\nt,*2,1,more=y\n")
    Path("book/a/README.md").write_text("# A\n| `Fig/f.png` | p < q |\n**no**: **1.5** of 7, **-3** and **4**", "utf-8")
    return Path("book/a/README.md")


def test_check_fails_when_a_number_drifts_or_goes_unlisted(readme):
    for found, status in (("snr=1.7", 1), ("snr=nan", 1), ("loss=1.5", 1), ("snr=1.58", 0)):
        Path("book/a/r.txt").write_text(found)
        assert tool("readmes", "check book").returncode == status
    Path("book/a/t.txt").write_text("x=-3 y=6")
    assert b"t:y is 6; recorded 4" in tool("readmes", "check book").stdout
    readme.write_text(readme.read_text().replace("7", "**7**"))
    assert b"4 bold numbers" in tool("readmes", "check book").stdout


def test_record_rewrites_only_what_drifted_and_the_gallery_escapes_captions(readme):
    Path("book/a/r.txt").write_text("snr=12.34")
    Path("book/a/t.txt").write_text("x=-2.5 y=16")
    Path("book/a/Fig/f.png").touch()
    assert tool("readmes", "record book").returncode == tool("readmes", "gallery book").returncode == 0
    assert readme.read_text().endswith("**12.3** of 7, **-3** and **16**")
    assert 'src="a/Fig/f.png"' in (page := Path("book/gallery.html").read_text()) and "p &lt; q" in page


def test_every_bold_number_of_the_book_has_a_check():
    assert b"bold numbers" not in tool("readmes", f"check {BOOK}").stdout


def test_the_book_imports_only_public_names():
    for path in (*BOOK.glob("*/*.py"), *BOOK.glob("*/SConstruct")):
        for node in ast.walk(ast.parse(path.read_text())):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            for name in [node.module] if isinstance(node, ast.ImportFrom) else names:
                assert not name.startswith("demultiple.") or name in ("demultiple.proj", "demultiple.recipes"), path


def test_stacks_and_spectra_find_the_modelled_events():
    axes = (towed.TIME, Axis(20, -50, -100, "Offset", "m"), Axis(40, towed.SHOT_STEP, 0, "Shot", "m"))
    line = Dataset(towed.line()[1], axes)
    times, speeds, sizes = np.transpose(towed.EVENTS)
    stack = moveout.stack(line, {"tnmo": ",".join(map(str, times)), "vnmo": ",".join(map(str, speeds))})
    midpoints = stack.axes[1].coordinates
    assert (midpoints[0], midpoints[-1]) == (-50, 450)
    floor = stack.data[:, :100].argmax(axis=1) * DT
    np.testing.assert_allclose(floor, 0.3 + 0.012 * np.sin(midpoints / 300), atol=DT)
    np.testing.assert_allclose(stack.data[10, np.rint(times[2:] / DT).astype(int)], sizes[2:], rtol=0.1)
    spectrum = moveout.semblance(line, {"vmin": "1300", "vmax": "3000"})
    assert spectrum.axes[1].coordinates[spectrum.data[:, 185].argmax()] == pytest.approx(2000, rel=0.02)

    keys = f"tnmo={','.join(map(str, times))}", f"vnmo={','.join(map(str, speeds))}"
    moveout.main("stack", str(towed.save("line.sgy", line.data)), "stack.rsf", *keys)
    np.testing.assert_allclose(demultiple.read("stack.rsf").data, stack.data, atol=1e-5)

    demultiple.write("line.rsf", line)
    cut.main("line.rsf", "part.rsf", "take=channel", "at=3", "min1=0.4")
    part = demultiple.read("part.rsf")
    assert np.array_equal(part.data.reshape(40, -1), line.data[:, 3, 100:]) and part.axes[0].o == pytest.approx(0.4)
    cut.main("part.rsf", "gained.rsf", "times=2", "tpow=1")
    np.testing.assert_allclose(demultiple.read("gained.rsf").data, 2 * part.axes[0].coordinates * part.data, atol=1e-6)


def test_a_recorded_gather_is_checked_downloaded_or_skipped(capsys):
    gulf = runpy.run_path(BOOK / "tools/fetch.py")["GULF"]
    Path("served.su").write_bytes(b"samples")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=".")
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        wrong = replace(gulf, url=f"http://127.0.0.1:{server.server_port}/served.su")
        right = replace(wrong, sha256=hashlib.sha256(b"samples").hexdigest())
        Path("a.su").write_bytes(b"stale")
        assert not right.locate("a.su", {"download": "n"}) and not wrong.locate("a.su", {})
        assert capsys.readouterr().out.count("is skipped") == 2
        assert right.locate("a.su", {}) and right.locate("b.su", {"su": "served.su", "download": "n"})
        server.shutdown()
    assert Path("a.su").read_bytes() == Path("b.su").read_bytes() == b"samples"
    with pytest.raises(SystemExit, match="SHA-256"):
        wrong.locate("c.su", {"su": "served.su"})
