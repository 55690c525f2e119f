"""Adjacency lists and connected components over nodes numbered from 0."""

from collections.abc import Iterable, Sequence

import numpy as np

from reasonable_motion_ros.core.arrays import Ints

Adjacency = list[tuple[int, ...]]


def adjacency(count: int, edges: Ints) -> Adjacency:
    """For each node, the distinct targets of its edges, in rising order."""
    targets: Adjacency = [()] * count
    for key in np.unique(edges[:, 0] * count + edges[:, 1]).tolist():
        targets[key // count] += (key % count,)
    return targets


def components(count: int, links: Iterable[Sequence[int]]) -> Ints:
    """For each node, the lowest node of its component. Links have no direction."""
    parent = list(range(count))

    def root(node: int) -> int:
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    for one, other in links:
        low, high = sorted((root(one), root(other)))
        parent[high] = low
    for node in range(count):
        parent[node] = parent[parent[node]]
    return np.array(parent)
