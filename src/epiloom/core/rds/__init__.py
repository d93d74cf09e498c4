"""R's ``saveRDS`` format, to and from plain values.

=================  ====================================================================================
R                  Python
=================  ====================================================================================
``NULL``           ``None``
vector, matrix     a NumPy array, indexed as in R; a number, bool, string or tuple is written as one too
``NA``             NaN, so whole numbers and logicals that hold one are read as floats; ``None`` in text
list               a ``list``, or a ``dict`` where it has distinct names
data frame         read as a ``dict`` of columns, factors as their labels; written from a pandas frame
other attributes   ``Attributed``
=================  ====================================================================================

The rdata library is not used because it builds several Python objects for each R value: it takes 17 CPU
seconds to parse one BARS network of 11,000 people, where ``read_rds`` takes a tenth of a second. It also
bounds neither size nor depth.
"""

from epiloom.core.rds.read import Columns, read_rds
from epiloom.core.rds.values import NA, Attributed
from epiloom.core.rds.write import Block, Frame, Ragged, Records, Stream, write_rds

__all__ = ["NA", "Attributed", "Block", "Columns", "Frame", "Ragged", "Records", "Stream", "read_rds", "write_rds"]
