"""A report as the bytes of a file."""

import importlib.metadata
from collections.abc import Sequence

from demultiple.errors import DemultipleError
from demultiple.qc import drawing, page
from demultiple.qc.report import overview
from demultiple.qc.report.views import About, Views
from demultiple.qc.verdict.answers import Verdict

FORMATS = ("html", *drawing.FORMATS)
_MOST_NOTES = 40


def format_of(path: str | None, formats: Sequence[str] = FORMATS) -> str | None:
    """The one of `formats` that the suffix of `path` names."""
    suffix = (path or "").lower().rpartition(".")[2]
    return "html" if suffix == "htm" else suffix if suffix in formats else None


def require_format(path: str, key: str) -> str:
    if not (form := format_of(path)):
        raise DemultipleError(f"bad value {key}={path}; give a name that ends in .html, .png or .pdf")
    return form


def about(title: str, command: str, said: Sequence[str], verdict: Verdict) -> About:
    """`said` are the lines of the run. Its notes are cut to what anyone would read, but its warnings are all kept."""
    version = f"madagascar-demultiple {importlib.metadata.version('madagascar-demultiple')}"
    said = list(dict.fromkeys(said))
    warnings = [line.replace("warning: ", "", 1) for line in said if "warning: " in line]
    notes = [line for line in said if "warning: " not in line]
    more = [f"and {len(notes) - _MOST_NOTES} more"] * (len(notes) > _MOST_NOTES)
    return About(title, verdict, {"Command": command, "Version": version}, [*notes[:_MOST_NOTES], *more], warnings)


def render(views: Views, described: About, form: str) -> bytes:
    return page.render(views, described) if form == "html" else drawing.render(overview.draw(views, described), form)
