import io

import numpy as np
import pytest
from matplotlib.image import imread

import demultiple
import towed
from support import DT, error_line, run, save, small_gather, snr

DATA, MODEL, TRUTH = small_gather()


def judge(result, *args, data=DATA, model=MODEL, extra=""):
    save("d.rsf", data, extra=extra), save("m.rsf", model), save("r.rsf", result), save("t.rsf", TRUTH)
    return run("sfsubqc", "model=m.rsf", "result=r.rsf", *args, stdin="d.rsf")


def numbers(done):
    return {key: float(value) for key, value in (word.split("=") for word in done.stdout.decode().split())}


def test_a_good_result_has_the_right_numbers_and_no_warning():
    result = demultiple.wiener(DATA, MODEL, dt=DT).primaries
    done = judge(result, "truth=t.rsf", "format=txt")
    assert numbers(done)["snr"] == pytest.approx(snr(TRUTH, result), abs=0.01)
    assert numbers(done)["removed"] == pytest.approx(np.sum((DATA - result) ** 2) / np.sum(DATA**2), abs=1e-4)
    half = judge((DATA + TRUTH) / 2, "format=txt")
    assert numbers(half)["leakage"] > 3 * numbers(done)["leakage"]
    assert b"multiples half removed" in half.stderr
    assert not done.stderr and not judge(result, "format=txt").stderr


@pytest.mark.parametrize("args", [(), ("truth=t.rsf",)])
def test_over_subtraction_is_warned_of(args):
    greedy = demultiple.wiener(DATA, MODEL, dt=DT, wx=1, wt=0.12, lag=0.024, passes=1, damp=0, misfit="l2").primaries
    for result in (greedy, DATA - 1.8 * (DATA - TRUTH)):
        assert b"over-subtraction" in judge(result, "format=txt", *args).stderr


def test_pictures_take_any_label_and_one_trace():
    done = judge(TRUTH, extra=r'label1="$\nope$ 時間"')
    assert imread(io.BytesIO(done.stdout)).std() > 0.1
    assert done.stderr.decode().startswith("sfsubqc: removed=") and done.stderr.count(b"\n") == 1
    assert judge(TRUTH[5], "format=pdf", data=DATA[5], model=MODEL[5]).stdout.startswith(b"%PDF")
    assert "gather=2" in error_line(judge(TRUTH, "gather=2"))


def test_a_segy_line_gives_a_page_or_a_sheet_with_no_model():
    data, truth = towed.line(14)
    result = truth.copy()
    result[8] *= 0.5
    towed.save("d.sgy", data), towed.save("caf\udce9.sgy", result)
    done = run("sfsubqc", "input=d.sgy", "result=caf\udce9.sgy", "output=r.HTML", "gather=103", "vnmo=1.5", "tpw=1")
    assert b"warning: signs of damaged primaries in 1 of 14 shots, the worst first: shot 109" in done.stderr
    page = towed.content("r.HTML")
    assert len(page["warnings"]) == 1 and "tpw" in page["warnings"][0]
    assert page["title"] == "d.sgy → café.sgy" and not page["missing"] and "vnmo=1.5" in page["facts"][0][1]
    assert page["views"][2]["panels"][1]["title"] == "Shot 103" and "as given" in page["views"][1]["caption"]
    assert run("sfsubqc", "input=d.sgy", "result=caf\udce9.sgy", "output=r.png").returncode == 0
    assert imread("r.png").shape[:2] == (1430, 1980) and imread("r.png").std() > 0.1
