"""Positions for buses that have no coordinates, such that distance on the page follows hops."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.sparse.linalg import splu

from oaopf.case.data import Floats, Ints

_PIVOTS = 80
_WORK = 30_000_000  # pairs visited in all sweeps together, so that large grids stay quick


def layout(buses: int, start: Ints, end: Ints) -> Floats:
    """(buses, 2) positions for the graph with the edges `start`-`end`; always the same ones.

    Classical scaling of the distances to a few pivot buses gives the outline, and stress
    majorisation over those distances and the near neighbours opens out the detail.
    """
    if buses < 3:
        return np.column_stack([np.arange(buses, dtype=float), np.zeros(buses)])
    graph = _joined(_graph(buses, start, end))
    pivots, hops = _pivots(graph)
    squared = hops.T**2
    centred = squared - squared.mean(0) - squared.mean(1, keepdims=True) + squared.mean()
    left, size, _ = np.linalg.svd(centred, full_matrices=False)
    points = left[:, :2] * np.sqrt(size[:2])
    points *= hops.max() / np.ptp(points, axis=0).max()
    points += np.random.default_rng(0).normal(scale=0.1, size=points.shape)
    return _relaxed(points, graph, pivots, hops)


def completed(points: Floats, start: Ints, end: Ints) -> Floats:
    """`points` with each row of NaN put at the mean of its neighbours."""
    unknown = np.isnan(points).any(axis=1)
    if not unknown.any():
        return points
    graph = _graph(len(points), start, end)
    pull = 1e-6  # towards the centre, for an island with no coordinates at all
    degree = sparse.diags_array(graph.sum(axis=1)[unknown] + pull)
    known = graph[unknown][:, ~unknown] @ points[~unknown] + pull * points[~unknown].mean(axis=0)
    result = points.copy()
    result[unknown] = splu(sparse.csc_array(degree - graph[unknown][:, unknown])).solve(known)
    return result


def _graph(buses: int, start: Ints, end: Ints) -> sparse.csr_array:
    edges = sparse.csr_array((np.ones(len(start)), (start, end)), shape=(buses, buses))
    return ((edges + edges.T) > 0).astype(float)


def _joined(graph: sparse.csr_array) -> sparse.csr_array:
    """The graph with a long edge from the largest island to each other one."""
    _, island = connected_components(graph, directed=False)
    _, first, size = np.unique(island, return_index=True, return_counts=True)
    main, others = first[size.argmax()], np.delete(first, size.argmax())
    return graph + 4 * _graph(graph.shape[0], np.full(len(others), main), others)


def _pivots(graph: sparse.csr_array) -> tuple[Ints, Floats]:
    """Buses as far from each other as can be, and the distance from each to every bus."""
    pivots, rows, nearest = [], [], np.full(graph.shape[0], np.inf)
    for _ in range(min(_PIVOTS, graph.shape[0])):
        pivots.append(int(nearest.argmax()))
        rows.append(shortest_path(graph, method="D", indices=pivots[-1]))
        nearest = np.minimum(nearest, rows[-1])
    return np.array(pivots), np.array(rows)


def _relaxed(points: Floats, graph: sparse.csr_array, pivots: Ints, hops: Floats) -> Floats:
    buses = len(points)
    near, second = graph.tocoo(), (graph @ graph).tocoo()
    bus = np.concatenate([near.row, second.row, np.tile(np.arange(buses), len(pivots))])
    other = np.concatenate([near.col, second.col, np.repeat(pivots, buses)])
    wanted = np.concatenate([near.data, np.full(second.nnz, 2.0), hops.ravel()])
    weight = np.where(bus == other, 0.0, 1 / np.maximum(wanted, 1) ** 2)
    weight[-hops.size :] *= np.sqrt(buses / len(pivots))  # a pivot stands for those around it
    total = np.bincount(bus, weight)
    at = points[:, 0] + 1j * points[:, 1]
    for _ in range(min(120, _WORK // len(bus))):
        away = at[bus] - at[other]
        target = weight * (at[other] + away * (wanted / np.maximum(np.abs(away), 1e-9)))
        mean = (np.bincount(bus, target.real) + 1j * np.bincount(bus, target.imag)) / total
        at += 0.8 * (mean - at)
    return np.column_stack([at.real, at.imag])
