"""The code can grow and be renamed without moving an id or closing a stored study."""

from dataclasses import MISSING, dataclass, field, fields, replace

import numpy as np
import pytest

import oaopf.stored
import runner.study.load
from oaopf import InputError, Settings
from oaopf.case.data import Branches, Floats, _column
from runner.execution import run_here
from runner.study import study_from_bytes, study_to_bytes
from runner.study.identity import digest
from tests.support.runs import study_of
from tests.support.study import ids, study

# What format 1 stores. Names may be added to the code, but none of these may leave it.
FORMAT_1 = {
    "Case": "name base_mva buses generators branches p_costs q_costs dclines dcline_costs "
    "interfaces notices",
    "Buses": "number kind pd_mw qd_mvar gs_mw bs_mvar area zone base_kv vmin_pu vmax_pu "
    "va_max_deg name",
    "Generators": "bus status available must_run pmin_mw pmax_mw qmin_mvar qmax_mvar pf_lead "
    "pf_lag q_per_p pc1_mw pc2_mw qc1min_mvar qc1max_mvar qc2min_mvar qc2max_mvar name fuel",
    "Branches": "from_bus to_bus status r_pu x_pu b_pu rating_mva tap shift_deg angle_min_deg "
    "angle_max_deg name",
    "DcLines": "from_bus to_bus status pmin_mw pmax_mw qmin_from_mvar qmax_from_mvar "
    "qmin_to_mvar qmax_to_mvar loss0_mw loss1",
    "Costs": "polynomial line_row line_slope line_intercept",
    "Interface": "name max_mw min_mw branches by from_zone to_zone",
    "Settings": "model commit penalty voll gap time_limit max_rounds patience max_nodes certify "
    "reference_bus master ipopt",
    "Edit": "table column rows value how",
    "ScaleLoad": "factor area",
    "ScaleCosts": "rows factor",
    "Derate": "rows pmax_mw",
    "EditInterface": "name column value how",
    "AddBranches": "branches",
    "AddDcLines": "dclines",
    "Study": "cases settings axes sweeps projects coordinates notices",
    "Axis": "name type neutral weighted",
    "Sweep": "case key dimensions grids comparisons",
    "Level": "labels key changes settings hours stage",
    "Comparison": "project method without with_",
    "Project": "name annual_cost capital_cost life rate",
    "Coordinates": "bus x y name geographic",
}


@pytest.fixture
def stored(monkeypatch):
    """`oaopf.stored.stored`, undone after the test."""
    for name, kind in oaopf.stored.CLASSES.items():
        monkeypatch.setitem(oaopf.stored.CLASSES, name, kind)
    return oaopf.stored.stored


@pytest.mark.parametrize(("name", "released"), FORMAT_1.items())
def test_released_fields_stay_and_new_ones_have_defaults(name, released):
    now = {one.name: one for one in fields(oaopf.stored.CLASSES[name])}
    assert set(released.split()) <= set(now)
    for new in (now[key] for key in now.keys() - set(released.split())):
        defaults = new.default, new.default_factory, new.metadata.get("default")
        assert defaults != (MISSING, MISSING, None), new.name


def test_the_default_settings_keep_their_digest():
    assert digest(Settings()) == "978a067058c3126a258a1f92843b15cb"


def test_a_new_setting_in_a_renamed_class_counts_only_when_it_is_used(stored):
    saved = study_to_bytes(study())

    @stored("Settings")
    @dataclass(frozen=True, kw_only=True)
    class SolverOptions(Settings):
        overload_price: float = 2000.0
        outages: tuple = field(default_factory=tuple)

    assert (
        digest(SolverOptions()) == digest(SolverOptions(overload_price=2000)) == digest(Settings())
    )
    assert digest(SolverOptions(overload_price=500)) != digest(Settings())
    assert digest(SolverOptions(outages=(3,))) != digest(Settings())
    assert study_from_bytes(saved).settings == SolverOptions()


def test_a_new_column_counts_only_when_a_plain_solve_reads_it(stored):
    old = study()
    case, saved = old.cases["valley"], study_to_bytes(old)

    @stored("Branches")
    @dataclass(frozen=True, eq=False)
    class Lines(Branches):
        g_pu: Floats = _column(float, 0.0)
        after_outage_mva: Floats = _column(float, np.inf, "a later feature")

    def grown(**columns):
        lines = Lines.of(len(case.branches), **vars(case.branches), **columns)
        return digest(replace(case, branches=lines))

    assert grown() == grown(after_outage_mva=500) == digest(case) != grown(g_pu=0.01)
    again = study_from_bytes(saved)
    assert (
        ids(again) == ids(old) and np.isinf(again.cases["valley"].branches.after_outage_mva).all()
    )


def test_a_folder_is_refused_rather_than_doubled_if_ids_move_all_the_same(tmp_path, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr(runner.study.load, "sweep_key", lambda *given: digest("other", *given))
        results = run_here(study_of(), tmp_path).results
    with pytest.raises(InputError, match="stored twice"):
        run_here(study_of(), tmp_path)
    assert run_here(results.study, tmp_path).solved == 0
