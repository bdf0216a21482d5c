"""A catalog on its way in: its files, the visitor's corrections, and how it is read so far."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import param

from dbviz.jobs.threads import FILES, LatestRequest, OrderedRequests
from dbviz.resources.entries import CatalogEntry, entry_of
from dbviz.state.context import VisitContext
from dbviz.state.loading.catalogs import Catalogs
from dbviz.state.loading.dropped import DroppedFiles, open_dropped
from dbviz.state.page_state import PageState
from engine.catalog.checks.questions import Answerable
from engine.catalog.columns.spectra import USUAL_COLUMN
from engine.catalog.files.side_files import kind_of
from engine.catalog.mapping import Mapping
from engine.catalog.parse.spool import Spool
from engine.catalog.read import CatalogFile, Reading, holds_results
from engine.errors import InputError


def _read(file: CatalogFile, mapping: Mapping) -> Reading:
    reading = file.read(mapping)
    if reading.catalog:
        _ = reading.catalog.digest  # slow for a large one, so not on the loop
    return reading


class Importer(param.Parameterized):
    """Nothing here touches the open catalog until `accept`."""

    is_open: bool = param.Boolean()  # type: ignore[assignment]
    reading: Reading | None = param.Parameter()  # type: ignore[assignment]
    results: CatalogEntry | None = param.Parameter()  # type: ignore[assignment]
    problem: str = param.String()  # type: ignore[assignment]
    busy: bool = param.Boolean()  # type: ignore[assignment]

    def __init__(self, state: PageState, catalogs: Catalogs, context: VisitContext) -> None:
        super().__init__()
        self._state, self._catalogs, self.limits = state, catalogs, context.resources.limits
        self.keeps_files = context.resources.store is not None
        self._dropped = DroppedFiles(self.limits.upload_bytes)
        self._work = LatestRequest(context, self._fail, FILES)
        self._disk = OrderedRequests(context, self._fail)
        self._roles: dict[Path, str] = {}  # of the files that are whole
        self._edited: CatalogEntry | None = None
        self._catalog_path: Path | None = None  # of the dropped tables, the one that is read
        self.arriving_count = 0  # of pieces that are not yet on the disk
        self.file: CatalogFile | None = None
        self.mapping = Mapping()
        self._is_parsing = False

    def start(self, entry: CatalogEntry | None = None) -> None:
        """With nothing yet, or on a catalog that is loaded already."""
        self.close()
        self._edited = entry
        self.is_open = True
        if entry and entry.file:
            self.file = entry.file
            self._interpret(entry.mapping)

    def close(self) -> None:
        self._work.cancel()
        self._disk.request(self._take_dropped().clear)
        self.file, self.mapping, self._is_parsing = None, Mapping(), False
        self._catalog_path = None
        self.param.update(is_open=False, reading=None, results=None, problem="", busy=False)

    def receive(self, name: str, chunk: int, chunk_count: int, content: bytes) -> None:
        def received(path: Path | None) -> None:
            if path:
                if self._roles[path] in ("catalog", "spectrum"):
                    self._edited = None
                self._read_dropped(load_mapping=self._roles[path] in ("catalog", "mapping"))

        self._change_files(lambda own: own.receive(name, chunk, chunk_count, content), received)

    def remove(self, name: str) -> None:
        def removed(_: object) -> None:
            self.mapping, self._catalog_path = Mapping(), None
            self._read_dropped(load_mapping=True)

        if self.is_open:
            self._change_files(lambda own: own.remove(name), removed)

    def _change_files(
        self, change: Callable[[DroppedFiles], Path | None], then: Callable[[Path | None], None]
    ) -> None:
        dropped = self._dropped

        def work() -> tuple[Path | InputError | None, dict[Path, str]]:
            try:
                outcome: Path | InputError | None = change(dropped)
            except InputError as error:
                outcome = error
            except OSError as error:
                outcome = InputError(f"The file cannot be stored: {error.strerror}.")
            return outcome, dropped.roles.copy()

        def done(found: tuple[Path | InputError | None, dict[Path, str]]) -> None:
            if dropped is self._dropped:
                outcome, self._roles = found
                self.arriving_count -= 1
                if isinstance(outcome, InputError):
                    self.problem = str(outcome)
                else:
                    then(outcome)

        self.arriving_count += 1
        self._disk.request(work, done)

    def _take_dropped(self) -> DroppedFiles:
        dropped, self._dropped = self._dropped, DroppedFiles(self.limits.upload_bytes)
        self._roles, self.arriving_count = {}, 0
        return dropped

    @property
    def is_editing(self) -> bool:
        return self._edited is not None

    @property
    def has_files(self) -> bool:
        """Whether the catalog can be parsed again, as another table or a join needs."""
        return bool(self._dropped_as("catalog"))

    @property
    def has_spectra(self) -> bool:
        return bool(self._dropped_as("spectrum"))

    @property
    def other_tables(self) -> list[str]:
        return [path.name for path in self._dropped_as("catalog") if path != self._catalog_path]

    @property
    def side_files(self) -> list[str]:
        return [path.name for path in self._dropped_as("side") if kind_of(path)]

    @property
    def answers(self) -> list[Answerable]:
        """The mends that are sure enough for a button."""
        if (reading := self.reading) is None:
            return []
        found = [own for own in reading.questions if isinstance(own, Answerable)]
        if (
            self.has_spectra
            and not reading.plan.spectra
            and (named := reading.table.find(USUAL_COLUMN))
        ):
            found.append(Answerable("", "Fit the spectra", spectrum_column=named.name))
        if not reading.plan.z_columns:
            unjoined = (name for name in self.other_tables if name not in self.mapping.joins)
            found += [Answerable("", f"Join {name}", joins=(name,)) for name in unjoined]
        return found

    def _dropped_as(self, role: str) -> list[Path]:
        return [path for path, own in self._roles.items() if own == role]

    def set(self, **entries: Any) -> None:
        """Replace entries of the mapping. An impossible change is undone, with a message."""
        try:
            mapping = self.mapping.replace(**entries)
        except InputError as error:
            self._fail(error)
            return
        if self.has_files and (mapping.sources != self.mapping.sources or self._is_parsing):
            self._parse_again(mapping)
        elif self.file:
            self._interpret(mapping)

    def _parse_again(self, mapping: Mapping) -> None:
        """What was read so far stays, in case the new choice fails."""
        path = self._catalog_path or self._dropped_as("catalog")[-1]
        curves, most_bytes = self._dropped_as("curve"), self.limits.unpacked_bytes

        def work() -> tuple[CatalogFile, Reading]:
            file = CatalogFile.open(path, curves, Spool(most_bytes), mapping)
            return file, _read(file, mapping)

        def done(found: tuple[CatalogFile, Reading]) -> None:
            self.file, self._catalog_path, self._is_parsing = found[0], path, False
            self.param.update(reading=found[1], problem="", busy=False)

        self.mapping, self._is_parsing, self.busy = mapping, True, True
        self._work.request(work, done)

    def set_for_column(self, entry: str, column: str, value: str) -> None:
        """One column's filter, error or unit. An empty value hands it back to the file."""
        others = {key: said for key, said in getattr(self.mapping, entry).items() if key != column}
        self.set(**{entry: others | ({column: value} if value else {})})

    def accept(self) -> None:
        if self.arriving_count:
            self.problem = "A file is still arriving. Try again in a moment."
            return
        if self.results:
            self._add(self.results)
        if self.busy or self.reading is None or self.reading.catalog is None:
            return
        catalog, edited = self.reading.catalog, self._edited
        # The dropped curves move into the mapping, which is then all that is needed.
        mapping = self.mapping.replace(curves=self.reading.plan.as_mapping().curves)
        file = self.file.with_filters(()) if self.file else None
        entry = replace(
            edited or CatalogEntry("", catalog), catalog=catalog, file=file, mapping=mapping
        )
        try:
            if edited is None or len(catalog.bands) > len(edited.catalog.bands):
                self._checked(entry)
        except InputError as error:
            self.problem = str(error)
            return
        if edited:
            row = self._state.row if edited is self._state.entry else 0
            self._catalogs.remap(replace(entry, first_row=row))
            self.close()
        else:
            self._add(entry)

    def _checked(self, entry: CatalogEntry) -> CatalogEntry:
        self.limits.check("upload_bands", len(entry.catalog.bands), "bands", "Leave some out.")
        return entry

    def _add(self, entry: CatalogEntry) -> None:
        self._catalogs.add(entry, entry.catalog.name, self._take_dropped())
        self.close()

    def _read_dropped(self, load_mapping: bool) -> None:
        tables = self._dropped_as("catalog") or self._dropped_as("spectrum")[-1:]
        curves = self._dropped_as("curve")
        loaded = self._edited.file if self._edited else None
        if not tables and loaded is None:
            self._work.cancel()
            self.file, self._is_parsing = None, False
            waiting = "None of these files is a catalog yet. Drop it too." if self._roles else ""
            self.param.update(reading=None, results=None, problem=waiting, busy=False)
            return
        said, before, most_bytes = self.mapping, self._catalog_path, self.limits.unpacked_bytes
        # A request that this one replaces may have been about to load the mapping.
        saved = self._dropped_as("mapping")[-1:] if load_mapping or self._is_parsing else []

        def work() -> tuple[CatalogFile, Mapping, Path | None]:
            given = Mapping.load(saved[0]) if saved else None
            if loaded and not tables:
                return loaded.with_filters(curves), (given or said).with_sources_of(said), None
            return open_dropped(
                tables,
                curves,
                most_bytes,
                lambda path: given or (said if path == before else Mapping()),
            )

        def opened(found: tuple[CatalogFile, Mapping, Path | None]) -> None:
            self.file, self._catalog_path, self._is_parsing = found[0], found[2], False
            if holds_results(found[0].table):
                self._work.request(
                    lambda: self._checked(entry_of(found[0], Mapping(), "")),
                    lambda entry: self.param.update(results=entry, busy=False),
                )
            else:
                self._interpret(found[1])

        self.file, self._is_parsing = None, True
        self.param.update(reading=None, results=None, problem="", busy=True)
        self._work.request(work, opened)

    def _interpret(self, mapping: Mapping) -> None:
        file, self.mapping = self.file, mapping
        assert file is not None
        self.busy = True
        self._work.request(
            lambda: _read(file, mapping),
            lambda reading: self.param.update(reading=reading, problem="", busy=False),
        )

    def _fail(self, error: InputError) -> None:
        self._is_parsing = False
        # With nothing read yet, what was typed stays, to be corrected.
        typed = Mapping(names=self.mapping.names)
        self.mapping = self.reading.plan.mapping if self.reading else typed
        self.param.update(problem=str(error), busy=False)
        self.param.trigger("reading")  # puts the controls back as they were
