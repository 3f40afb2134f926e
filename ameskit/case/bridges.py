"""The branches whose loss would split a grid."""

import random
from collections import defaultdict
from collections.abc import Hashable, Sequence

LABEL_BITS = 128  # Enough that no labels will ever cancel by chance.


def bridges(ends: Sequence[tuple[Hashable, Hashable]]) -> set[int]:
    """The places in `ends` of the branches that lie on no loop.

    Each branch outside a spanning tree closes a loop, and gives a random label to both its ends.
    Summed without carrying, the labels below a branch of the tree cancel just if no loop leaves
    that part of the grid (Pritchard and Thurimella, 2011).
    """
    tree = _spanning_tree(ends)
    in_tree = {branch for _, _, branch in tree}
    labels: dict[Hashable, int] = defaultdict(int)
    draw = random.Random(0).getrandbits
    for branch, (one, other) in enumerate(ends):
        if branch not in in_tree:
            label = draw(LABEL_BITS)
            labels[one] ^= label
            labels[other] ^= label
    found = set()
    for bus, parent, branch in reversed(tree):
        if not labels[bus]:
            found.add(branch)
        labels[parent] ^= labels[bus]
    return found


def _spanning_tree(
    ends: Sequence[tuple[Hashable, Hashable]],
) -> list[tuple[Hashable, Hashable, int]]:
    """Each bus with its parent and the branch between them. Parents come first."""
    neighbours = defaultdict(list)
    for branch, (one, other) in enumerate(ends):
        neighbours[one].append((other, branch))
        neighbours[other].append((one, branch))
    tree = []
    reached = set()
    for root in neighbours:
        to_visit = [] if root in reached else [root]
        reached.add(root)
        while to_visit:
            parent = to_visit.pop()
            for bus, branch in neighbours[parent]:
                if bus not in reached:
                    reached.add(bus)
                    tree.append((bus, parent, branch))
                    to_visit.append(bus)
    return tree
