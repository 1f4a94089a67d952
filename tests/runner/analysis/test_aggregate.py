import numpy as np
import pandas as pd
import pytest

from runner.analysis.aggregate import aggregate


@pytest.mark.parametrize("items", [[], ["bus"], ["name", "bus"]])
@pytest.mark.parametrize("seed", range(4))
def test_any_chunks_give_what_pandas_gives(items, seed):
    random, size = np.random.default_rng(seed), 300
    how = {"a": "sum", "b": "min", "c": "max"}
    rows = pd.DataFrame({name: random.normal(size=size) for name in how}).assign(
        group=random.integers(9, size=size),
        bus=random.choice([7, -2, 10**12, 3], size),
        name=random.choice(["b", "a", "송전"], size),
    )
    parts = np.split(np.arange(size), np.sort(random.integers(size, size=5 * seed)))
    chunks = ({name: rows[name].to_numpy()[part] for name in rows} for part in parts)
    expected = rows.groupby(["group", *items], as_index=False).agg(how)
    pd.testing.assert_frame_equal(aggregate(chunks, items, how), expected)
