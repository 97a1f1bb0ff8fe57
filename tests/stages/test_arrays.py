import numpy as np
import pytest

from stages.arrays import aligned_rows, inverse


@pytest.mark.parametrize(
    "matrix",
    [[[1.7, -0.5, -0.2], [-0.3, 1.4, -0.1], [0.1, -0.6, 1.5]], [[0.2, 0.7, 0.1]] * 3, [[0.0] * 3] * 3],
    ids=["regular", "gray", "zero"],
)
def test_the_inverse_is_the_pseudo_inverse_where_there_is_none(matrix):
    np.testing.assert_allclose(inverse(matrix), np.linalg.pinv(matrix), atol=1e-12)


def test_every_row_starts_a_cache_line():
    rows = aligned_rows(3, 33, np.uint16)
    assert rows.shape == (3, 64)
    assert [row.ctypes.data % 64 for row in rows] == [0, 0, 0]
