"""How much work a bound formula is over a horizon, counted without doing that work."""

from collections.abc import Iterator

from lnf_planner.logic import formula as nodes
from lnf_planner.logic.formula import Formula


def readings(bound: Formula, horizon: int) -> int:
    """The values that the monitor compares on one trace."""
    total = 0
    for node, _, last in _visits(bound, horizon):
        if not isinstance(node, nodes.Window | nodes.Ordering):
            total += last + 1
        elif node.interval is None:
            total += horizon - node.span + 1
        else:
            lower, upper = node.interval.steps
            total += (last + 1) * (upper + 1 - lower * isinstance(node, nodes.Window))
    return total


def least_links(bound: Formula, horizon: int) -> int:
    """About the fewest parent-child links that unrolling makes. Equal parts count once."""
    most: dict[Formula, int] = {}
    for node, first, last in _visits(bound, horizon):
        if not isinstance(node, nodes.Window | nodes.Ordering):
            width = len(node.children) if isinstance(node, nodes.Junction) else 0
        elif node.interval is None:
            width = horizon - node.span - (first + last + 1) // 2
        else:
            width = node.interval.steps[1] - node.interval.steps[0]
        if isinstance(node, nodes.Ordering):
            width = width * width // 2
        most[node] = max(most.get(node, 0), (last - first + 1) * width)
    return sum(most.values())


def _visits(bound: Formula, horizon: int) -> Iterator[tuple[Formula, int, int]]:
    """Each node of the tree, with the first and the last step at which it is read."""
    waiting = [(bound, 0, 0)]
    while waiting:
        yield (visit := waiting.pop())
        node, first, last = visit
        if isinstance(node, nodes.Window | nodes.Ordering):
            if node.interval is None:
                last = horizon - node.span
            else:
                first, last = first + node.interval.steps[0], last + node.interval.steps[1]
        waiting += [(child, first, min(last, horizon - child.span)) for child in node.children]
