"""A packed result comes back as it went in, and a damaged journal is named."""

import random
from concurrent.futures import Future

import numpy as np
import pytest

import oaopf
from runner.execution import run_here
from runner.execution.work import Solver, Task
from runner.store import Record, open_writer, publisher, writer
from runner.store.encoding import encode
from runner.store.record import unpack
from tests.support.grids import FEATURES, random_grid
from tests.support.runs import assert_same_tables, loads, quick, study_of


def test_every_column_survives():
    solution = oaopf.solve(random_grid(4, list(FEATURES)))
    back = Record.of("id", solution).solution
    assert back.summary == solution.summary
    assert list(back.columns) == list(solution.columns)
    for table, columns in solution.columns.items():
        for name, column in columns.items():
            np.testing.assert_array_equal(back.columns[table][name], column, strict=True)


def test_any_cut_or_flipped_byte_is_noticed():
    packed, rng = Solver(study_of(), quick).record(Task(0)).packed, random.Random(0)
    for at in [*range(1, 8), *range(16, 24), *rng.sample(range(24, len(packed)), 50)]:
        flipped = packed[:at] + bytes([packed[at] ^ 4]) + packed[at + 1 :]
        for damaged in (packed[:at], flipped):
            with pytest.raises(ValueError, match="a frame is"):
                list(unpack(damaged))


def test_a_damaged_entry_is_named_and_the_advice_mends_it(tmp_path):
    run_here(study_of(), tmp_path, solve=quick)
    entry = tmp_path / "_oaopf" / "journal" / "000000000000-00000000.records"
    entry.write_bytes(Solver(study_of(), quick).record(Task(0)).packed[:-1])
    with pytest.raises(oaopf.InputError, match=f"{entry.name} is damaged: delete it"):
        run_here(study_of(), tmp_path, solve=quick)
    entry.unlink()
    assert run_here(study_of(), tmp_path, solve=quick).solved == 0


class Unreliable:
    """Encoders that answer, then fail, then never answer."""

    width, orders = 2, 0

    def submit(self, order):
        self.orders, answer = self.orders + 1, Future()
        if self.orders == 1:
            answer.set_result(encode(order))
        elif self.orders == 2:
            answer.set_exception(RuntimeError("its node left"))
        return answer


def test_whatever_becomes_of_the_encoders_the_rows_are_stored(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "HELD_BYTES", 1)
    monkeypatch.setattr(publisher, "BUSY_BYTES_A_SECOND", 0)
    monkeypatch.setattr(publisher, "PATIENCE_SECONDS", 0.01)
    study, encoders = study_of(load=loads(8)), Unreliable()
    with open_writer(study, tmp_path / "out") as out:
        out.use(encoders)
        for at in range(len(study)):
            out.add(Solver(study, quick).record(Task(at)))
    assert encoders.orders == 5  # after one that hangs, it does without them
    run_here(study, tmp_path / "plain", solve=quick)
    assert_same_tables(tmp_path / "out", tmp_path / "plain")
