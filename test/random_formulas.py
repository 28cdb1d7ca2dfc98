"""Seeded random missions, and their meaning written straight from the manual."""

from lnf_planner.logic import formula as nodes


def random_formula(rng, leaves, depth, widest=3, open_share=0.25):
    """An unbound formula over the leaves, with every operator."""

    def interval():
        if rng.random() < open_share:
            return None
        upper = rng.randint(0, widest)
        return nodes.Interval(rng.choice([0, rng.randint(0, upper)]), upper)

    def grow(levels):
        if levels == 0 or rng.random() < 0.1:
            return rng.choice(leaves)
        kind = rng.choice("!&|FFGGUW")
        if kind == "!":
            return ~grow(levels - 1)
        if kind in "&|":
            left, right = grow(levels - 1), grow(levels - 1)
            return left & right if kind == "&" else left | right
        if kind in "FG":
            return (nodes.Eventually if kind == "F" else nodes.Always)(grow(levels - 1), interval())
        return (nodes.Until if kind == "U" else nodes.Unless)(
            grow(levels - 1), grow(levels - 1), interval()
        )

    return grow(depth)


def holds(formula, labels, step=0, positive=True):
    """Whether an unbound formula holds or, with ``positive`` false, whether its negation does."""
    every, some = (all, any) if positive else (any, all)

    def at(part, later):
        return holds(part, labels, later, positive)

    if isinstance(formula, nodes.Constant):
        return formula.value == positive
    if isinstance(formula, nodes.Atom):
        return (formula, positive) in labels[step]
    if isinstance(formula, nodes.Not):
        return holds(formula.operand, labels, step, not positive)
    if isinstance(formula, nodes.Junction):
        pick = every if isinstance(formula, nodes.And) else some
        return pick(at(part, step) for part in formula.operands)
    if formula.interval is None:
        window = range(step, len(labels) - max(part.span for part in formula.children))
    else:
        window = range(step + formula.interval.lower, step + formula.interval.upper + 1)
    if isinstance(formula, nodes.Window):
        pick = every if isinstance(formula, nodes.Always) else some
        return pick(at(formula.operand, later) for later in window)
    ways = [
        every([at(formula.right, j), *(at(formula.left, i) for i in range(step, j))])
        for j in window
    ]
    if isinstance(formula, nodes.Unless):
        ways.append(every(at(formula.left, i) for i in range(step, window.stop)))
    return some(ways)
