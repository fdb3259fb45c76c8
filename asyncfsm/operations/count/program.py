"""Compiles plans to the kernel's nodes, making each distinct set, part and outer loop once."""

from collections.abc import Hashable, Sequence
from enum import IntEnum, auto
from itertools import chain
from typing import Any

from asyncfsm.kernel import _native
from asyncfsm.operations.count.motif import (
    ABOVE,
    BELOW,
    DIFFERENT,
    DISTINCT,
    HAS,
    SAME,
    Label,
    members,
)
from asyncfsm.operations.count.plan import Kind, Part, Plan, Positions
from asyncfsm.operations.count.views import NARROW_BYTES, Views


class Op(IntEnum):
    """A node is (op, scope, first, second, third, items, others). Mirrors program.hpp."""

    VARIABLE = 0
    # Sorted sets of vertices
    RANGE = auto()  # from first up to second
    ONLY = auto()  # the variable first
    NEIGHBOURS = auto()  # of the variable first, in the view second
    WITHIN = auto()  # the set first, from second up to third
    BELOW = auto()  # the set first, filtered by the variable second; likewise the next three
    ABOVE = auto()
    SAME = auto()
    DIFFERENT = auto()
    INTERSECT = auto()  # the sets first and second; likewise the next
    SUBTRACT = auto()
    # Numbers
    CONSTANT = auto()  # first, as a signed 32-bit number
    SIZE = auto()  # of the set first, without the variables in others
    ALL = auto()  # 1 if all the tests in items are 1
    ANY = auto()  # 1 if any of them is
    DOT = auto()  # over the set first, the sum of the tables in items times degrees in others
    TOTAL = auto()  # what the statements in items add to it
    TABLE = auto()  # what the statements in items scatter to it; as a set, the vertices reached
    LOOKUP = auto()  # the table first at the variable second
    CACHE = auto()  # the number second, as a function of the variable first
    RECALL = auto()  # the cache first at the variable second
    OUTPUT = auto()
    # Statements
    LOOP = auto()  # runs items for variable first in set second, of degree third, not in others
    ADD = auto()  # the product of items, to first
    SCATTER = auto()  # the product of items, to the table first at each vertex of the set second
    EMIT = auto()  # the variables in others and the product of items, unless that is zero


Node = tuple[int, int, int, int, int, list[int], list[int]]
Names = dict[int, int]  # the variable that holds each bound pattern vertex

TOP = 1  # the loop of one turn that holds the whole program
_FILTERS = ((BELOW, Op.BELOW), (ABOVE, Op.ABOVE), (SAME, Op.SAME), (DIFFERENT, Op.DIFFERENT))
_COPYING = (Op.DIFFERENT, Op.INTERSECT, Op.SUBTRACT)
_SHARED_DEPTH = 3  # loops this near the top are fused even when they are innermost
_TABLE_COPIES = 6  # a paused table travels in pieces, through pipes and the coordinator


