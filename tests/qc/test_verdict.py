"""The three answers, on good runs and on runs that went wrong in every shot alike."""

from types import SimpleNamespace

import numpy as np
import pytest

import demultiple
import towed
from demultiple.qc.verdict import answers, signs
from support import SHARED, needs_shared, run

DATA, TRUTH = towed.line(8)
GOOD = TRUTH + np.float32(0.1) * (DATA - TRUTH)
LATE = towed.TIME.coordinates > 0.8


def bad_runs(data, good, late):
    """Each with the question whose answer must fail, and words of that answer."""
    return {
        "nothing removed": (data, 0, "next to nothing was removed"),
        "doubled": (2 * data - good, 0, "added instead of subtracted"),
        "over-subtracted": (data - 2 * (data - good), 0, "times too much was taken"),
        "dimmed": (0.85 * good, 1, "damaged primaries"),
        "deep part zeroed": (good * ~late, 1, "was zeroed"),
    }


# Halving shows only where primaries are not buried under multiples, as they are in the recorded shot below.
BAD = bad_runs(DATA, GOOD, LATE) | {"deep part halved": (GOOD * np.where(LATE, 0.5, 1), 1, "only turned down")}


def judged(result, data=DATA, findings=None, **options):
    line = towed.collect(data, np.float32(result), pictures=False, **options).line
    return answers.verdict(line, line.figures, findings)


@pytest.mark.parametrize("result", [GOOD, TRUTH])
def test_a_good_run_is_quiet(result):
    verdict = judged(result)
    assert [answer.word for answer in verdict.answers] == ["Yes", "No sign of loss", ""] and not verdict.warnings
    assert "with model= is a surer" in verdict.answers[1].text


@pytest.mark.parametrize("name", BAD)
def test_a_bad_run_is_told(name):
    result, question, words = BAD[name]
    verdict = judged(result)
    assert not verdict.answers[question].good and words in verdict.answers[question].text
    assert verdict.answers[question].text in verdict.warnings and not verdict.answers[0].good


def test_the_figures_of_cells_that_hold_only_multiples():
    """Taking 1.5 times a multiple leaves a quarter of its energy, and a third of what was taken was not there."""
    found = signs.figures(signs.sums(np.array([1, 0.25, 2.25])[:, None] * [1.0, 4, 9]))
    assert found == pytest.approx({"fall": 20 * np.log10(2), "excess": 1 / 3, "dimmed": 0, "emptied": 0})


def test_shots_that_were_left_alone_are_named():
    result = GOOD.copy()
    result[2] = DATA[2]
    assert "shot 103, where the energy did not fall" in judged(result).answers[2].text and not judged(result).warnings
    result[:4] = DATA[:4]
    assert "stayed or grew in 4 of 8 shots" in judged(result).warnings[0]


def test_a_good_shot_among_shots_that_were_left_alone_is_not_doubted():
    result = DATA.copy()
    result[3] = GOOD[3]
    assert judged(result).answers[1].good and "and 4 more, where the energy did not" in judged(result).answers[2].text


def test_shots_are_not_doubted_because_those_of_the_other_gun_kept_more_multiples():
    data, result = towed.line(15)
    result[::2] += 0.7 * (data - result)[::2]
    assert not towed.collect(data, result, pictures=False).line.doubtful


def test_the_verdict_of_srme_counts_but_is_not_warned_of_twice():
    verdict = judged(GOOD, findings=SimpleNamespace(fall=2.0, kept=0.8, untouched=(101,), depths=(220, 230)))
    assert [answer.word for answer in verdict.answers[:2]] == ["Partly", "Not all"] and not verdict.warnings
    assert verdict.figures["srme_kept"] == 0.8 and verdict.figures["deepest"] == 230


def test_the_program_warns_even_if_it_draws_nothing():
    towed.save("d.sgy", DATA), towed.save("r.sgy", DATA)
    done = run("sfsubqc", "input=d.sgy", "result=r.sgy", "format=txt")
    assert b"warning: next to nothing was removed" in done.stderr
    assert b"leakage=0.0000\nreversed=0.0000\nfall=0.00\n" in done.stdout


@needs_shared
def test_a_recorded_shot():
    shot = demultiple.read(SHARED / "field/shots/oz33.su")
    good, time = shot.data - demultiple.deconpred(shot).data, shot.axes[0]
    assert not judged(good[None], shot.data[None], spread=lambda k: towed.Spread(), time=time).warnings
    for result, question, words in bad_runs(shot.data, good, time.coordinates > 2).values():
        verdict = judged(result[None], shot.data[None], spread=lambda k: towed.Spread(), time=time)
        assert words in verdict.answers[question].text
