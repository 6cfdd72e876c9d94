"""Write the public signatures for editors and type checkers: python docs/stub.py > user/demultiple/__init__.pyi"""

import inspect
import textwrap

import demultiple

HEAD = """# Made by docs/stub.py from the declarations of the parameters. Do not edit.

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

from numpy.typing import ArrayLike

from demultiple.api.kinds import Path, Traces
"""


def definition(name: str) -> str:
    """A declared function in full; anything else is imported from its home."""
    thing = getattr(demultiple, name)
    if thing.__module__ != "demultiple":
        return f"from {thing.__module__} import {name} as {name}"
    signature = inspect.signature(thing)
    arguments = [str(p) for p in signature.parameters.values() if p.kind != p.KEYWORD_ONLY]
    arguments += ["*", *(str(p) for p in signature.parameters.values() if p.kind == p.KEYWORD_ONLY)]
    listed = "".join(f"    {argument},\n" for argument in arguments)
    doc = textwrap.indent(f'"""{thing.__doc__}\n"""', "    ")
    return f"\ndef {name}(\n{listed}) -> {signature.return_annotation}:\n{doc}"


def stub() -> str:
    parts = sorted(map(definition, demultiple.__all__), key=lambda text: not text.startswith("from"))
    return HEAD + "\n".join([*parts, "", f"__all__ = {demultiple.__all__!r}"])


if __name__ == "__main__":
    print(stub())
