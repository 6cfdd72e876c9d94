"""The dot test, which every linear operator of the package must pass."""

import numpy as np


def dot_test(forward, adjoint, shape, dtype="f4", tolerance=None):
    """Assert that <forward(x), y> = <x, adjoint(y)>, for seeded random x of `shape` and `dtype`.

    Products are real parts, so an operator between real and complex arrays need be linear only over the reals. Both
    operators get copies, which they may overwrite. The `tolerance` is relative to the size of such products; by default
    it is 200 roundings of the lower precision. An operator that is its own adjoint is passed twice.
    """
    rng = np.random.default_rng(0)

    def random(shape, dtype):
        values = rng.standard_normal(shape)
        return (values + 1j * rng.standard_normal(shape) if np.dtype(dtype).kind == "c" else values).astype(dtype)

    for _ in range(3):  # one pair could agree by chance
        x = random(shape, dtype)
        made = np.asarray(forward(x.copy()))
        y = random(made.shape, made.dtype)
        back = np.asarray(adjoint(y.copy()))
        assert back.shape == x.shape, f"the adjoint gives shape {back.shape}, and the operator takes {x.shape}"
        left, right = (np.vdot(a.astype(complex), b.astype(complex)).real for a, b in ((made, y), (x, back)))
        size = np.linalg.norm(made.astype(complex))  # a product with unit noise is about this large
        assert size > 0, "the operator gives zeros, which any adjoint would pass"
        allowed = tolerance or 200 * max(np.finfo(a.dtype).eps for a in (x, made, back))
        assert abs(left - right) <= allowed * size, f"<Ax, y> = {left:.9g}, but <x, A'y> = {right:.9g}"
