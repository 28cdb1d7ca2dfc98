"""Split a mission into what single robots must do, and what only the fleet as a whole can."""

from __future__ import annotations

from dataclasses import dataclass, replace

from lnf_planner.logic import formula as nodes
from lnf_planner.logic.bind import atoms, walk
from lnf_planner.logic.formula import FALSE, TRUE, And, Formula, InRegion, Interval, Or
from lnf_planner.logic.monitor import satisfied
from lnf_planner.search.automaton import renamed, substitute

MOST_TASKS = 62
"""A set of tasks is the bits of one integer."""
_FEW_TASKS = 8


@dataclass(frozen=True)
class Duties:
    """One robot's part, with its name left out, so that robots with the same part are equal.

    `tasks` has a formula for each shared task, FALSE where the robot cannot do it, and then its own
    tasks, whose bits `own` marks. `rules` must hold too, but have no bits.
    """

    tasks: tuple[Formula, ...]
    own: int
    rules: tuple[Formula, ...]

    @property
    def able(self) -> int:
        """The bits of the tasks that the robot may take."""
        return sum(1 << bit for bit, task in enumerate(self.tasks) if task != FALSE) | self.own


@dataclass(frozen=True)
class Split:
    """The mission holds exactly if some robot does each of the `shared` first tasks, each robot
    does its own duties, and the `coupled` formulas hold."""

    shared: int
    duties: tuple[Duties, ...]
    coupled: tuple[Formula, ...]


def split(mission: Formula, robots: list[str], horizon: int, loose: bool = False) -> Split:
    """Split the mission. Of a coupled formula, all that follows for single robots is kept too.

    With `loose`, deadlines that run from an event are left to the coupled formulas. That weakens
    the bounds, but spares each robot's table the product of those clocks.
    """
    shared: list[list[Formula]] = []
    own: dict[str, list[Formula]] = {robot: [] for robot in robots}
    coupled = []

    def asks(formula: Formula) -> bool:
        return not satisfied(formula, [frozenset()] * (horizon + 1))

    for exact in dict.fromkeys(_parts(mission, And)):
        part = _without_clocks(exact, horizon) if loose else exact
        named = robots_of(part) or robots[:1]
        separable = all(len(robots_of(way)) <= 1 for way in _parts(part, Or))
        if len(named) == 1:
            own[named[0]].append(part)
        else:
            views = {robot: _project(part, robot) for robot in named}
            views = {robot: view for robot, view in views.items() if asks(view)}
            for robot, view in views.items():
                own[robot].append(view)
            ways = {robot: _witness(part, robot) for robot in named}
            repeats = any(ways[robot] == view for robot, view in views.items())
            if (
                not repeats
                and len(shared) < MOST_TASKS - _FEW_TASKS
                and all(map(asks, ways.values()))
            ):
                shared.append([ways.get(robot, FALSE) for robot in robots])
            else:
                separable = False
        if not separable or part != exact:
            coupled.append(exact)
    duties = []
    for index, robot in enumerate(robots):
        tasks, rules, spare = _sort_own(own[robot], MOST_TASKS - len(shared))
        coupled += spare
        bits = ((1 << len(tasks)) - 1) << len(shared)
        tasks = [*(ways[index] for ways in shared), *tasks]
        duties.append(Duties(tuple(map(_nameless, tasks)), bits, tuple(map(_nameless, rules))))
    return Split(len(shared), tuple(duties), tuple(coupled))


def robots_of(formula: Formula) -> list[str]:
    """The robots that a bound formula names."""
    return list(
        dict.fromkeys(a.robot for a in atoms(formula) if isinstance(a, InRegion) and a.robot)
    )


def _nameless(formula: Formula) -> Formula:
    return renamed(
        formula, {a: InRegion(a.region) for a in atoms(formula) if isinstance(a, InRegion)}
    )


