"""The one file that the editor may write."""

from __future__ import annotations

import codecs
import hashlib
import os
import threading
from dataclasses import dataclass
from pathlib import Path

from lnf_planner.errors import InputError
from lnf_planner.files import limits
from lnf_planner.files.output import check_output, write_output
from lnf_planner.files.text import read_text
from lnf_planner.report.editor import yaml_edit
from lnf_planner.scenario.load import PACKAGED, scenario_path
from lnf_planner.world.maps.read import read_document

_FROM_A_MAP = "version: 1\nworld: {map: map}\nregions:\nrobots:\nmission:\n"
_SECTIONS_WITH_PATHS = ("world", "robots", "costs")
_MASK = ("world", "keepout")
_ABSENT = "absent"


@dataclass(frozen=True)
class Snapshot:
    """The file's `text`, and the `version` by which a save tells that it has not changed since."""

    text: str
    version: str
    exists: bool


class ScenarioFile:
    """A scenario, or the new one that a map or a packaged scenario starts.

    Args:
        source: A scenario, a packaged scenario's name, or a map.
        output: The new file. By default that is NAME_mission.yaml beside a map, and NAME.yaml in
            the working folder for a packaged scenario.
        keepout: The YAML file of a Nav2 keep-out mask, for the new scenario of a map.

    Raises:
        InputError: The source cannot be read, or the new file exists or cannot be written.
    """

    def __init__(self, source: str, output: str | None = None, keepout: str | None = None) -> None:
        origin = scenario_path(source)
        document = read_document(origin, [])
        default = origin
        if document.kind:
            default = origin.with_name(f"{origin.stem}_mission.yaml")
        elif origin.resolve().parent == PACKAGED.resolve():
            default = Path(origin.name)
        self.path = Path(os.path.expanduser(output)) if output else default
        if output and os.path.lexists(self.path):
            raise InputError(f"this file exists; to change it, run: lnf edit {output}", self.path)
        if self.path.exists() and read_document(self.path, []).kind:
            raise InputError("this is a map; name a new scenario with --output", self.path)
        try:
            check_output(self.path)
        except InputError as error:
            raise InputError(f"{error.cause}; name another with --output", self.path) from None
        mask = keepout and self._way_to(Path(os.path.expanduser(keepout)))
        if document.kind:
            self._first = yaml_edit.set_value(_FROM_A_MAP, ("world", "map"), self._way_to(origin))
            if mask:
                self._first = yaml_edit.set_value(self._first, _MASK, mask)
        elif self.path is origin:
            self._first = document.source.text
        else:
            self._first = self._moved(document.source.text, origin.parent)
        if mask and (_MASK, mask) not in yaml_edit.scalars(self.read().text):
            cause = "--keepout is for a map's new scenario; name the mask under world.keepout"
            raise InputError(cause, self.path)
        self._saving = threading.Lock()

    def read(self) -> Snapshot:
        # The version comes first, so that a change between the two reads stops a later save.
        version = _version(self._bytes())
        if version == _ABSENT:
            return Snapshot(self._first, version, exists=False)
        return Snapshot(read_text(self.path, limits.YAML_BYTES), version, exists=True)

    def save(self, text: str, version: str) -> str:
        """Write the text whole or not at all, and return its version.

        Raises:
            InputError: The file is no longer at that `version`, or cannot be written.
        """
        with self._saving:
            old = self._bytes()
            if _version(old) != version:
                cause = "it was changed elsewhere, so nothing is saved; reload the page to see that"
                raise InputError(cause, self.path)
            if old and b"\r\n" in old:
                text = text.replace("\n", "\r\n")
            data = text.encode("utf-8-sig" if old and old.startswith(codecs.BOM_UTF8) else "utf-8")
            write_output(self.path, data)
            return _version(data)

    def _bytes(self) -> bytes | None:
        try:
            return self.path.read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"cannot read the file: {error.strerror}", self.path) from None

    def _moved(self, text: str, folder: Path) -> str:
        """With the paths of its maps and tables made relative to the new file."""
        for keys, value in list(yaml_edit.scalars(text)):
            if keys[0] in _SECTIONS_WITH_PATHS and "." in value and os.path.isfile(folder / value):
                text = yaml_edit.set_value(text, keys, self._way_to(folder / value))
        return text

    def _way_to(self, file: Path) -> str:
        """Relative, unless the two files have only the root in common."""
        whole = file.parent.resolve() / file.name
        folder = self.path.parent.resolve()
        apart = os.path.commonpath([whole, folder]) == whole.anchor
        return str(whole) if apart else os.path.relpath(whole, folder)


def _version(data: bytes | None) -> str:
    return _ABSENT if data is None else hashlib.sha256(data).hexdigest()
