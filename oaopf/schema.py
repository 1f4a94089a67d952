"""The columns of a solution's tables: type, unit and meaning. The store and the docs follow it."""

import re
from typing import Literal, NamedTuple


class Column(NamedTuple):
    name: str
    type: Literal["float", "int", "bool", "str"]
    unit: str  # "$" stands for the case's own currency
    meaning: str


def _number(name: str, unit: str, meaning: str) -> Column:
    return Column(name, "float", unit, meaning)


def _under_both_rules(name: str, meaning: str) -> tuple[Column, Column]:
    return (
        _number(name, "$/h", meaning),
        _number(f"{name}_hull", "$/h", "The same at `lmp_hull`"),
    )


_ENDS = (
    Column("from_bus", "int", "", "Bus number at the from end"),
    Column("to_bus", "int", "", "Bus number at the to end"),
    Column("in_service", "bool", "", "False: switched out, and its flows are 0"),
    _number("p_from_mw", "MW", "Active power entering at the from end"),
    _number("q_from_mvar", "Mvar", "Reactive power entering at the from end"),
    _number("p_to_mw", "MW", "Active power entering at the to end"),
    _number("q_to_mvar", "Mvar", "Reactive power entering at the to end"),
)
_RANGE = (
    _number("min_mw", "MW", "Lower limit; null if there is none"),
    _number("max_mw", "MW", "Upper limit; null if there is none"),
    _number("shadow_price", "$/MWh", "Saving from one more MW of range; negative at `min_mw`"),
    _number("rent", "$/h", "Shadow price times the limit that binds"),
)

