"""Questions put to a result folder, answered from its stored tables as DataFrames."""

from runner.analysis.benefits import expansion
from runner.analysis.energy import energy
from runner.analysis.portfolio import portfolio
from runner.analysis.prices import lmp
from runner.analysis.settlement import uplift

__all__ = ["energy", "expansion", "lmp", "portfolio", "uplift"]