class Program:
    def __init__(self, views: Views, pattern_size: int) -> None:
        self.views = views
        self.number_bytes = views.number_bytes(pattern_size)
        self.nodes: list[Node] = []
        self.seconds = 0.0
        self.bytes = 0
        self.roots = 1  # turns of the outermost loops, to measure progress by
        self.vertex_of: dict[int, int] = {}  # the pattern vertex that a variable was made for
        self._made: dict[Hashable, int] = {}
        self.new(Op.VARIABLE)
        self.new(Op.LOOP, 0, 2, 3)
        self.new(Op.VARIABLE)
        self.new(Op.RANGE, 0, 0, min(1, views.everyone.high))

    def add(self, plan: Plan) -> None:
        """Give each of the plan's nests an output."""
        for _, nest in plan.nests:
            if plan.positions:
                self._test_positions(nest, plan.positions, self.new(Op.OUTPUT))
            else:
                self._fuse(nest, {}, TOP, [], self.new(Op.OUTPUT))

    def new(
        self,
        op: Op,
        scope: int = 0,
        first: int = 0,
        second: int = 0,
        third: int = 0,
        items: Sequence[int] = (),
        others: Sequence[int] = (),
    ) -> int:
        self.nodes.append((op.value, scope, first, second, third, list(items), list(others)))
        return len(self.nodes) - 1

    def append(self, node: int, statement: int) -> None:
        self.nodes[node][5].append(statement)

    def loop(self, part: Part, names: Names, outer: int, *, fuse: bool) -> tuple[int, Names]:
        """A loop over the part's candidates, inside a loop, total or table."""
        over, skipped = self._turns(part, names), _skipped(part, names)
        key = (outer, over, part.label.least_degree, *skipped)
        if not fuse or key not in self._made:
            op, outer_scope, outer_variable, *_ = self.nodes[outer]
            scope = outer_variable if op == Op.LOOP else outer_scope
            variable = self._variable(part.vertex)
            least = part.label.least_degree
            self._made[key] = self.new(Op.LOOP, scope, variable, over, least, (), skipped)
            self.append(outer, self._made[key])
            self.seconds += part.seconds / 2
            self.roots += part.label.high - part.label.low if outer == TOP else 0
        self.seconds += part.seconds / 2  # the share of its body
        loop = self._made[key]
        return loop, names | {part.vertex: self.nodes[loop][2]}

    def value(self, part: Part, names: Names) -> int:
        if part.kind is Kind.TABLE:
            return self._once(Op.LOOKUP, self._table(part, names), names[part.vertex])
        if part.kind is Kind.CACHED:
            return self._once(Op.RECALL, self._cache(part), names[part.vertex])
        key = _signature(part, names)
        if key not in self._made:
            self._made[key] = self._number(part, names)
        return self._made[key]

    def candidates(self, part: Part, names: Names, start: int | None = None) -> int:
        """The set that the part's links leave, each step as far out as it can stand."""
        seconds = part.link_seconds or (0.0,) * len(part.links)
        steps = [
            (names[at], link, cost) for (at, link), cost in zip(part.links, seconds, strict=True)
        ]
        if start is None:
            first = next((at for at, step in enumerate(steps) if step[1] & HAS), None)
            if first is None:
                return self._once(Op.RANGE, part.label.low, part.label.high, scope=0)
            variable, link, cost = steps[first]
            view = views_in(link & HAS)[0]
            steps[first] = variable, link & ~(link & HAS & -(link & HAS)), cost
            start = self._once(Op.NEIGHBOURS, variable, view, scope=variable)
        low, high, _ = part.label
        if Label(low, high) != self.views.everyone:
            start = self._once(Op.WITHIN, start, low, high, scope=self.nodes[start][1])
        for variable, link, cost in steps:
            known = len(self.nodes)
            start = self._narrowed(start, variable, link)
            self.seconds += cost if start >= known else 0
        return start

    def test(self, part: Part, names: Names) -> int:
        """1 if the part's vertex, already bound, is among its candidates, and else 0."""
        variable = names[part.vertex]
        kept = self.candidates(part, names, self._once(Op.ONLY, variable, variable))
        return self._once(Op.SIZE, kept, variable)

    def machine(self) -> _native.Machine:
        return make_machine(self.views, self.nodes, self.number_bytes)

    def _variable(self, vertex: int) -> int:
        variable = self.new(Op.VARIABLE)
        self.vertex_of[variable] = vertex
        return variable

    def _narrowed(self, members: int, variable: int, link: int) -> int:
        scope = max(variable, self.nodes[members][1])
        for condition, op in _FILTERS:
            if link & condition:
                members = self._once(op, members, variable, scope=scope)
        for op, conditions in (Op.INTERSECT, link & HAS), (Op.SUBTRACT, link >> 1 & HAS):
            for view in views_in(conditions):
                row = self._once(Op.NEIGHBOURS, variable, view, scope=variable)
                members = self._once(op, members, row, scope=scope)
        return members

    def _once(self, op: Op, first: int, second: int, third: int = 0, scope: int = -1) -> int:
        key = (op.name, first, second, third)
        if key not in self._made:
            self._made[key] = self.new(op, second if scope < 0 else scope, first, second, third)
            self.bytes += 4 * self.views.highest_degree if op in _COPYING else 0
        return self._made[key]

    def _turns(self, part: Part, names: Names) -> int:
        if part.kind is Kind.SUM_REACHED:
            return self._table(part.factors[0], names)
        return self.candidates(part, names)

    def _number(self, part: Part, names: Names) -> int:
        scope = names[part.scope]
        if part.kind is Kind.SIZE:
            self.seconds += part.seconds
            over = self.candidates(part, names)
            return self.new(Op.SIZE, scope, over, others=_skipped(part, names))
        if is_dot(part, self.views.everyone):
            self.seconds += part.seconds
            tables = [self._table(each, names) for each in part.factors if each.kind is Kind.TABLE]
            sizes = [each for each in part.factors if each.kind is Kind.SIZE]
            views = [views_in(each.links[0][1])[0] for each in sizes]
            return self.new(Op.DOT, scope, self._turns(part, names), items=tables, others=views)
        total = self.new(Op.TOTAL, scope)
        loop, names = self.loop(part, names, total, fuse=False)
        factors = [self.value(factor, names) for factor in part.factors]
        self.append(loop, self.new(Op.ADD, 0, total, items=factors))
        return total

    def _table(self, part: Part, names: Names) -> int:
        step = part.factors[0]
        key = ("table", _signature(step, names))
        if key not in self._made:
            table = outer = self._made[key] = self.new(Op.TABLE, names[step.scope])
            self.bytes += _TABLE_COPIES * (self.number_bytes + 4) * self.views.everyone.high
            factors: list[int] = []
            while step.is_loop:
                outer, names = self.loop(step, names, outer, fuse=False)
                factors += [self.value(factor, names) for factor in step.factors[:-1]]
                step = step.factors[-1]
            self.seconds += step.seconds
            over = self.candidates(step, names)
            self.append(outer, self.new(Op.SCATTER, 0, table, over, items=factors))
        return self._made[key]

    def _cache(self, part: Part) -> int:
        key = ("cache", _signature(part.factors[0], {part.vertex: 0}))
        if key not in self._made:
            parameter = self._variable(part.vertex)
            number = self.value(part.factors[0], {part.vertex: parameter})
            self._made[key] = self.new(Op.CACHE, 0, parameter, number)
            self.bytes += self.number_bytes * self.views.everyone.high
        return self._made[key]

    def _fuse(self, part: Part, names: Names, outer: int, carried: list[int], output: int) -> None:
        """Follow the costliest loops down. Patterns share these, and workers split them."""
        loop, names = self.loop(part, names, outer, fuse=True)
        onward = self._onward(part, names)
        factors = [self.value(factor, names) for factor in part.factors if factor is not onward]
        if onward:
            self._fuse(onward, names, loop, carried + factors, output)
        else:
            self.append(loop, self.new(Op.ADD, 0, output, items=carried + factors))

    def _test_positions(self, nest: Part, positions: Positions, output: int) -> None:
        loop, names = TOP, Names()
        for step in nest.chain():
            loop, names = self.loop(step, names, loop, fuse=False)
        tests = {test: self.test(test, names) for test in dict.fromkeys(chain(*positions))}
        fits = [self.new(Op.ALL, items=[tests[test] for test in each]) for each in positions]
        self.append(loop, self.new(Op.ADD, 0, output, items=[self.new(Op.ANY, items=fits)]))

    def _onward(self, part: Part, names: Names) -> Part | None:
        loops = [factor for factor in part.factors if factor.is_loop]
        if not loops:
            return None
        onward = max(loops, key=Part.total_seconds)
        is_innermost = not any(factor.is_loop for factor in onward.factors)
        if is_dot(onward, self.views.everyone) or (is_innermost and len(names) >= _SHARED_DEPTH):
            return None
        key = _signature(onward, names)
        twins = sum(_signature(other, names) == key for other in loops if other is not onward)
        return None if twins or key in self._made else onward