TABLES: dict[str, tuple[Column, ...]] = {
    "scenarios": (
        _number("voll", "$/MWh", "Price of load shed in force; 0 with `penalty` alone"),
        _number("artificial_price", "$/MVAh", "Of artificial slack; an overload costs 10 times it"),
        Column("model", "str", "", "`ac` or `relaxed`"),
        Column("commit", "str", "", "`online`, `all` or `fixed`"),
        Column("status", "str", "", "`converged`, `feasible`, `shortfall` or `failed`"),
        Column("message", "str", "", "What ended the search, what fell short, or why it failed"),
        _number("cost", "$/h", "Production cost, with DC lines and reserve offers"),
        _number("start_cost", "$/h", "Start-up and shut-down costs of this hour; not in `cost`"),
        _number("objective", "$/h", "Both, plus the price of slack, overloads and shortages"),
        _number("lower_bound", "$/h", "Lower bound on `objective`"),
        _number("relaxation_bound", "$/h", "Step 1's objective: the bound without any tangent"),
        Column("bound_kind", "str", "", "`proven` for the model asked for, or `estimate`"),
        _number("gap", "", "(`objective` - `lower_bound`) / abs(`objective`)"),
        _number("load_mw", "MW", "Total active demand"),
        _number("loss_mw", "MW", "Active power lost in branches and DC lines"),
        _number("shed_mw", "MW", "Sum of the active slack that injects: load not served"),
        _number("artificial_mva", "MVA", "Slack beyond load shed, and interfaces' overload"),
        _number("overload_mva", "MVA", "Sum of the branches' `overload_mva`"),
        Column("secure", "bool", "", "No outage overloads or is unsolved; null without security"),
        _number("contingency_overload_mva", "MVA", "Sum of each branch's worst after an outage"),
        Column("outages_studied", "int", "", "Outages that were listed and not skipped"),
        Column("outages_unsolved", "int", "", "Those of them with no power-flow solution"),
        Column("contingency_rows", "int", "", "Rows in `contingencies`"),
        _number("contingency_vm_min_pu", "p.u.", "Lowest voltage after any outage; not enforced"),
        _number("contingency_vm_max_pu", "p.u.", "Highest voltage after any outage; not enforced"),
        _number("contingency_q_excess_mvar", "Mvar", "Most that a bus passes its Q limits then"),
        _number("reserve_shortage_mw", "MW", "Sum of the requirements' `shortage_mw`"),
        _number("cost_at_stake", "$/h", "Estimated part of `cost` due to the solver's own `voll`"),
        _number("burn_mw", "MW", "`relaxed` only: branch losses beyond what the angles explain"),
        _number("burn_mvar", "Mvar", "The same for reactive power"),
        Column("units_on", "int", "", "Units running"),
        Column("iterations", "int", "", "Rows in `iterations`"),
        Column("alternatives", "int", "", "Commitments in `alternatives`; null if none was sought"),
        _number("seconds", "s", "Wall time of the solve, pricing included"),
        _number("pricing_seconds", "s", "The part of `seconds` spent on prices and settlement"),
        *_under_both_rules("load_payment", "Sum of `lmp` × load served"),
        *_under_both_rules("unit_revenue", "Sum of the units' `revenue`"),
        *_under_both_rules("reserve_payment", "Sum of the units' `reserve_revenue`"),
        *_under_both_rules("merchandising_surplus", "`load_payment` - `unit_revenue`"),
        _number("congestion_rent", "$/h", "Sum of `rent` over all the tables of limits"),
        *_under_both_rules("make_whole", "Sum of the units' `make_whole`"),
        *_under_both_rules("uplift", "Sum of `lost_opportunity`, which contains `make_whole`"),
    ),
    "buses": (
        Column("bus", "int", "", "The case's own bus number; type 4 buses have no row"),
        Column("area", "int", "", "The case's area"),
        Column("zone", "int", "", "The case's zone"),
        _number("vm_pu", "p.u.", "Voltage magnitude"),
        _number("va_deg", "degrees", "Voltage angle; 0 at each island's reference"),
        _number("pd_mw", "MW", "Active demand"),
        _number("qd_mvar", "Mvar", "Reactive demand"),
        _number("slack_p_mw", "MW", "Active slack, positive when it injects"),
        _number("slack_q_mvar", "Mvar", "Reactive slack, positive when it injects"),
        _number("shed_mw", "MW", "Load shed: part of both slacks, at the load's power factor"),
        _number("lmp", "$/MWh", "Cost of one more MW here; null on an island with no source"),
        _number("lmp_q", "$/Mvarh", "Cost of one more Mvar here"),
        _number("lmp_energy", "$/MWh", "Part of `lmp`: the price at the reference"),
        _number("lmp_loss", "$/MWh", "Part of `lmp`: marginal losses"),
        _number(
            "lmp_congestion", "$/MWh", "Part of `lmp`: network limits, intact or after outages"
        ),
        _number("lmp_voltage", "$/MWh", "Part of `lmp`: voltage and reactive limits"),
        _number("lmp_hull", "$/MWh", "Approximate convex-hull price"),
        Column("slack_priced", "bool", "", "Slack, an overload or a reserve shortage sets prices"),
    ),
    "generators": (
        Column("gen", "int", "", "1-based row of the case's generator table"),
        Column("bus", "int", "", "Its bus number"),
        Column("area", "int", "", "Its bus's area"),
        Column("name", "str", "", "Its name when it was solved; empty if it has none"),
        Column("fuel", "str", "", "Likewise"),
        Column("eligible", "bool", "", "The unit was allowed to run"),
        Column("on", "bool", "", "The unit runs"),
        _number("p_mw", "MW", "Active output"),
        _number("q_mvar", "Mvar", "Reactive output"),
        _number("cost", "$/h", "Its cost, with no-load, reactive and reserve cost; 0 while off"),
        _number("start_cost", "$/h", "Its start-up or shut-down cost in this hour"),
        _number("hours_in_status", "h", "Linked hours: on or off for this long; null if unknown"),
        _number("stored_mwh", "MWh", "A store's level at the end of the hour; null for others"),
        _number("link_price", "$/MWh", "What ramps or a store's level add to the worth of its MW"),
        _number("reserve_mw", "MW", "Spinning reserve that it holds"),
        _number("reserve_price", "$/MWh", "Sum of the prices of the requirements that it serves"),
        _number("reserve_price_hull", "$/MWh", "The same from step 1, as `lmp_hull` is"),
        _number("reserve_charge", "$/MWh", "Cost of covering one more MW of a largest unit"),
        *_under_both_rules("reserve_revenue", "Its reserve at those prices"),
        *_under_both_rules("revenue", "`lmp` × `p_mw`"),
        _number("revenue_q", "$/h", "`lmp_q` × `q_mvar`; part of no other column"),
        *_under_both_rules("profit", "`revenue` + `reserve_revenue` - `cost` - `start_cost`"),
        *_under_both_rules("make_whole", "max(0, -`profit`)"),
        *_under_both_rules("lost_opportunity", "Best profit at `lmp`, on or off, less `profit`"),
    ),
    "branches": (
        Column("branch", "int", "", "1-based row of the case's branch table; new ones follow"),
        *_ENDS,
        _number("rating_mva", "MVA", "Thermal limit in force; null if there is none"),
        _number("loading", "", "MVA at the fuller end / `rating_mva`; for current, MVA / V"),
        _number("overload_mva", "MVA", "By how much the rating is exceeded, in a `shortfall`"),
        _number("contingency_loading", "", "Highest flow after an outage / emergency rating"),
        _number("contingency_overload_mva", "MVA", "Its worst overload after an outage"),
        _number("shadow_price", "$/MVAh", "Saving from one more MVA of rating"),
        _number("shadow_price_angle", "$/h/degree", "Saving from one more degree of angle range"),
        _number("rent", "$/h", "Each of the two shadow prices times its limit, summed"),
    ),
    "iterations": (
        Column("iteration", "int", "", "0 is the relaxation and its rounding; then one a round"),
        _number("lower_bound", "$/h", "Lower bound as it stood; an estimate can fall later"),
        Column("bound_kind", "str", "", "`proven` or `estimate`"),
        _number("upper_bound", "$/h", "Best objective so far; null until there is one"),
        _number("master_seconds", "s", "Time in the master"),
        _number("sub_seconds", "s", "Time in nonlinear subproblems"),
    ),
    "interfaces": (
        Column("interface", "str", "", "Its name"),
        _number("flow_mw", "MW", "Active power sent across it"),
        _number("overload_mw", "MW", "By how much a limit is exceeded, in a `shortfall`"),
        *_RANGE,
    ),
    "dclines": (
        Column("dcline", "int", "", "1-based row of the case's DC line table"),
        *_ENDS,
        _number("cost", "$/h", "Its cost"),
        *_RANGE,
    ),
    "reserves": (
        Column("reserve", "str", "", "The requirement's name"),
        _number("required_mw", "MW", "What it asks for at this dispatch"),
        _number("held_mw", "MW", "Reserve that counts towards it"),
        _number("shortage_mw", "MW", "By how much that falls short"),
        _number("price", "$/MWh", "Cost of one more MW of requirement"),
        _number("price_hull", "$/MWh", "The same from step 1, as `lmp_hull` is"),
        _number("shortage_price", "$/MWh", "Price of a shortage"),
    ),
    "alternatives": (
        Column("alternative", "int", "", "0 is the search's own commitment; then by cost"),
        Column("area", "int", "", "The case's area"),
        _number("objective", "$/h", "That of the whole grid at this commitment"),
        _number("load_payment", "$/h", "Sum of its `lmp` × load served in the area"),
        _number("reserve_payment", "$/h", "The area's share of what reserves are paid"),
        _number("profit", "$/h", "Profit of the area's units"),
        _number("uplift", "$/h", "Their lost opportunity"),
    ),
    "contingencies": (
        Column("contingency", "str", "", "The outage's name, or the row and buses of its branch"),
        Column("lost_branches", "str", "", "The rows of the branches that trip, such as `7+8`"),
        Column("state", "str", "", "`binding`, `overloaded`, `skipped` or `unsolved`"),
        Column("reason", "str", "", "Why it was skipped or is unsolved"),
        Column("branch", "int", "", "Row of the monitored branch; 0 if skipped or unsolved"),
        *_ENDS[:2],
        _number("flow_mva", "MVA", "At its fuller end after the outage; for current, MVA / V"),
        _number("rating_mva", "MVA", "Its emergency rating"),
        _number("loading", "", "`flow_mva` / `rating_mva`"),
        _number("overload_mva", "MVA", "By how much that rating is exceeded"),
        _number("shadow_price", "$/MVAh", "Saving from one more MVA after this outage"),
        _number("shadow_price_to_end", "$/MVAh", "The part of it that is due to the to end"),
        _number("rent", "$/h", "`shadow_price` × `rating_mva`"),
    ),
}

# The columns of security, reserves and linked hours. Where a result lacks them, they are null.
FEATURES = {
    table: {
        column.name
        for column in TABLES[table]
        if re.match(
            "start_cost|secure|contingency_|outages_|reserve_|link_|stored_|hours_in", column.name
        )
    }
    for table in ("scenarios", "generators", "branches")
}

# The other columns that results of format 1 lack, and read as null.
ADDED = {
    "scenarios": {
        *("alternatives", "artificial_price", "artificial_mva", "overload_mva"),
        *("relaxation_bound", "cost_at_stake"),
    },
    "buses": {"shed_mw"},
    "generators": {"name", "fuel"},
    "branches": {"overload_mva"},
    "interfaces": {"overload_mw"},
    "iterations": {"bound_kind"},
}
