"""Command lines, with `par=` files read in place."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from demultiple.errors import DemultipleError
from demultiple.files.rsf import header

# Madagascar and its flows may pass these to any program.
MADAGASCAR_KEYS = ("par", "out", "--out", "datapath", "tmpdatapath", "--dryrun", "--readwrite")


@dataclass
class Arguments:
    """The last value of each key, the words that are not `key=value`, and the `par=` files that were read."""

    values: dict[str, str] = field(default_factory=dict)
    words: list[str] = field(default_factory=list)
    files: list[os.stat_result] = field(default_factory=list)


def parse(argv: Sequence[str]) -> Arguments:
    found = Arguments()
    for argument in argv:
        key, equals, value = argument.partition("=")
        if len(value) > 1 and value[0] == value[-1] == '"':
            value = value[1:-1]
        if not (equals and key):
            found.words.append(argument)
        elif key == "par":
            _read_par(value, found)
        else:
            found.values[key] = value
    return found


def _read_par(path: str, found: Arguments) -> None:
    try:
        with open(path, "rb") as file:
            found.files.append(os.fstat(file.fileno()))
            text = file.read(header.LARGEST + 1)
    except OSError as error:
        raise DemultipleError(f"cannot open par={path}: {error.strerror}; check the path") from None
    if len(text) > header.LARGEST:
        raise DemultipleError(f"par={path} is over 16 MB; give a text file of key=value words")
    parsed = header.parse(text, f"par={path}")
    # Madagascar would drop `wt = 0.5` without a word, and the run would go on with the default.
    if loose := re.search(rb"^[ \t]*(\w+)[ \t]+=.*", parsed.text, re.MULTILINE):
        line = header.decode(loose[0].strip())
        raise DemultipleError(f"par={path} has blanks round the = in '{line:.60}'; write {loose[1].decode()}=value")
    found.values |= {key: _text(value) for key, value in parsed.keys.items() if key != "par"}


def _text(raw: bytes) -> str:
    """The bytes as if they had been typed, except for names in Latin-1 of what exists only under its UTF-8 name."""
    items = []
    for item in raw.split(b","):
        typed, recoded = os.fsdecode(item), header.decode(item)
        places = ((typed, recoded), (os.path.dirname(typed), os.path.dirname(recoded)))
        moved = any(os.path.exists(theirs) and not os.path.exists(ours) for ours, theirs in places)
        items.append(recoded if moved else typed)
    return ",".join(items)
