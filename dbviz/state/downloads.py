"""Files on their way to the browser. They go down the page's own connection, a piece at a time."""

import base64
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import param

from dbviz.jobs.threads import FILES, LatestRequest, OrderedRequests
from dbviz.state.context import VisitContext
from engine.errors import InputError

_PIECE_BYTES = 2**21


class Downloads(param.Parameterized):
    """One at a time. There is no address at which a file could be had by anybody else."""

    progress: str = param.String()  # type: ignore[assignment]
    problem: str = param.String()  # type: ignore[assignment]

    def __init__(self, context: VisitContext, send: Callable[[dict[str, Any]], None]) -> None:
        super().__init__()
        self._send = send
        self._writing = LatestRequest(context, self._fail, FILES)
        self._reading = OrderedRequests(context, self._fail)
        self._open: tuple[tempfile.TemporaryDirectory[str], BinaryIO] | None = None

    def start(self, name: str, write: Callable[[Path], object]) -> None:
        self.close()
        name = re.sub(r"[^\w.+-]+", "_", name)[-120:].lstrip(".")

        def work() -> tuple[tempfile.TemporaryDirectory[str], BinaryIO]:
            folder = tempfile.TemporaryDirectory(prefix="dbviz-export-")
            path = Path(folder.name) / f"export{Path(name).suffix}"
            try:
                write(path)
            except OSError as error:
                raise InputError(f"{name} cannot be written: {error.strerror}.") from error
            return folder, path.open("rb")

        def begin(written: tuple[tempfile.TemporaryDirectory[str], BinaryIO]) -> None:
            self._open, self._name = written, name
            self.send_next()

        self.param.update(progress=f"Writing {name}…", problem="")
        self._writing.request(work, begin)

    def send_next(self) -> None:
        if (opened := self._open) is None:
            return

        def send(found: tuple[int, bytes]) -> None:
            if opened is not self._open:
                return
            (start, content), name = found, self._name
            is_last, text = len(content) < _PIECE_BYTES, base64.b64encode(content).decode()
            self._send({"name": name, "is_first": start == 0, "is_last": is_last, "text": text})
            sent_mb = (start + len(content)) / 2**20
            self.progress = "" if is_last else f"Sending {name}: {sent_mb:.0f} MB…"
            if is_last:
                self.close()

        self._reading.request(lambda: (opened[1].tell(), opened[1].read(_PIECE_BYTES)), send)

    def close(self) -> None:
        self._writing.cancel()
        if self._open:
            self._reading.request(self._open[1].close)
            self._reading.request(self._open[0].cleanup)
        self._open = None

    def _fail(self, error: InputError) -> None:
        self.param.update(progress="", problem=str(error))
