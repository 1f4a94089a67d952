"""The flags that several commands share. Each stands for a key of the study file, and wins over it.

A command takes them by having a parameter `overrides`::

    @with_options(READ, SCENARIO, SOLVER)
    def command(case: str, *, overrides: dict[str, Any]) -> None:
        study = load_study(case, overrides)

Values stay text, so that a flag and its key are read and checked by the same code.
"""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any, NamedTuple

import typer

Command = Callable[..., None]


class Flag(NamedTuple):
    key: str  # its last part, with hyphens, is the flag's name
    metavar: str | None
    help: str
    type: Any = str

    @property
    def name(self) -> str:
        return self.key.rpartition(".")[2]


class Panel(NamedTuple):
    title: str
    flags: tuple[Flag, ...]


def _panel(title: str, *flags: Flag) -> Panel:
    return Panel(title, flags)


READ = _panel(
    "Reading the case",
    Flag("read.costs", "CSV", "Unit costs, for a case file that has none."),
    Flag("read.ignore", "NAMES", "Parts of the case to leave out, such as storage.", list[str]),
    Flag(
        "read.dispatchable_loads",
        "range|constant-pf",
        "What a unit with Pmin < 0 and Pmax = 0 is. Default: range.",
    ),
)
SCENARIO = _panel(
    "Scenario",
    Flag("grid.load", "FACTOR", "Factor on every bus's P and Q demand. Default: 1.", list[str]),
    Flag("grid.line_limit", "FACTOR", "Factor on every branch rating. Default: 1.", list[str]),
    Flag("grid.penalty", "PRICE", "Quadratic price of slack, per MW²h.", list[str]),
    Flag("grid.voll", "PRICE", "Value of lost load, per MWh: dearer load is shed.", list[str]),
    Flag("unit_names", "TABLE", "Names, fuels and types for the case's units."),
    Flag("limits.must_run", "UNITS", "Units that stay on: rows, names or fuels.", list[str]),
    Flag("limits.must_off", "UNITS", "Units that never run. Names take * and ?.", list[str]),
    Flag("limits.power_factor", "PF", "Lowest power factor of every unit, leading or lagging."),
    Flag("limits.bus_angle", "DEGREES", "Largest angle between any bus and its reference."),
)
SCHEDULE = _panel(
    "Linked hours",
    Flag("schedule.linked", None, "Link the hours by starts, minimum times and ramps.", bool),
    Flag("schedule.look_ahead", "HOURS", "Solved after each day, and thrown away. Default: 6."),
    Flag("schedule.chain_days", "DAYS", "Days to a chain; 0 for one chain. Default: 7."),
)
SECURITY = _panel(
    "Security",
    Flag("security.n_1", None, "Dispatch to survive the loss of any one branch.", bool),
    Flag("security.contingencies", "LIST", "Only these outages: 7,8+9, or a table.", list[str]),
    Flag("security.monitor", "LIST", "Branches to watch, area=1 or min_kv=230.", list[str]),
    Flag("security.emergency_factor", "FACTOR", "Rating after an outage. Default: rate C, B or A."),
    Flag("security.overload_price", "PRICE", "Per MVA and hour after an outage. Default: 2000."),
)
SWEEP = _panel(
    "Sweep",
    Flag("grid.hours", "HOURS", "Hours a year at each level of --load.", list[str]),
    Flag("grid.profile", "TABLE", "Hourly demand. Repeat it for several days.", list[str]),
    Flag("grid.availability", "TABLE", "Hourly availability of units.", list[str]),
    Flag("grid.max_mw", "TABLE", "The same, where a column for each unit is in MW.", list[str]),
    Flag("grid.min_mw", "TABLE", "Hourly minimum output of units.", list[str]),
    Flag("grid.status", "TABLE", "Hourly commitment of units: on, off or empty.", list[str]),
    Flag("grid.fuel_price", "TABLE", "Hourly fuel prices, or factors on costs.", list[str]),
    Flag("grid.rating", "TABLE", "Hourly ratings of branches.", list[str]),
    Flag("grid.only_days", "DAYS", "The days to solve, such as 2030-07-01..2030-07-07.", list[str]),
    Flag("grid.only_hours", "HOURS", "The hours of the profile to solve, such as 4,19.", list[str]),
    Flag("grid.branch_outage", "BRANCHES", "Branches to take out in turn, or 'all'.", list[str]),
    Flag("grid.unit_outage", "UNITS", "Units to take out in turn, or 'all'.", list[str]),
    Flag("grid.outage_probability", "SHARE", "Share of the time for each of those.", list[str]),
    Flag("grid.year", "YEARS", "Study years, such as 2030,2035,2040.", list[str]),
    Flag("grid.growth", "RATE", "Growth of demand from year to year, such as 2%."),
    Flag("grid.base_year", "YEAR", "The year of the case's demand. Default: the first."),
    Flag("expansion.candidates", "TABLE", "Candidate projects.", list[str]),
    Flag("expansion.method", "pint|toot|both", "How projects are compared. Default: pint."),
    Flag("expansion.overlap", None, "Also solve every two projects together.", bool),
    Flag("expansion.budget", "CAPITAL", "Find the best set of projects within this."),
    Flag("currency", "NAME", "The case's currency, such as USD, for the report."),
    Flag("coordinates", "TABLE", "Bus coordinates, for the report's map."),
    Flag("encoding", "NAME", "Code page of the study file and its tables, such as cp949."),
    Flag("ignore_columns", "NAMES", "Columns of the study's tables to leave out.", list[str]),
)
SOLVER = _panel(
    "Solver",
    Flag("solver.model", "ac|relaxed", "Network model. Default: ac."),
    Flag(
        "solver.commit",
        "online|all|fixed",
        "online (the default): units with status 0 stay off. all: they may start. "
        "fixed: the file's statuses, a plain OPF.",
    ),
    Flag("solver.gap", "GAP", "Relative gap at which to stop. Default: 0.001."),
    Flag("solver.time_limit", "SECONDS", "Time limit for each scenario."),
    Flag("solver.certify", None, "Add a proven bound on the AC problem.", bool),
    Flag("solver.max_rounds", "N", "Limit on the commitments that the master proposes."),
    Flag("solver.alternatives", "N", "Other commitments to seek, for the ranges of prices."),
    Flag("solver.reference_bus", "BUS", "Reference for the LMP's parts. Default: load-weighted."),
    Flag("solver.master", "NAME", "Master solver: highs (the default), gurobi or cplex."),
    Flag("solver.ipopt", "KEY=VALUE", "An Ipopt option, such as linear_solver=ma57.", list[str]),
)


