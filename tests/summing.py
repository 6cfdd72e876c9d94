"""A predictor whose answer is known: a trace's multiples are the sum of its block's traces."""

import contextlib
import enum
import io
from dataclasses import dataclass

import numpy as np
import pytest
from surveys import DATA

from demultiple.cli.prediction import prediction
from demultiple.files.safe.journal import Journal
from demultiple.prediction.contract import Common, Part, Plan, Prediction, Predictor, Summary

SAMPLES = DATA["samples"].astype("f4")
# The first two parts take turns in the file, and no part wants the last trace.
WANTED = [np.arange(0, 32, 2), np.arange(1, 32, 2), np.arange(32, 40), np.arange(40, 47)]
APERTURE = np.array([0, 47])


class Verdict(enum.Enum):
    GOOD = 1


@dataclass(frozen=True)
class Found:
    shots: np.ndarray
    details: tuple = ()


def predict(block):
    block.progress(0.25), block.progress(0.125), block.progress(0.75)
    shots, total = np.unique(block.geometry.shot_numbers[block.wanted]), block.traces.sum(axis=0)
    doubts = ("the first trace is odd",) * bool(block.wanted[0])
    return Prediction(np.tile(total, (block.wanted.sum(), 1)), Found(shots), {"total": total}, warnings=doubts)


def summarise(findings):
    shots = np.unique(np.concatenate([found.shots for found in findings])).astype(int).tolist()
    return Summary((f"{len(findings)} blocks",), (f"shots {shots}",), shots)


def plan(survey, settings):
    return Plan([Part(own, predict, APERTURE) for own in WANTED[::-1]], summarise, {"total": (survey.time, "Block")})


PREDICTOR = Predictor(Common, plan, {"total": "each block's sum"})
MULTIPLES = np.zeros_like(SAMPLES)
for own in WANTED:
    MULTIPLES[own] = SAMPLES[np.union1d(own, APERTURE)].sum(axis=0)


def call(*args, predictor=None, removes=True):
    with contextlib.redirect_stderr(io.StringIO()) as said:
        prediction("sftest", predictor or PREDICTOR, "", "", removes)._main(
            ["input=d.sgy", "output=p.sgy", "nthreads=1", *args]
        )
    return said.getvalue()


def interrupt(monkeypatch, after, *args):
    record = Journal.record

    def stop(journal, done, more):
        if done == after:
            record(journal, done, more)
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Journal, "record", stop)
        call(*args)
