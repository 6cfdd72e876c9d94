"""Write the parameter reference from the programs' declarations: python docs/reference.py > docs/reference.md"""

from collections.abc import Iterable

from demultiple.cli import report, running, subtraction
from demultiple.cli.program import options
from demultiple.madagascar.installed import entry_points
from demultiple.params import Param
from demultiple.stream.options import Selection


def table(params: Iterable[Param]) -> list[str]:
    rows = [
        f"| `{p.name}={p.default_text}` | {p.type_text} | {p.range_text} | {p.unit_text} | {p.help_text} |"
        for p in params
    ]
    return ["", "| Key and default | Type | Range | Unit | Meaning |", "|---|---|---|---|---|", *rows]


def page() -> str:
    shared = options(subtraction.Files, Selection, *running.OPTIONS, *report.OPTIONS)
    lines = ["# Parameter reference", "", "Made by `docs/reference.py`. Each program prints its own with `--help`."]
    lines += ["", "## Shared keys", *table(shared)]
    for name, point in sorted(entry_points().items()):
        program = point.load()
        lines += ["", f"## {name}", "", program.summary, "", f"    {name} {program.usage}"]
        lines += table(p for p in program.params if p not in shared)
        if keys := [f"`{p.name}=`" for p in program.params if p in shared]:
            lines += ["", f"Shared keys: {', '.join(keys)}."]
    return "\n".join(lines)


if __name__ == "__main__":
    print(page())
