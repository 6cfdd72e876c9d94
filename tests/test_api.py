import inspect

import numpy as np
import pytest

import demultiple
from demultiple import DemultipleError
from support import DT, save, small_gather

DATA, MODEL, _ = small_gather()


def test_datasets_bring_their_sampling():
    data, model = (demultiple.read(save(name, a)) for name, a in (("d.rsf", DATA), ("m.rsf", MODEL)))
    assert np.array_equal(
        demultiple.wiener(data, model, wt=0.2).primaries, demultiple.wiener(DATA, MODEL, dt=DT, wt=0.2).primaries
    )


def test_the_signature_is_the_declaration():
    assert inspect.signature(demultiple.wiener).parameters["misfit"].default == "robust"
    with pytest.raises(TypeError, match="misfit="):
        demultiple.wiener(DATA, MODEL, dt=DT, misfti="l1")


@pytest.mark.parametrize(
    "data, model, keywords, word",
    [
        (DATA, MODEL, {}, "dt="),
        (DATA, MODEL.T, {"dt": DT}, "shape"),
        (DATA + 1j, MODEL, {"dt": DT}, "real"),
        (DATA, MODEL + np.inf, {"dt": DT}, "Inf in model"),
        (DATA, MODEL, {"dt": DT, "mask": 2 + 0 * DATA}, "0 to 1"),
        (DATA, MODEL, {"dt": DT, "outputs": ["nothing"]}, "filters"),
    ],
)
def test_bad_arguments_are_named(data, model, keywords, word):
    with pytest.raises(DemultipleError, match=word):
        demultiple.wiener(data, model, **keywords)
