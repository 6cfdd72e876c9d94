"""The book's own tools. Its flows are run by `scons check`."""

import ast
import os
import sys
from pathlib import Path

import pytest

from support import ROOT, shell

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
