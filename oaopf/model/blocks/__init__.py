"""The blocks of columns and rows that make up the injections. A new constraint is a new file."""

from oaopf.model.blocks.builder import Block
from oaopf.model.blocks.capability import Capability
from oaopf.model.blocks.dclines import DcLines
from oaopf.model.blocks.production_cost import ProductionCost
from oaopf.model.blocks.reserves import Reserves
from oaopf.model.blocks.units import Units

# A block may use the columns of those before it.
BLOCKS: tuple[type[Block], ...] = (Units, DcLines, Capability, ProductionCost, Reserves)
