from mopf._core.graph import Graph
from mopf._typing import Ints

def minimum_fill_order(graph: Graph) -> Ints: ...
