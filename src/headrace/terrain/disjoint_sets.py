"""Sets that are merged one pair at a time (union-find)."""

from headrace.arrays import Ints, leaf


@leaf
def root_of(parent: Ints, member: int) -> int:
    """The member that stands for its set. The way to it is halved for the next search."""
    while parent[member] != member:
        parent[member] = parent[parent[member]]
        member = parent[member]
    return member
