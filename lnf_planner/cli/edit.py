"""Draw regions on a map and write a mission, on a page in the browser."""

from __future__ import annotations

import argparse
import contextlib
import os
import signal
import sys
import threading
import webbrowser

from lnf_planner.errors import InputError

_PORTS = range(1024, 64001)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a scenario, or a map from which to start one")
    add("--output", metavar="NEW", help="the new scenario (default for a map: MAP_mission.yaml)")
    add("--keepout", metavar="MASK", help="a Nav2 keep-out mask that goes with the map")
    add("--port", type=int, default=8090, help="or the next free one; 0 takes any (default: 8090)")
    add("--no-browser", action="store_true", help="only print the page's address")


def main(args: argparse.Namespace) -> int:
    from lnf_planner.report.editor.page import Editor
    from lnf_planner.report.editor.scenario_file import ScenarioFile

    if args.port and args.port not in _PORTS:
        raise InputError(f"--port must be 0 or from {_PORTS[0]} to {_PORTS[-1]}, not {args.port}")
    file = ScenarioFile(args.file, args.output, args.keepout)
    ended = threading.Event()
    with contextlib.closing(Editor(file, args.port)) as editor:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda *_: ended.set())
        print(f"The editor is at {editor.url}")
        print(f"Its Save button writes {file.path}. Press Ctrl-C here to end.", flush=True)
        # With no display, a text browser would take over the terminal.
        has_display = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
        if has_display and not args.no_browser:
            threading.Thread(target=webbrowser.open, args=[editor.url], daemon=True).start()
        ended.wait()
    return 0