def is_dot(part: Part, everyone: Label) -> bool:
    """Whether a loop only multiplies table entries and degrees."""

    def is_degree(factor: Part) -> bool:
        if factor.kind is not Kind.SIZE or factor.label != everyone or len(factor.links) != 1:
            return False
        return bool(factor.links[0][1] & HAS) and factor.links[0][1].bit_count() == 1

    return all(factor.kind is Kind.TABLE or is_degree(factor) for factor in part.factors)


def make_machine(views: Views, nodes: Sequence[Node], number_bytes: int) -> _native.Machine:
    machine = _native.Machine if number_bytes == NARROW_BYTES else _native.WideMachine
    return machine(views.native, nodes)


def numbers(data: bytes, width: int) -> list[int]:
    return [int.from_bytes(data[at : at + width], "little") for at in range(0, len(data), width)]


def views_in(conditions: int) -> list[int]:
    return [(bit - 5) // 2 for bit in members(conditions)]


def _skipped(part: Part, names: Names) -> list[int]:
    implied = HAS | BELOW | ABOVE | DIFFERENT
    return [names[vertex] for vertex, link in part.links if link & DISTINCT and not link & implied]


def _signature(part: Part, names: Names, depth: int = -1) -> tuple[Any, ...]:
    """Equal for parts that compute the same number, whichever pattern vertices they match."""
    links = tuple([(names[vertex], link) for vertex, link in part.links])
    if part.is_loop:
        names = names | {part.vertex: depth}
    factors = tuple(sorted([_signature(factor, names, depth - 1) for factor in part.factors]))
    return part.kind, part.label, links, factors
