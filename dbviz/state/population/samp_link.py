"""Keeps a visitor's selection and galaxy in step with the table that they sent to TOPCAT."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
import param

from dbviz.jobs.threads import OrderedRequests
from dbviz.state.context import VisitContext
from dbviz.state.page_state import PageState
from dbviz.state.population.sample import Sample
from engine.arrays import Bools
from engine.catalog.catalog import Catalog
from engine.errors import InputError


class SampLink(param.Parameterized):
    linked: Catalog | None = param.Parameter()  # type: ignore[assignment]
    problem: str = param.String()  # type: ignore[assignment]

    def __init__(self, state: PageState, sample: Sample, context: VisitContext) -> None:
        super().__init__()
        self._state, self._sample, self._dispatch = state, sample, context.dispatch
        self.is_possible = context.resources.is_local
        self._messages = OrderedRequests(context, self._fail)
        self._table: Any = None
        self._sent_selection: Bools | None = None
        self._their_row: int | None = None
        state.param.watch(self._send_row, "row")
        sample.param.watch(self._send_selection, "selection")

    @property
    def is_linked(self) -> bool:
        return self.linked is self._state.entry.catalog

    def send_results(self) -> None:
        if not (self.is_possible and (selection := self._sample.selection)):
            return
        population = selection.population

        def send() -> None:
            # It is slow to load, and most visits never need it.
            self._table = self._table or import_module("dbviz.export.samp").SampTable(self._hear)
            done = population.is_done
            self._table.send(population.results(done), done, f"dbviz {population.catalog.name}")

        def link(_: object) -> None:
            self._sent_selection = None
            self.param.update(linked=population.catalog, problem="")
            self._send_selection()

        self._messages.request(send, link)

    def close(self) -> None:
        self.linked = None
        if self.is_possible:
            self._messages.request(lambda: self._table and self._table.close())

    def _tell(self, action: Callable[[], None]) -> None:
        self._messages.request(action, lambda _: None)

    def _send_selection(self, *_: object) -> None:
        selection, sent = self._sample.selection, self._sent_selection
        if not (self.is_linked and selection and selection.population.catalog is self.linked):
            return
        if not (
            selection.is_everything if sent is None else np.array_equal(sent, selection.chosen)
        ):
            self._sent_selection = selection.chosen
            self._tell(lambda: self._table.select(selection.chosen))

    def _send_row(self, *_: object) -> None:
        row, theirs, self._their_row = self._state.row, self._their_row, None
        if self.is_linked and row != theirs:
            self._tell(lambda: self._table.highlight(row))

    def _hear(self, row: int) -> None:
        def open_galaxy() -> None:
            if self.is_linked:
                self._their_row = row
                self._state.pick(row)
                self._state.look("tab", "galaxy")

        self._dispatch(open_galaxy)

    def _fail(self, error: InputError) -> None:
        self.param.update(linked=None, problem=str(error))
