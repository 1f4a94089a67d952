"""Small builders of sparse matrices."""

import numpy as np
from scipy.sparse import csr_array

from oaopf.case.data import Floats, Ints


def selection(columns: Ints, width: int) -> csr_array:
    """Row i picks entry ``columns[i]`` of a vector."""
    count = len(columns)
    return csr_array((np.ones(count), columns, np.arange(count + 1)), shape=(count, width))


def two_entry_rows(columns: Ints, first: Floats, second: Floats, width: int) -> csr_array:
    """Row i has ``first[i]`` in column ``columns[0, i]`` and ``second[i]`` in ``columns[1, i]``."""
    count = len(first)
    return csr_array(
        (np.column_stack([first, second]).ravel(), columns.T.ravel(), 2 * np.arange(count + 1)),
        shape=(count, width),
    )
