"""What the storage formats have in common."""

from __future__ import annotations

import heapq
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple


class Topic(NamedTuple):
    """`definition` is the text of the type and of those in it, where the bag holds that."""

    name: str
    kind: str
    definition: str = ""


class Stored(NamedTuple):
    """A serialized message and when it was recorded."""

    nanoseconds: int
    topic: Topic
    data: bytes


class Block(NamedTuple):
    """`read(names)` gives a stretch's messages on those topics in order, none before `start`."""

    start: int
    read: Callable[[Collection[str]], Iterable[Stored]]


@dataclass
class Contents:
    """One file of a bag. `damage` says what of it is lost, if anything."""

    counts: Counter[Topic] = field(default_factory=Counter)
    blocks: list[Block] = field(default_factory=list)
    end: int = 0
    damage: str = ""


def merged(blocks: Iterable[Block], names: Collection[str]) -> Iterator[Stored]:
    """The messages in order of time. A block is read only once its turn has come."""
    waiting = deque(enumerate(sorted(blocks, key=lambda block: block.start)))
    heads: list[tuple[int, int, Stored, Iterator[Stored]]] = []
    while waiting or heads:
        if waiting and (not heads or waiting[0][1].start < heads[0][0]):
            rank, block = waiting.popleft()
            rest = iter(block.read(names))
        else:
            _, rank, message, rest = heapq.heappop(heads)
            yield message
        if (following := next(rest, None)) is not None:
            heapq.heappush(heads, (following.nanoseconds, rank, following, rest))
