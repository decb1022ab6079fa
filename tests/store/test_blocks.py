"""Blocks, as Arrow's own Parquet reader sees them."""

import shutil

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from hypothesis import example, given
from hypothesis import strategies as st

import mcsim
from mcsim.engine.paths import Maxima
from mcsim.store.blocks import Block, retyped
from tests.helpers import DATA, blocks_in, config

ROWS = st.sampled_from([1, 2, 7, 8, 9, 256, 257, 258, 513, 1000])


@given(
    rows=ROWS,
    start=st.integers(0, 10**12),
    names=st.lists(st.sampled_from(["lrt", "φ" * 99]), min_size=1, max_size=17),
    largest=st.sampled_from([0, 1, 3, 255, 256, 2**16, 2**31 - 1]),
    nulls=st.sampled_from([0, 0.3]),
)
@example(rows=140_000, start=0, names=["a"], largest=2**16 - 1, nulls=0)
@example(rows=140_000, start=0, names=["a"], largest=2**16, nulls=0)
def test_a_block_is_read_back_whole(rows, start, names, largest, nulls):
    rng, shape = np.random.default_rng(rows), (len(names), rows)
    values = rng.choice([np.inf, -np.inf, np.nan, 0, *rng.normal(size=20)], shape)
    locations = rng.integers(min(largest, 1), largest, shape, np.int32, endpoint=True)
    locations[:, -1] = largest
    locations[rng.random(shape) < nulls] = 0
    maxima = Maxima(values, locations, rng.random(shape) < 0.5)
    content = Block(1, "c0", start, start + rows, tuple(names)).encode(maxima)
    file = pq.ParquetFile(pa.BufferReader(content))
    table = file.read()
    table.validate(full=True)
    assert file.num_row_groups == len(names)
    expected = {
        "condition": pa.repeat("c0", values.size),
        "statistic_id": pa.array(names).take(np.arange(values.size) // rows),
        "replicate": pa.array(np.tile(np.arange(start, start + rows), len(names))),
        "location": pa.array(locations.ravel(), mask=locations.ravel() == 0),
        "infinite": pa.array(maxima.infinite.ravel()),
    }
    assert all(table[name].combine_chunks().equals(each) for name, each in expected.items())
    np.testing.assert_array_equal(table["value"], values.ravel())
    assert retyped(content, table.schema) is content


def test_labels_are_text_in_every_file_so_that_they_join(tmp_path):
    mcsim.run(config(), tmp_path)
    mcsim.run(config(keep="summary", replicates=1100), tmp_path)
    files = list(tmp_path.rglob("*.parquet"))
    assert len(files) == 5
    for schema in map(pq.read_schema, files):
        types = {schema.field(name).type for name in ("condition", "statistic_id")}
        assert types <= {pa.string(), pa.large_string()}
    summary = pq.read_table(tmp_path / "summary.parquet")
    assert summary["phi"].null_count == len(summary)
    assert summary["phi"].type == summary["statistic"].type


def test_a_folder_of_the_first_release_extends_and_merges_as_one_data_set(tmp_path):
    old = shutil.copytree(DATA / "format_1" / "power", tmp_path / "old")
    study = mcsim.open_results(old).manifest["config"] | {"replicates": 300}
    whole = mcsim.run(study)

    def assert_whole(results):
        """Stored values may differ from today's in their last bits."""
        pd.testing.assert_frame_equal(results.summary, whole.summary, rtol=1e-10)

    for number in (1, 2):
        mcsim.run(study, tmp_path / str(number), shard=f"{number}/2")
    for order in (["old", "1", "2"], ["1", "old", "2"]):
        assert_whole(mcsim.merge([tmp_path / n for n in order], out := tmp_path / f"m{order[0]}"))
        assert len({str(pq.read_schema(each).types) for each in blocks_in(out)}) == 1
    blocks_in(old)[0].unlink()
    assert_whole(mcsim.run(study, old))
    assert len({str(pq.read_schema(each).types) for each in blocks_in(old)}) == 1
    assert len(pq.read_table(old / "replicates")) == len(whole.replicates())
    assert mcsim.open_results(old).manifest["format_version"] == 1
