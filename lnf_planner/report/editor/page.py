"""Serves the editor. The page holds the draft, and sends it whole with each request."""

from __future__ import annotations

from functools import partial
from typing import Any

from lnf_planner.errors import InputError
from lnf_planner.files.fields import Field
from lnf_planner.logic.tokens import KEYWORDS, LETTERS
from lnf_planner.report.crowd import FEW_ROBOTS
from lnf_planner.report.editor.checks import Site, check
from lnf_planner.report.editor.draft import posted_draft, read_draft, top_of, with_draft
from lnf_planner.report.editor.rename import renamed
from lnf_planner.report.editor.scenario_file import ScenarioFile
from lnf_planner.report.editor.worker import Worker
from lnf_planner.report.plots.figure import robot_colour
from lnf_planner.report.web.document import document
from lnf_planner.report.web.server import PageServer, field_of

_SCRIPTS = ("draft", "shapes", "tools", "lists", "patterns", "page")
_PARTS = (
    *("editor/page.html", "editor/page.css", "web/playback.js"),
    *(f"editor/{name}.js" for name in _SCRIPTS),
)
_RESERVED = (*KEYWORDS, *LETTERS, "X", "next", "GF", "FG")


class Editor:
    """Serves from its own threads until it is closed.

    Args:
        file: What to edit.
        port: It takes this port or the next free one. 0 takes any.

    Raises:
        InputError: The file has no world to draw on, or is too far from a scenario to be shown.
    """

    def __init__(self, file: ScenarioFile, port: int) -> None:
        self._file = file
        # The text and the world that each open page began with, by the file's version.
        self._bases: dict[str, tuple[str, Site]] = {}
        self._page()
        self._worker = Worker()
        jobs = {job: partial(self._run, job) for job in ("plan", "explain", "rehearse")}
        actions: dict[str, Any] = {"check": self._check, "rename": _rename, "save": self._save}
        try:
            self._server = PageServer(port, self._page, actions | jobs)
        except InputError:
            self._worker.close()
            raise
        self.url = self._server.url

    def close(self) -> None:
        self._server.close()
        self._worker.close()

    def _page(self) -> bytes:
        snapshot = self._file.read()
        top = top_of(snapshot.text, self._file.path)
        site = Site(top)
        self._bases[snapshot.version] = (snapshot.text, site)
        data = {
            "file": str(self._file.path),
            "exists": snapshot.exists,
            "version": snapshot.version,
            "draft": read_draft(top),
            "reserved": _RESERVED,
            "palette": [robot_colour(index) for index in range(FEW_ROBOTS)],
        }
        return document(_PARTS, data | site.drawing())

    def _edited(self, request: Field) -> tuple[str, Site]:
        if (base := self._bases.get(request["base"].text())) is None:
            raise InputError("this page is from an earlier start of the editor; reload it")
        text, site = base
        return with_draft(text, self._file.path, posted_draft(request["draft"])), site

    def _check(self, asked: Any) -> Any:
        self._worker.drop()
        request = field_of(asked)
        text, site = self._edited(request)
        return check(site, top_of(text, self._file.path), _texts(request["draft"]["mission"]))

    def _run(self, job: str, asked: Any) -> Any:
        return self._worker.run(job, self._edited(field_of(asked))[0], self._file.path)

    def _save(self, asked: Any) -> Any:
        request = field_of(asked)
        return {"version": self._file.save(self._edited(request)[0], request["version"].text())}


def _rename(asked: Any) -> Any:
    request = field_of(asked)
    names = request["old"].text(), request["new"].text(), request["is_robot"].boolean()
    return {"texts": [renamed(text, *names) for text in _texts(request["mission"])]}


def _texts(mission: Field) -> list[str]:
    """As they were typed, so that a fault's column counts the spaces too."""
    return [str(entry["text"].node.value or "") for entry in mission.items()]
