"""A real study, and ways to follow it."""

import contextlib
import json
import shutil

from tests.support.runs import ROOT

SCENARIOS = 40
LOADS = ",".join(f"{0.6 + step / 1000:.3f}" for step in range(SCENARIOS))
RUN = ("valley.m", "--load", LOADS, "--verbose")


def copy_case(folder):
    shutil.copy(ROOT / "runner" / "starter" / "valley.m", folder)


def solved(said):
    return said.count(": converged")


def is_solving(machine):
    return bool(machine.processes("ray::Actor.serve"))


@contextlib.contextmanager
def held(machine):
    """Its workers stand still, so that the study cannot end before the test has seen enough."""
    workers = machine.processes("ray::Actor")
    for worker in workers:
        worker.suspend()
    yield
    for worker in workers:
        worker.resume()


def assert_whole(oaopf, out, count=SCENARIOS):
    """`oaopf` runs the command with these arguments, and gives its output if it succeeds."""
    oaopf("verify", out)
    said = oaopf("status", out, "--json")
    state = json.loads(said[said.index("{") : said.rindex("}") + 1])
    assert state["stored"] == state["by_status"]["converged"] == count, state
