"""Matching the rows of a sparse matrix with its columns."""

import numpy as np

from mpecopt.problem import Indices


def augmented(partners: Indices, rows: Indices, columns: Indices, wanted: Indices) -> Indices:
    """The matching with as many `wanted` columns added as can be. Matched ones stay matched.

    `partners` has each row's column, or -1. The paths are found as a flow, since scipy's own
    matching can take exponential time on a chain of stages.
    """
    waiting = np.flatnonzero(partners < 0)
    if not (len(waiting) and len(wanted) and len(columns)):
        return partners
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_flow

    height, matched = len(partners), np.flatnonzero(partners >= 0)
    source = height + 1 + max(columns.max(), wanted.max(), partners.max())
    sink, new = source + 1, partners[rows] != columns
    edges = (
        (np.full(len(wanted), source), height + wanted),
        (height + columns[new], rows[new]),
        (matched, height + partners[matched]),
        (waiting, np.full(len(waiting), sink)),
    )
    tails, heads = np.concatenate(edges, axis=1).astype(np.intc)
    graph = csr_array((np.ones(len(tails), np.intc), (tails, heads)), (sink + 1, sink + 1))
    flow = maximum_flow(graph, int(source), int(sink)).flow.tocoo()
    taken, partners = (flow.data > 0) & (flow.col < height), partners.copy()
    partners[flow.col[taken]] = flow.row[taken] - height
    return partners
