"""What happens in a run, as the nodes tell each other on /events and as a record keeps it."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from lnf_planner.errors import InputError

FORMAT_VERSION = 1


@dataclass(frozen=True)
class RunEvent:
    """docs/runs.md lists the kinds, with the `text` and `data` of each. Readers skip others."""

    time: float
    kind: str
    robot: str = ""
    text: str = ""
    data: Mapping[str, Any] = field(default_factory=dict)

    def to_json(self) -> str:
        return json.dumps({"version": FORMAT_VERSION, **asdict(self)}, allow_nan=False)

    @classmethod
    def from_json(cls, text: str) -> RunEvent:
        try:
            given = json.loads(text)
            if given["version"] != FORMAT_VERSION:
                raise ValueError(f"version {given['version']!r}")
            robot, words = str(given.get("robot", "")), str(given.get("text", ""))
            event = cls(float(given["time"]), str(given["kind"]), robot, words, {**given["data"]})
            if not math.isfinite(event.time):
                raise ValueError("its time is not finite")
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            raise InputError(f"not an event of version {FORMAT_VERSION}: {error}") from error
        return event
