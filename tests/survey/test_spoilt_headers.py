"""Whatever is done to the geometry headers of a line, it is laid out within the limits, or is refused with a reason."""

import warnings

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from navigated import XY, Survey

from demultiple import Axis, DemultipleError
from demultiple.survey import lines
from demultiple.survey.keys import Keys
from demultiple.survey.navigation import limits

SHOTS, CHANNELS, TIME = 20, 16, Axis(500, 0.004)
NAMES = st.sampled_from([XY, "sx sy", "gx gy", "offset", XY + " offset", "sx", "gy", "sx gx"])
ANY_NAMES = NAMES | st.sampled_from(["fldr", "tracf", "scalco", "counit", "trid", "ep", "cdp", "fldr tracf " + XY])
VALUES = st.sampled_from([0, 1, -1, 2, 3, 4, -100, 9999, 2**15 - 1, 2**31 - 1, -(2**31)]) | st.integers(
    -(2**31), 2**31 - 1
)


def runs(count, longest):
    return st.tuples(st.integers(0, count - 1), st.integers(1, longest)).map(lambda at: slice(at[0], at[0] + at[1]))


def laid_out(survey):
    """The geometry, what was said, and the cables. Numpy may not warn on the way."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        geometry, said = survey.read()
        cables = lines.project(geometry)
        for cable in cables:
            limits.check(cable, Keys(), TIME, "shots.sgy")
    return geometry, said, cables


@given(NAMES, runs(SHOTS, 3), runs(CHANNELS, 3) | st.just(slice(None)), st.sampled_from([None, 30_000, -400_000]))
def test_one_patch_of_bad_positions_is_mended_and_named(names, shots, channels, error):
    survey, where = Survey(SHOTS, CHANNELS), (shots, channels)
    survey.clear(names, where) if error is None else survey.shift(names, where, error)
    geometry, said, cables = laid_out(survey)
    assert max(survey.errors(geometry)) < 2 and len(cables) == 1
    assert str(1001 + shots.start) in said or (names in ("sx", "sx sy") and channels != slice(None))


WHERE = st.tuples(runs(SHOTS, SHOTS) | st.just(slice(None)), runs(CHANNELS, CHANNELS) | st.just(slice(None)))


@given(
    st.lists(st.tuples(ANY_NAMES, WHERE, VALUES | st.none()), min_size=1, max_size=4), st.sampled_from([1, 2, 5, SHOTS])
)
def test_any_damage_gives_a_bounded_layout_or_a_refusal(damage, shots):
    survey = Survey(SHOTS, CHANNELS)
    for names, where, value in damage:
        noise = np.random.default_rng(0).integers(-(2**31), 2**31, (SHOTS, CHANNELS))[where]
        for name in names.split():
            values = np.asarray(noise if value is None else value)
            survey.set(where, **{name: values.astype("i2") if name in ("scalco", "counit", "trid") else values})
    try:
        geometry, _, cables = laid_out(survey.keep(slice(shots)))
    except DemultipleError as refusal:
        assert "=" in str(refusal)  # it names a key that would help
        return
    placed = np.concatenate([np.empty(0, int), *(cable.traces[cable.traces >= 0] for cable in cables)])
    assert sorted(placed) == np.flatnonzero(geometry.live).tolist()
    assert all(np.isfinite(cable.offsets).all() and (np.diff(cable.positions) >= 0).all() for cable in cables)
