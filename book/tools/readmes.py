"""What the folders' READMEs hold for the build: recorded numbers and figure captions.

readmes.py check BOOK     compares the bold numbers of each README with what its flow computed
readmes.py record BOOK    rewrites those that have drifted
readmes.py gallery BOOK   writes BOOK/gallery.html from the table rows that start with `Fig/NAME`

A folder's checks.csv says where the bold numbers come from, in their order. A row has `files` (without .txt),
`keys`, the `tolerance` of each key, and what else the build `needs` to make them, if anything.
"""

import csv
import html
import itertools
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_NUMBER = re.compile(r"(?<=\*\*)-?\d+(?:\.(\d+))?(?=\*\*)")
_FIGURE = re.compile(r"^\| `(Fig/[\w.-]+)` \|(.*)\|$", re.MULTILINE)
_STYLE = (
    "body { font-family: sans-serif; max-width: 75em; margin: auto } img { max-width: 100% } figure { margin: 2em 0 }"
)


class Measured(NamedTuple):
    name: str
    value: float | None
    tolerance: float
    needs: str


def measured(folder: Path) -> Iterator[Measured]:
    """What checks.csv lists. `*N` among the keys stands for all N of a file's, in its order."""
    with (folder / "checks.csv").open(encoding="utf-8") as rows:
        for row in csv.DictReader(rows):
            for name in row["files"].split():
                path = folder / f"{name}.txt"
                found = dict(word.split("=") for word in path.read_text().split()) if path.exists() else {}
                keys = row["keys"].split()
                if keys[0].startswith("*"):
                    count = int(keys[0][1:])
                    keys = list(found) if len(found) == count else ["*"] * count
                for key, tolerance in zip(keys, itertools.cycle(row["tolerance"].split())):
                    value = float(found[key]) if key in found else None
                    yield Measured(f"{name}:{key}", value, float(tolerance), row["needs"] or "")


def compare(book: Path, rewrite: bool) -> int:
    faults, held, unchecked = [], 0, {}
    for readme in sorted(book.glob("*/README.md")):
        text, folder = readme.read_text("utf-8"), readme.parent
        stated = list(_NUMBER.finditer(text))
        computed = list(measured(folder)) if (folder / "checks.csv").exists() else []
        if len(stated) != len(computed):
            faults.append(f"{folder.name}: README.md has {len(stated)} bold numbers, and checks.csv {len(computed)}")
            continue
        for number, found in reversed(list(zip(stated, computed, strict=True))):
            was = f"recorded {number[0]} ± {found.tolerance:g}"
            if found.value is None and found.needs:
                unchecked[f"{folder.name}: what needs {found.needs} is not built, so not checked"] = True
            elif found.value is None:
                faults.append(f"{folder.name}: {found.name} is missing; {was}")
            elif abs(found.value - float(number[0])) <= found.tolerance + 1e-9:
                held += 1
            elif rewrite:
                print(f"{folder.name}: {found.name} is now {found.value:g}; it was {was}")
                text = f"{text[: number.start()]}{found.value:z.{len(number[1] or '')}f}{text[number.end() :]}"
                readme.write_text(text, "utf-8")
            else:
                faults.append(f"{folder.name}: {found.name} is {found.value:g}; {was}")
    print(*unchecked, *faults, f"{held} recorded numbers hold", sep="\n")
    return int(bool(faults) or not (held or rewrite))


def gallery(book: Path) -> int:
    lines = [
        '<!doctype html><meta charset="utf-8"><title>The book</title>',
        f"<style>{_STYLE}</style><h1>The book</h1>",
    ]
    for readme in sorted(book.glob("*/README.md")):
        text, folder = readme.read_text("utf-8"), readme.parent.name
        lines.append(f'<h2><a href="{folder}/README.md">{html.escape(text.splitlines()[0].lstrip("# "))}</a></h2>')
        for name, cells in _FIGURE.findall(text):
            if readme.with_name("Fig").joinpath(Path(name).name).exists():
                caption = html.escape(
                    " ".join(cell.strip().rstrip(".") + "." for cell in cells.replace("`", "").split("|"))
                )
                lines.append(
                    f'<figure><img src="{folder}/{name}" alt="{caption}"><figcaption>{caption}</figcaption></figure>'
                )
    page, target = "\n".join([*lines, ""]), book / "gallery.html"
    if not target.exists() or target.read_text("utf-8") != page:
        target.write_text(page, "utf-8")
        print(f"wrote {target}")
    return 0


if __name__ == "__main__":
    job, where = sys.argv[1], Path(sys.argv[2])
    sys.exit(gallery(where) if job == "gallery" else compare(where, rewrite=job == "record"))
