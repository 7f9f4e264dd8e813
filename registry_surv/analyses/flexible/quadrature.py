"""Integrals over time since diagnosis, by Gauss-Legendre panels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from registry_surv.arrays import Floats

_SHRINKING = 3.0 ** -np.arange(14)
_NARROW = 0.21  # a panel's width over its start; curves are nearly straight in log time on such a panel


@dataclass(frozen=True)
class Panels:
    nodes: Floats
    weights: Floats

    @classmethod
    def of(cls, start: float, ends: ArrayLike, bends: ArrayLike) -> "Panels":
        """Panels shrink towards 0, where the hazard may be infinite, and stop at every one of `ends` and `bends`."""
        last = np.max(ends)
        edges = np.concatenate([[start], np.ravel(ends), np.ravel(bends), last * _SHRINKING, np.linspace(0, last, 11)])
        edges = np.unique(edges[(edges >= start) & (edges <= last)])
        low, half, nodes, weights = edges[:-1], np.diff(edges) / 2, [], []
        for points, chosen in ((3, 2 * half < _NARROW * low), (5, 2 * half >= _NARROW * low)):
            places, shares = np.polynomial.legendre.leggauss(points)
            nodes.append(low[chosen, None] + half[chosen, None] * (1 + places))
            weights.append(half[chosen, None] * shares)
        all_nodes, all_weights = (np.concatenate([part.ravel() for part in parts]) for parts in (nodes, weights))
        order = np.argsort(all_nodes)
        return cls(all_nodes[order], all_weights[order])

    def up_to(self, ends: ArrayLike) -> Floats:
        """For each end, the weights of the integral that stops there."""
        return np.asarray(self.weights * (self.nodes < np.reshape(ends, (-1, 1))))
