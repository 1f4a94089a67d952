"""Projects on `THREE_BUS`, and a solver whose answers for their two sides are given by hand."""

from oaopf.solution import Solution
from runner import expansion
from tests.support.analysis import factor, made

LINE = {"name": "line", "add_circuit": 2}
UPRATING = {"name": "uprating", "edit_branch": {"branch": 2, "rating": 90}}
YEAR = {"load": [1.0, 0.5], "hours": [760, 8000]}


def built(case):
    return len(case.branches) > 3 or case.branches.rating_mva[1] > 80


def scripted(without, with_, tried_without=None, tried_with=None):
    """A solver with one summary for each side, and one for each side's cross trial."""

    def solve(case, settings, commitment=None):
        side = bool(built(case))
        given = ((without, with_) if commitment is None else (tried_without, tried_with))[side]
        given = given(factor(case)) if callable(given) else given
        if given is None:
            return Solution.failed(settings, "Ipopt gave up")
        on = [True, not side or tried_with is None, True] if commitment is None else commitment
        return made(case, settings, generators={"on": on}, **given)

    return solve


def only(folder, **asked):
    (row,) = expansion(folder, **asked).to_dict("records")
    return row