def with_options(*panels: Panel) -> Callable[[Command], Command]:
    """Give a command these flags, and pass those that were typed as its `overrides`."""
    flags = [flag for panel in panels for flag in panel.flags]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**given: Any) -> None:
            typed = {flag.key: given.pop(flag.name, None) for flag in flags}
            overrides = {key: value for key, value in typed.items() if value not in (None, [])}
            command(**given, overrides=overrides)

        signature = inspect.signature(command, eval_str=True)
        own = [one for one in signature.parameters.values() if one.name != "overrides"]
        shared = [_parameter(flag, panel.title) for panel in panels for flag in panel.flags]
        wrapper.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {one.name: one.annotation for one in own + shared}
        return wrapper

    return decorate


def read_options(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The `READ` flags as keyword arguments of `read_case`."""
    given = {flag.name: overrides[flag.key] for flag in READ.flags if flag.key in overrides}
    if "ignore" in given:
        given["ignore"] = [name.strip() for text in given["ignore"] for name in text.split(",")]
    return given


def _parameter(flag: Flag, title: str) -> inspect.Parameter:
    word = flag.name.replace("_", "-")
    option = typer.Option(
        f"--{word}/--no-{word}" if flag.type is bool else f"--{word}",
        metavar=flag.metavar,
        help=flag.help,
        show_default=False,
        rich_help_panel=title,
    )
    annotation = Annotated[flag.type | None, option]  # type: ignore[name-defined]
    return inspect.Parameter(
        flag.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
