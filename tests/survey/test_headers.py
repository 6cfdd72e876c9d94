import pickle

import numpy as np
import pytest

from demultiple.files.opening import open_input
from demultiple.files.segy import trace_headers
from demultiple.survey import kinds
from support import save, save_segy

TRACES = np.arange(40, dtype="f4").reshape(4, 10)


@pytest.mark.parametrize(
    "codes, live", [([1, 2, 9, 0], [1, 0, 0, 1]), ([11, 12, 3, 900], [1, 1, 0, 0]), ([900, 900, 2, 4], [1, 1, 0, 0])]
)
def test_live_traces(codes, live):
    with open_input(str(save_segy("d.sgy", TRACES, trid=codes))) as source:
        assert kinds.live(source.headers.read(np.arange(4)), ">").tolist() == live


def test_scalars_of_times_and_coordinates():
    save_segy("d.sgy", TRACES, delrt=[1000] * 4, sctrh=[-10, 0, 10, 77], gy=[50] * 4, scalco=[-100, 0, 1, 10])
    with open_input("d.sgy") as source:
        headers = source.headers.read(np.arange(4))
    assert source.axes[0].o == 0.1
    assert trace_headers.start_times(headers, ">", "segy").tolist() == [0.1, 1, 10, 1]
    assert trace_headers.start_times(headers, ">", "su").tolist() == [1] * 4
    assert trace_headers.coordinates(headers, ">")[:, 3].tolist() == [0.5, 50, 50, 500]


def test_files_can_be_read_again_and_in_any_order():
    for path in save("d.rsf", TRACES), save_segy("d.sgy", TRACES):
        with open_input(str(path)) as source:
            assert np.array_equal(source.take(np.array([3, 1, 2])), TRACES[[3, 1, 2]])
            assert np.array_equal(source.take(np.array([1]), 15), TRACES.reshape(1, -1)[:, 15:30])
            with pickle.loads(pickle.dumps(source.address)).open() as again:
                assert np.array_equal(again.whole(), TRACES) and again.axes == source.axes
