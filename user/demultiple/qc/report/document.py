"""A report as the bytes of a file."""

import importlib.metadata
from collections.abc import Mapping, Sequence

from demultiple.errors import DemultipleError
from demultiple.qc import drawing
from demultiple.qc.report import overview, page
from demultiple.qc.report.views import About, Views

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


def about(title: str, facts: Mapping[str, str], notes: Sequence[str]) -> About:
    """With the version added, and the notes cut to what anyone would read."""
    version = f"madagascar-demultiple {importlib.metadata.version('madagascar-demultiple')}"
    more = [f"and {len(notes) - _MOST_NOTES} more"] * (len(notes) > _MOST_NOTES)
    return About(title, {**facts, "Version": version}, [*notes[:_MOST_NOTES], *more])


def render(views: Views, described: About, form: str) -> bytes:
    return page.render(views, described) if form == "html" else drawing.render(overview.draw(views, described), form)
