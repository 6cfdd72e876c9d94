"""The three questions of a report, answered in plain words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from demultiple.qc.verdict import numbers, signs
from demultiple.qc.verdict.watch import MOST_DOUBTFUL, MOST_POOR, Line

QUESTIONS = ("Did the multiples go?", "Did the primaries stay?", "Where should I look?")
_ADDED = 0.8  # an excess from which the subtraction has the wrong sign. Twice too much would give 0.5.
_MANY = 0.25  # of the gathers. Fewer may go untouched with no warning, as those at the start of a line often do.
_GENTLER = "Use larger windows or shorter filters, or protect primaries with mask= or tmin="


class Answer(NamedTuple):
    """`word` is the short answer, and `text` its grounds. If not `good` it is a warning, unless it `repeats` one."""

    word: str
    text: str
    good: bool = False
    repeats: bool = False


@dataclass(frozen=True)
class Verdict:
    """`answers` go with the `QUESTIONS`. `figures` are the numbers behind them, which `numbers.MEANINGS` explains."""

    answers: tuple[Answer, Answer, Answer]
    figures: Mapping[str, float]

    @property
    def warnings(self) -> list[str]:
        return [answer.text for answer in self.answers if not (answer.good or answer.repeats)]

    @property
    def lines(self) -> list[str]:
        return [f"{question} {sentence(answer)}" for question, answer in zip(QUESTIONS, self.answers, strict=True)]


def sentence(answer: Answer) -> str:
    return f"{answer.word}: {answer.text}." if answer.word else f"{answer.text}."


def verdict(line: Line, figures: Mapping[str, float], findings: Any = None) -> Verdict:
    """`findings` are those of the predictor that made the result, if one did. Only SRME's hold a verdict."""
    figures = dict(figures)
    if hasattr(findings, "kept"):
        values = findings.fall, findings.kept, len(findings.untouched), *findings.depths
        figures |= dict(zip(numbers.OF_SRME, map(float, values), strict=True))
    primaries = _primaries(line, figures)
    return Verdict((_multiples(line, figures), primaries, _where(line, figures, primaries.good)), figures)


def _multiples(line: Line, figures: Mapping[str, float]) -> Answer:
    fall, poor, live = figures["fall"], line.poor, np.isfinite(line.fall).sum()
    fell = f"the energy fell by {fall:z.1f} dB where it changed most"
    if not live:
        return Answer("No", "the data are all zero, so there is nothing to judge")
    if figures["excess"] > _ADDED:
        remedy = "Check the sign of the model, and that data and result are not swapped"
        return Answer("No", f"energy was added instead of subtracted, and rose by {-fall:z.1f} dB. {remedy}")
    if numbers.is_bad("excess", figures):
        times = 1 / (1 - figures["excess"])
        text = f"over-subtraction: about {times:.1f} times too much was taken, which leaves the multiples reversed"
        return Answer("No", f"{text}. Match the model to the data before it is subtracted")
    if fall < signs.NO_FALL:
        return Answer("No", f"next to nothing was removed: {fell}. Check the model, and any warnings of the run")
    if _lost_throughout(line, figures):
        return Answer("Unclear", f"{fell}, but that may be lost primaries", repeats=True)
    if figures.get("snr", np.inf) < figures.get("snr_in", 0):
        return Answer("No", "the result is further from the true primaries than the data were")
    if numbers.is_bad("fall", figures):
        return Answer("Hardly", f"little was removed: {fell}. The multiples are weak, or the model misses them")
    if len(poor) > _MANY * live or (poor and line.fall[poor[0]] < -1):
        which = f"{len(poor)} of {live} {line.names.plural}, such as {line.names.listed(poor[:MOST_POOR])}"
        return Answer("Partly", f"the multiples stayed or grew in {which}")
    if numbers.is_bad("srme_fall", figures):
        return Answer("Partly", f"{fell}, but SRME finds that many of them remain", repeats=True)
    return Answer("Yes" if fall >= 3 else "In part", f"{fell}, and what was removed was in the data", good=True)


def _lost_throughout(line: Line, figures: Mapping[str, float]) -> bool:
    most = 2 * len(line.doubtful) > np.isfinite(line.fall).sum()
    return most or any(numbers.is_bad(key, figures) for key in ("emptied", "dimmed", "loss"))


def _primaries(line: Line, figures: Mapping[str, float]) -> Answer:
    if faults := list(_faults(line, figures)):
        return Answer(faults[0][0], "; ".join(text for _, text in faults))
    if numbers.is_bad("srme_kept", figures):
        return Answer("Not all", f"SRME kept {_percent(figures, 'srme_kept')} of faint ones", repeats=True)
    if numbers.is_bad("excess", figures):
        return Answer("Unclear", "they lie under what the subtraction put in", repeats=True)
    text = "the first arrivals are whole, and no part of the record was muted or turned down"
    if np.isfinite(line.fall).sum() >= 3:
        text += f". None of the {line.names.plural} lost more than its neighbours"
    if "srme_kept" in figures:
        text += f". SRME kept {_percent(figures, 'srme_kept')} of faint, planted primaries"
    elif not figures.keys() & {"unexplained", "loss"}:
        text += ". Filters that eat primaries everywhere can pass this test; sfsubqc with model= is a surer one"
    return Answer("No sign of loss", text, good=True)


def _faults(line: Line, figures: Mapping[str, float]) -> Iterator[tuple[str, str]]:
    """Each sign of lost primaries, with its short answer, the gravest first."""
    if numbers.is_bad("emptied", figures):
        yield "No", f"{_percent(figures, 'emptied')} of the record was zeroed, primaries and all"
    keys = ("loss", "unexplained", *(() if numbers.is_bad("excess", figures) else ("reversed",)))
    if over := [key for key in keys if numbers.is_bad(key, figures)]:
        said = " and ".join(f"{key}={figures[key]:.2f} is above {numbers.MEANINGS[key].high}" for key in over)
        yield "No", f"over-subtraction: {said}. {_GENTLER}"
    if doubtful := line.doubtful:
        count, worst = np.isfinite(line.fall).sum(), line.names.listed(doubtful[:MOST_DOUBTFUL])
        text = f"signs of damaged primaries in {len(doubtful)} of {count} {line.names.plural}, the worst first: {worst}"
        yield "No" if 2 * len(doubtful) > count else "Not everywhere", text
    if numbers.is_bad("dimmed", figures):
        text = f"in {_percent(figures, 'dimmed')} of the record, events were only turned down"
        yield "Unclear", f"{text}: they are dimmed primaries, or multiples half removed"


def _where(line: Line, figures: Mapping[str, float], primaries_stayed: bool) -> Answer:
    names, places = line.names, []
    if line.doubtful:
        places.append(f"At what was removed from {names.listed(line.doubtful[:3])}")
    elif not primaries_stayed:
        places.append("At Removed, in any view: it should hold nothing but multiples")
    if line.poor and len(line.fall) > 1 and figures["fall"] >= signs.NO_FALL:
        more = f" and {len(line.poor) - MOST_POOR} more" * (len(line.poor) > MOST_POOR)
        places.append(f"At {names.listed(line.poor[:MOST_POOR])}{more}, where the energy did not fall")
    if not places:
        places.append("At Removed, for any event that could be a primary, and at After, for multiples that are left")
    return Answer("", ". ".join(places), good=True)


def _percent(figures: Mapping[str, float], key: str) -> str:
    return f"{100 * figures[key]:.0f} %"