def _parts(formula: Formula, kind: type[And | Or]) -> list[Formula]:
    """The operands of an And or an Or, with G taken through an And, and F through an Or."""
    if isinstance(formula, kind):
        return [part for operand in formula.operands for part in _parts(operand, kind)]
    window = nodes.Always if kind is And else nodes.Eventually
    if isinstance(formula, window) and len(robots_of(formula)) > 1:
        inner = _parts(formula.operand, kind)
        # How far an omitted interval reaches depends on the span of its operand.
        if formula.interval or len({part.span for part in inner}) == 1:
            return [replace(formula, operand=part) for part in inner]
    return [formula]


def _project(formula: Formula, robot: str) -> Formula:
    """What the formula asks of the robot, if the others do whatever suits it."""
    return substitute(
        formula, lambda atom, sign: TRUE if atom.robot != robot else atom if sign else ~atom
    )


def _witness(formula: Formula, robot: str) -> Formula:
    """A formula about the robot alone. Where the given one holds, that of some robot in it does.

    Its span may be less. That is safe, since it only lets an F or U around it reach further.
    """
    named = robots_of(formula)
    if len(named) <= 1:
        return formula if named in ([], [robot]) else FALSE
    if isinstance(formula, Or):
        ways = [_witness(operand, robot) for operand in formula.operands]
        return nodes.disjunction(way for way in ways if way != FALSE)
    if isinstance(formula, And):
        lead = max(formula.operands, key=_demand)
        rest = [_project(operand, robot) for operand in formula.operands if operand is not lead]
        return FALSE if (way := _witness(lead, robot)) == FALSE else And((way, *rest))
    if isinstance(formula, nodes.Window | nodes.Until):
        way = _witness(formula.children[-1], robot)
        if way == FALSE:
            return FALSE
        if isinstance(formula, nodes.Until):
            return replace(formula, left=_project(formula.left, robot), right=way)
        if isinstance(formula, nodes.Eventually):
            return replace(formula, operand=way)
        first = formula.interval.lower if formula.interval else 0
        return And((nodes.Eventually(way, Interval(first, first)), _project(formula, robot)))
    return _project(formula, robot)


def _demand(formula: Formula) -> tuple[bool, int]:
    """Ranks the operands of an And: one that sends a robot somewhere says most about who acts."""
    negated = {node.operand for node in walk(formula) if isinstance(node, nodes.Not)}
    return not negated.issuperset(atoms(formula)), formula.span


def _without_clocks(formula: Formula, horizon: int, inside: bool = False) -> Formula:
    """A weaker formula, in which an F inside another has no deadline."""
    if isinstance(formula, nodes.Junction):
        return type(formula)(tuple(_without_clocks(x, horizon, inside) for x in formula.operands))
    if isinstance(formula, nodes.Eventually):
        operand = _without_clocks(formula.operand, horizon, True)
        if inside:
            return nodes.Eventually(operand)
        if operand != formula.operand:
            return nodes.Eventually(
                operand, formula.interval or Interval(0, horizon - formula.span)
            )
    return formula


def _sort_own(
    formulas: list[Formula], room: int
) -> tuple[list[Formula], list[Formula], list[Formula]]:
    """Tasks, rules, and those that find no bit.

    A bit doubles the robot's table. A rule multiplies its states instead, but only while it is
    undecided: that suits an always, and tasks whose windows follow one another.
    """
    formulas = list(dict.fromkeys(formulas))
    rules: list[Formula] = [
        f for f in formulas if isinstance(f, nodes.Always | nodes.Not | InRegion)
    ]
    tasks = [f for f in formulas if f not in rules]
    if len(tasks) > _FEW_TASKS:
        ends: list[int] = []
        for task in sorted(tasks, key=lambda task: task.span):
            timed = isinstance(task, nodes.Eventually) and task.interval
            if timed and sum(end >= timed.lower for end in ends) < 2:
                ends.append(task.span)
                rules.append(task)
                tasks.remove(task)
    return tasks[:room], rules, tasks[room:]
