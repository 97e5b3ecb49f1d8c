"""Given sites that want the same water, and the best set of them that can be built together."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import optimize, sparse
from scipy.sparse.csgraph import connected_components

from headrace.arrays import Bools, Floats, Ints

# The solver stops within 1e-6 of the optimum, so values in any unit are scaled up to this.
LARGEST_WEIGHT = 1e6


def shared_water(reaches: Sequence[Ints]) -> Bools:
    """A site-by-site matrix, true where two depleted reaches have a node or a cell in common.

    No site conflicts with itself. Leave the powerhouse's node out of a reach if the next intake may
    stand there.

    >>> shared_water([np.array([1, 2]), np.array([2, 3]), np.array([4])]).astype(int).tolist()
    [[0, 1, 0], [1, 0, 0], [0, 0, 0]]
    """
    sizes = [len(reach) for reach in reaches]
    if not any(sizes):
        return np.zeros((len(sizes), len(sizes)), bool)
    _, place = np.unique(np.concatenate([r for r in reaches if len(r)]), return_inverse=True)
    site = np.repeat(np.arange(len(sizes)), sizes)
    uses = sparse.csr_array(
        (np.ones(len(site), bool), (site, place)), (len(sizes), place.max() + 1)
    )
    shared: Bools = (uses @ uses.T).toarray()
    np.fill_diagonal(shared, False)
    return shared


def best_set(value: Floats, conflicts: Bools) -> Bools:
    """The sites of the greatest total value among which there is no conflict.

    This is the maximum-weight independent set, exact for any graph. A site whose value is NaN, zero
    or less is never chosen. The same input gives the same set.

    >>> middle = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]], bool)
    >>> best_set(np.array([2.0, 3.0, 2.0]), middle).tolist()
    [True, False, True]
    """
    chosen = np.zeros(len(value), bool)
    worthwhile = np.flatnonzero(value > 0)
    rivals = conflicts[np.ix_(worthwhile, worthwhile)].astype(bool)
    rivals |= rivals.T
    np.fill_diagonal(rivals, False)
    count, group = connected_components(sparse.csr_array(rivals), directed=False)
    for number in range(count):
        members = np.flatnonzero(group == number)
        sites = worthwhile[members]
        chosen[sites] = _best_of_group(value[sites], rivals[np.ix_(members, members)])
    return chosen


def _best_of_group(value: Floats, rivals: Bools) -> Bools:
    count = len(value)
    if rivals.sum() == count * (count - 1):  # each excludes all the others
        return np.asarray(np.arange(count) == value.argmax())
    cliques = list(_cliques(rivals))
    row = np.repeat(np.arange(len(cliques)), [len(clique) for clique in cliques])
    one_of = sparse.csr_array(
        (np.ones(len(row)), (row.astype(np.int32), np.concatenate(cliques).astype(np.int32))),
        (len(cliques), count),
    )
    solution = optimize.milp(
        -LARGEST_WEIGHT * (value / value.max()),
        integrality=np.ones(count),
        bounds=optimize.Bounds(0, 1),
        constraints=optimize.LinearConstraint(one_of, ub=1),
        options={"mip_rel_gap": 0},
    )
    if not solution.success:
        raise RuntimeError(f"No best set of {count} sites was found: {solution.message}")
    return np.asarray(solution.x > 0.5)


def _cliques(rivals: Bools) -> Iterator[list[int]]:
    """Groups of sites that all exclude each other, and that together hold every conflict.

    One constraint for each group is far smaller, and solved far sooner, than one for each pair.
    """
    uncovered = rivals.copy()
    for site in range(len(rivals)):
        while uncovered[site].any():
            clique, open_to = [site], rivals[site].copy()
            while open_to.any():
                new = open_to & uncovered[site]
                member = int((new if new.any() else open_to).argmax())
                clique.append(member)
                open_to &= rivals[member]
            uncovered[np.ix_(clique, clique)] = False
            yield clique
