"""The page's scripts, compressed once and not for each visitor."""

import asyncio
import gzip
from functools import cache, lru_cache, partial
from importlib.util import find_spec
from pathlib import Path

from tornado.web import StaticFileHandler

from dbviz.jobs.threads import DISK

_TEXT_SUFFIXES = (".js", ".css", ".mjs", ".map")
_LARGEST = (
    *(("bokeh", f"server/static/js/bokeh{part}.min.js") for part in ("", "-widgets", "-tables")),
    ("panel", "dist/panel.min.js"),
)


@lru_cache(maxsize=64)
def _compressed(path: str) -> bytes:
    return gzip.compress(Path(path).read_bytes(), compresslevel=5, mtime=0)


def compress_largest_soon() -> None:
    """In a thread, on the core that is idle while Python imports."""
    for package, name in _LARGEST:
        if (found := find_spec(package)) and found.origin:
            DISK.submit(partial(_compressed, str(Path(found.origin).parent / name)))


class _Compressing(StaticFileHandler):
    async def get(self, path: str, include_body: bool = True) -> None:
        self.set_header("Vary", "Accept-Encoding")
        headers = self.request.headers
        is_wanted = "gzip" in headers.get("Accept-Encoding", "") and "Range" not in headers
        if not (is_wanted and path.endswith(_TEXT_SUFFIXES)):
            return await super().get(path, include_body)
        self.path = self.parse_url_path(path)
        asked = self.get_absolute_path(self.root, self.path)
        self.absolute_path = found = self.validate_absolute_path(self.root, asked)
        if found is None:
            return None
        content = await asyncio.wrap_future(DISK.submit(lambda: _compressed(found)))
        self.modified = self.get_modified_time()
        self.set_headers()
        if self.should_return_304():
            return self.set_status(304)
        self.set_header("Content-Encoding", "gzip")
        return self.write(content)


@cache
def compressing(handler: type[StaticFileHandler]) -> type[StaticFileHandler]:
    """The same handler, which still decides what may be read."""
    return type(handler.__name__, (_Compressing, handler), {})
