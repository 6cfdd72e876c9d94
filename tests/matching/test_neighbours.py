import numpy as np
import pytest

import demultiple
from demultiple.files.memory import ArrayReader
from demultiple.stream.gathers import Gathers
from demultiple.stream.subtracting import with_neighbours
from support import DT, load_traces, pack, ricker, run, save, save_segy, snr, unpack

pytestmark = pytest.mark.filterwarnings("ignore::demultiple.DemultipleWarning")
FUNCTIONS = ["wiener", "cwtunary", "pdsubtract", "curvsep", "curvscale", "subtract"]


def line(shots=7, traces=16):
    """Primaries run parallel to the multiples within a gather, at times that change from one gather to the next."""
    rng, t = np.random.default_rng(0), np.arange(300) * DT - 0.05 * np.linspace(0, 1, traces)[:, None] ** 2

    def events(count, start):
        return sum(rng.normal() * ricker(t - at) for at in rng.uniform(start, 1.1, count))

    multiples = np.array([events(25, 0.3)] * shots)
    primaries = np.array([events(25, 0.1) for _ in range(shots)])
    return primaries + multiples, np.gradient(multiples, axis=-1), primaries


DATA, MODEL, TRUTH = line()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_neighbours_tell_multiples_from_parallel_primaries(name):
    alone, together = (getattr(demultiple, name)(DATA, MODEL, dt=DT, neighbours=n) for n in (0, 3))
    assert snr(TRUTH, together.primaries) > snr(TRUTH, alone.primaries) + 2
    np.testing.assert_allclose(together.primaries + together.multiples, DATA, atol=1e-5)


@pytest.mark.parametrize("keys", [{}, {"shared": False}, {"wx": 1}])
def test_a_textbook_filter_is_the_least_squares_one_of_the_gathers_within_reach(keys):
    keys = {"dt": DT, "neighbours": 1, "misfit": "l2", "local": False, "glag": 0.0, "eps": 0} | keys
    gains = np.random.default_rng(1).uniform(1, 2, (7, 16, 1))
    model = (DATA - TRUTH) * gains
    data, models, axes = DATA[2:5], model[2:5], (0, 1, 2) if len(keys) == 6 else (0, 2)
    factor = np.sum(data * models * (data != 0), axes) / np.sum(models**2 * (data != 0), axes)
    assert snr(np.reshape(factor, (-1, 1)) * model[3], demultiple.wiener(DATA, model, **keys).multiples[3]) > 60


@pytest.mark.parametrize("name, output", [("wiener", "filters"), ("cwtunary", "gain"), ("pdsubtract", "filters")])
def test_optional_outputs_keep_their_shape(name, output):
    function = getattr(demultiple, name)
    alone, together = (function(DATA[:2], MODEL[:2], dt=DT, neighbours=n, outputs=[output]) for n in (0, 1))
    assert together.outputs[output].shape == alone.outputs[output].shape and together.outputs[output].any()


def test_a_pipe_gives_what_python_does_and_lines_stay_apart():
    data, model = (np.array([panel[:3], panel[3:6]]) for panel in (DATA, MODEL))
    save("m.rsf", model)
    piped = unpack(run("sfwienersub", "model=m.rsf", "neighbours=2", "nthreads=2", stdin=pack(data)), data.shape)
    assert np.array_equal(piped[1], demultiple.wiener(DATA[3:6], MODEL[3:6], dt=DT, neighbours=2).primaries)


def test_a_neighbour_s_protected_samples_have_no_say():
    mask = np.ones_like(DATA)
    mask[2, :, :150] = 0
    plain, loud = (demultiple.wiener(d, MODEL, dt=DT, neighbours=1, mask=mask) for d in (DATA, DATA + 50 * (1 - mask)))
    assert np.array_equal(plain.multiples, loud.multiples)


def test_gathers_of_unequal_size_are_lined_up_by_offset():
    kept = np.ones((3, 16), bool)
    kept[0, :3] = kept[2, 5:7] = False
    shot, channel = np.nonzero(kept)
    model = (DATA - TRUTH)[:3] * np.linspace(1, 3, 16)[:, None]
    for name, panel in (("d.sgy", DATA[:3]), ("m.sgy", model)):
        save_segy(name, panel[kept], fldr=shot + 1, offset=100 + 25 * channel)
    keys = "neighbours=1", "key=fldr", "shared=n", "misfit=l2", "local=n", "glag=0", "eps=0"
    assert run("sfwienersub", "input=d.sgy", "model=m.sgy", "output=p.sgy", *keys).returncode == 0
    factors = np.sum(DATA[:3] * model * kept[..., None], (0, 2)) / np.sum(model**2 * kept[..., None], (0, 2))
    assert snr(DATA[1] - factors[:, None] * model[1], load_traces("p.sgy")[shot == 1]) > 60


def test_only_the_gathers_within_reach_are_read_ahead():
    read = []

    class Counted(Gathers):
        def __iter__(self):
            for piece in super().__iter__():
                read.append(piece.place.gather)
                yield piece

    axes = demultiple.Axis(300, DT), demultiple.Axis(16), demultiple.Axis(7)
    pieces = with_neighbours(Counted(ArrayReader(np.float32(DATA), axes, "data")), 2)
    assert [(len(piece.beside), len(read)) for piece in pieces] == [
        (2, 4),
        (3, 5),
        (4, 6),
        (4, 7),
        (4, 7),
        (3, 7),
        (2, 7),
    ]
