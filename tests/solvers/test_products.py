import numpy as np
import pytest

from demultiple.matching.filters import tap_table
from demultiple.solvers.products import cell_products


@pytest.mark.parametrize(
    "taps, xs, ts",
    [
        pytest.param(tap_table(1, (-3, 0, 2)), [0, 2, 7, 11, 20], [0, 7, 15, 40, 150], id="short cells"),
        pytest.param(tap_table(1, (-2, 200), (-3, 0, 5)), [0, 9, 20], [0, 30, 150], id="taps off the panel"),
        pytest.param(tap_table(2, range(-3, 4), (-1, 1)), [0, 9, 20], [0, 30, 150], id="many taps"),
        pytest.param(tap_table(2, (0, 1)), [0, 20], [0, 150], id="one cell"),
    ],
)
def test_products_are_those_of_the_written_out_matrix(taps, xs, ts):
    rng = np.random.default_rng(0)
    *models, target = rng.standard_normal((3, 20, 150), "f4")
    weight = rng.random(target.shape, "f4")
    padded = np.pad(models, ((0, 0), (5, 5), (200, 200)))
    columns = [padded[j, 5 - dx : 25 - dx, 200 - dt : 350 - dt] for j, dx, dt in taps]
    each = np.einsum("pxt,qxt,xt->xtpq", *[np.array([*columns, target], float)] * 2, weight)
    expected = np.add.reduceat(np.add.reduceat(each, xs[:-1], axis=0), ts[:-1], axis=1)

    found = cell_products(np.array(models), taps, target, weight, np.array(xs), np.array(ts))
    np.testing.assert_allclose(found, expected, atol=1e-5 * expected.max())
