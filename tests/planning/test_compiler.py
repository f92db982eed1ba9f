"""What the kernels assume of Numba's internals."""

import numpy as np
import pytest
from numba.core.errors import NumbaError

from shopsim.planning.compiler import kernel, select


def test_a_variable_index_is_not_tested_for_its_sign():
    @kernel
    def ends(values, index):
        values[index] = select(values[index] > 0, 7, 8)
        return values[index], values[-1]

    whole = np.arange(1, 6)
    # With the usual test, -1 would be the part's last element. Without it, it is the one before the part.
    assert ends(whole[1:4], -1) == (7, 4)
    assert whole.tolist() == [7, 2, 3, 4, 5]


def test_a_kernel_cannot_allocate():
    with pytest.raises((NumbaError, RuntimeError), match="NRT"):
        kernel(lambda count: np.zeros(count).sum())(3)
