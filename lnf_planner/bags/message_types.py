"""The standard message types, and whatever others a bag or a ROS installation defines."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from lnf_planner.bags.storage import Stored, Topic
from lnf_planner.errors import InputError

if TYPE_CHECKING:
    from rosbags.typesys.store import Typestore

_SCALARS = {"boolean": "bool", "octet": "byte", "float": "float32", "double": "float64"}


class MessageTypes:
    @cached_property
    def store(self) -> Typestore:
        from rosbags.typesys import Stores, get_typestore

        return get_typestore(Stores.ROS2_JAZZY)

    def decode(self, message: Stored) -> Any:
        self.learn(message.topic)
        try:
            return self.store.deserialize_cdr(message.data, message.topic.kind)
        except Exception as error:  # The generated readers fail on damage in many ways.
            cause = f"a message is no valid {message.topic.kind}"
            raise InputError(cause, place=message.topic.name) from error

    def learn(self, topic: Topic) -> None:
        """Take the topic's type from its definition, unless it is known."""
        known = self.store.fielddefs
        if topic.kind in known:
            return
        from rosbags.typesys import TypesysError, get_types_from_idl, get_types_from_msg

        if not topic.definition:
            cause = f"the bag does not define the type {topic.kind}; record it as MCAP"
            raise InputError(cause, place=topic.name)
        try:
            if idl := re.split(r"={80}\nIDL: .*\n", topic.definition)[1:]:
                types = {n: t for part in idl for n, t in get_types_from_idl(part).items()}
            else:
                types = get_types_from_msg(topic.definition, topic.kind)
            self.store.register({name: t for name, t in types.items() if name not in known})
        except TypesysError as error:
            cause = f"the definition of {topic.kind} cannot be read"
            raise InputError(cause, place=topic.name) from error

    def learn_class(self, kind: str, find_class: Callable[[str], Any]) -> None:
        """Take a type, and those in it, from the fields of rclpy's message classes."""
        if kind in self.store.fielddefs:
            return
        lines = []
        for name, written in find_class(kind).get_fields_and_field_types().items():
            if sequence := re.fullmatch(r"sequence<(.+?)(?:, *(\d+))?>", written):
                written = sequence[1] + (f"[<={sequence[2]}]" if sequence[2] else "[]")
            base, bracket, size = re.sub(r"<(\d+)>", r"<=\1", written).partition("[")
            if "/" in base:
                self.learn_class(base.replace("/", "/msg/"), find_class)
            lines.append(f"{_SCALARS.get(base, base)}{bracket}{size} {name}")
        self.learn(Topic(kind, kind, "\n".join(lines) + "\n"))
