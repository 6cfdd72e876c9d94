"""Synthetic cases with a known answer. Defaults were tuned on the first set; the second was drawn afterwards."""

import functools
from dataclasses import dataclass

import numpy as np

from demultiple.params import build
from demultiple.runtime.arrays import Array
from demultiple.synth.case import Case
from demultiple.synth.kinds import Settings, make

# sfmultsynth's settings, and ours: models= counts the predictions, and take= picks a panel from a line.
TUNING = {
    "line, shot": "kind=line seed=2 take=shot",
    "line, offset": "kind=line seed=2 take=offset",
    "shallow line, shot": "kind=line seed=3 depth=130 strength=1.2 take=shot",
    "shallow line, offset": "kind=line seed=3 depth=130 strength=1.2 take=offset",
    "2 ms, 60 Hz": "kind=shot seed=4 d1=0.002 freq=60 depth=100 n2=120",
    "8 ms, 10 Hz": "kind=shot seed=5 d1=0.008 freq=10 depth=500 n1=500 n2=96 strength=1.5",
    "2 ms, 15 Hz, distorted": "kind=shot seed=6 d1=0.002 freq=15 n1=1200 n2=64 strength=1.4 prediction=distorted",
    "24 traces": "kind=shot seed=7 n2=24 depth=200",
    "weak multiples": "kind=shot seed=8 strength=0.4 noise=0.002",
    "strong, shallow": "kind=shot seed=9 strength=1.7 depth=110",
    "midpoint": "kind=cmp seed=10 noise=0.02",
    "two models": "kind=shot seed=11 n2=100 strength=1.3 models=2",
    "deeper line, shot": "kind=line seed=12 depth=380 strength=1.2 take=shot",
    "deeper line, offset": "kind=line seed=12 depth=380 strength=1.2 take=offset",
    "noisy shallow line, shot": "kind=line seed=13 depth=150 noise=0.003 take=shot",
    "noisy shallow line, offset": "kind=line seed=13 depth=150 noise=0.003 take=offset",
    "2 ms, 45 Hz": "kind=shot seed=14 d1=0.002 freq=45 depth=140 n1=900 n2=150 strength=1.3",
    "8 ms, 12 Hz, distorted": "kind=shot seed=15 d1=0.008 freq=12 depth=400 n1=450 n2=80 prediction=distorted",
    "1,000 traces": "kind=shot seed=16 n2=1000 d2=5 strength=1.2",
    "24-trace midpoint": "kind=cmp seed=17 n2=24 strength=1.5",
    "weak midpoint": "kind=cmp seed=18 n2=90 strength=0.3 freq=40 noise=0.01",
    "strong, noisy": "kind=shot seed=19 strength=1.8 depth=160 noise=0.005",
    "midpoint, two models": "kind=cmp seed=20 n2=48 models=2",
    "short line, shot": "kind=line seed=41 n2=96 depth=240 strength=1.3 take=shot",
    "short line, offset": "kind=line seed=41 n2=96 depth=240 strength=1.3 take=offset",
    "2 ms, 50 Hz": "kind=shot seed=42 d1=0.002 freq=50 depth=120 n1=800 n2=140 strength=1.2",
    "8 ms, 9 Hz": "kind=shot seed=43 d1=0.008 freq=9 depth=650 n1=550 n2=110 strength=1.4",
    "distorted": "kind=shot seed=44 depth=260 n2=130 strength=1.3 prediction=distorted",
    "32 traces": "kind=shot seed=45 n2=32 depth=330 strength=1.2",
    "strong, shallow, noisy": "kind=shot seed=46 strength=1.6 depth=140 noise=0.003",
    "weak multiples, deep": "kind=shot seed=47 strength=0.5 depth=420 noise=0.001",
    "72-trace midpoint": "kind=cmp seed=48 n2=72 noise=0.01",
    "weak midpoint, 22 Hz": "kind=cmp seed=49 n2=40 strength=0.5 freq=22",
    "two models, 90 traces": "kind=shot seed=50 n2=90 depth=210 models=2",
}
# No setting was tuned on these, but they were among the cases on which stages were kept or removed.
UNSEEN = {
    "line, shot": "kind=line seed=141 n2=80 depth=200 strength=1.3 take=shot",
    "line, offset": "kind=line seed=141 n2=80 depth=200 strength=1.3 take=offset",
    "2 ms, 55 Hz": "kind=shot seed=142 d1=0.002 freq=55 depth=130 n1=800 n2=128 strength=1.2",
    "8 ms, 11 Hz": "kind=shot seed=143 d1=0.008 freq=11 depth=560 n1=520 n2=100 strength=1.4",
    "distorted": "kind=shot seed=144 depth=300 n2=120 strength=1.3 prediction=distorted",
    "36 traces": "kind=shot seed=145 n2=36 depth=280 strength=1.2",
    "strong, shallow, noisy": "kind=shot seed=146 n2=144 strength=1.6 depth=125 noise=0.003",
    "weak multiples": "kind=shot seed=147 n2=144 strength=0.5 depth=360 noise=0.001",
    "midpoint": "kind=cmp seed=148 n2=64 noise=0.01",
    "weak midpoint": "kind=cmp seed=149 n2=48 strength=0.5 freq=26",
    "two models": "kind=shot seed=150 n2=96 depth=230 models=2",
}


@dataclass(frozen=True)
class Panel:
    data: Array
    models: list[Array]
    truth: Array
    dt: float
    noise: Array | float = 0.0  # in the data, and in neither the truth nor the score


@functools.lru_cache(maxsize=1)
def _made(settings: Settings, models: int) -> tuple[Case, Array]:
    return make(settings, models)


def panel(recipe: str) -> Panel:
    words = dict(word.split("=") for word in recipe.split())
    settings = build(Settings, words)
    case, noise = _made(settings, int(words.get("models", 1)))

    def take(samples: Array) -> Array:
        if "take" in words:
            samples = samples[len(samples) // 2] if words["take"] == "shot" else np.diagonal(samples, 8).T
        return np.ascontiguousarray(samples, np.float32)

    truth = case.primaries + noise
    return Panel(take(truth + case.multiples), [take(model) for model in case.models], take(truth), settings.d1)
