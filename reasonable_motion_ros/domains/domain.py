"""What a domain tells the pipeline. Its rules are a folder of `asp/`."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar

from reasonable_motion_ros.arrays import Bools
from reasonable_motion_ros.config import Config
from reasonable_motion_ros.graph.graph import Graph
from reasonable_motion_ros.reasoning.facts import Neighbourhood, Query


class Domain(ABC):
    name: ClassVar[str]
    spacing_m: ClassVar[float]  # of the points of its paths
    smoothing_m: ClassVar[float]  # over which their corners are rounded
    acceleration_mps2: ClassVar[float]  # a brisk mean over the horizon; sets how far to search
    reach_step_m: ClassVar[int]  # the shortest reach, and the unit of longer ones

    def __init__(self, config: Config) -> None:
        self.config = config

    @property
    @abstractmethod
    def rule_files(self) -> tuple[str, ...]:
        """The files of `asp/` that choose a route, besides the core."""

    @abstractmethod
    def usable(self, graph: Graph, kind: str) -> Bools:
        """By node: whether a track of this kind belongs there."""

    @abstractmethod
    def facts(self, near: Neighbourhood, query: Query) -> Iterator[str]:
        """What its rules need besides `graph_facts`."""

    def tolerated(self, graph: Graph, kind: str) -> Bools:
        """By node: whether a track may start there when it is on no usable node."""
        return self.usable(graph, kind)

    @property
    def lateral_hops(self) -> int:
        """How many lateral edges a path may cross."""
        return 0

    @property
    def start_margin_m(self) -> float:
        return self.config.start_margin_m

    @property
    def start_heading_rad(self) -> float:
        return self.config.start_heading_rad
