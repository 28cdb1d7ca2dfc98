"""Numba's compiler, with a cache on disk."""

from __future__ import annotations

import logging
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


class Compiler(event.Listener):
    """Decorators for the inner loops of one engine.

    Args:
        folder: The engine's folder. A change to a compiled file there, or in a function's own
            folder, compiles that function again.
        notice: Logged before the first compilation, to say why the plan is slow.
        options: More options for `numba.njit`.
    """

    def __init__(self, folder: Path, notice: str, **options: Any) -> None:
        self._folder = folder
        self._notice = notice
        self._options = {"no_cfunc_wrapper": True, "error_model": "numpy", **options}
        self._unannounced: set[object] = set()
        event.register("numba:compile", self)

    def subroutine(self, function: Function) -> Function:
        """The function as machine code that only other compiled functions may call."""
        options: dict[str, Any] = {**self._options, "no_cpython_wrapper": True}
        return cast(Function, numba.njit(function, **options))

    def inline(self, function: Function) -> Function:
        """A subroutine that is copied into its callers, which saves passing many arrays."""
        options: dict[str, Any] = {**self._options, "no_cpython_wrapper": True}
        return cast(Function, numba.njit(function, forceinline=True, **options))

    def compiled(self, function: Function) -> Function:
        """The function as machine code, which other threads may run beside."""
        own = Path(function.__code__.co_filename).parent
        function.__qualname__ += f"_{_version(self._folder, own):08x}"
        native = numba.njit(function, nogil=True, **self._options)
        self._unannounced.add(native)
        try:  # noqa: SIM105
            native.enable_caching()
        except RuntimeError:  # No folder can be written, so each process compiles for itself.
            pass
        return cast(Function, native)

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"] in self._unannounced and self._notice:
            logging.getLogger(__name__).warning(self._notice)
            self._notice = ""

    def on_end(self, ended: event.Event) -> None:
        pass


@cache
def _version(*folders: Path) -> int:
    """Numba renews a cached function only when its own file changes, and ours call across files."""
    paths = sorted({path for folder in folders for path in folder.glob("*.py")})
    sources = (path.read_bytes() for path in paths)
    marks = b"\n@compiled", b"\n@subroutine", b"\n@inline"
    return zlib.crc32(b"".join(text for text in sources if any(mark in text for mark in marks)))
