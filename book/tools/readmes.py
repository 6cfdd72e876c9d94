"""What the folders' READMEs hold for the build: recorded numbers and figure captions.

readmes.py check BOOK     compares each link [VALUE ± TOLERANCE](FILE.txt "KEY") with KEY= in FILE.txt
readmes.py gallery BOOK   writes BOOK/gallery.html from the table rows that start with `Fig/NAME`
"""

import html
import re
import sys
from pathlib import Path

_NUMBER = re.compile(r'\[(-?[\d.]+) ± ([\d.]+)\]\(([\w.-]+)\.txt "(\w+)"\)')
_FIGURE = re.compile(r"^\| `(Fig/[\w.-]+)` \|(.*)\|$", re.MULTILINE)
_OPTIONAL = ("field",)
_STYLE = (
    "body { font-family: sans-serif; max-width: 75em; margin: auto } img { max-width: 100% } figure { margin: 2em 0 }"
)


def check(book: Path) -> int:
    faults, count = [], 0
    for readme in sorted(book.glob("*/README.md")):
        if readme.parent.name in _OPTIONAL and not any(readme.parent.glob("*.txt")):
            print(f"{readme.parent.name}: not built, so not checked")
            continue
        for value, tolerance, name, key in _NUMBER.findall(readme.read_text("utf-8")):
            path = readme.with_name(f"{name}.txt")
            found = dict(word.split("=") for word in path.read_text().split()).get(key) if path.exists() else None
            count += 1
            if found is None or not abs(float(found) - float(value)) <= float(tolerance):
                faults.append(
                    f"{readme.parent.name}: {name}:{key} is {found or 'missing'}; recorded {value} ± {tolerance}"
                )
    print(*faults, f"{count - len(faults)} of {count} recorded numbers hold", sep="\n")
    return int(bool(faults) or not count)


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
    sys.exit({"check": check, "gallery": gallery}[sys.argv[1]](Path(sys.argv[2])))
