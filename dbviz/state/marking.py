"""The marks on a visitor's open catalog, and the ones that they add."""

from collections.abc import Callable

import param

from dbviz.jobs.threads import DRAWING, Latest
from dbviz.state.seat import Seat
from dbviz.state.store import Store
from dbviz.team.keeper import MARKS
from dbviz.team.marked import Marked
from dbviz.team.marks import VERDICTS, WITHDRAWN, Mark, add_mark, marks_of
from engine.arrays import Bools
from engine.errors import InputError


class Marking(param.Parameterized):
    marked: Marked = param.Parameter()  # type: ignore[assignment]
    problem: str = param.String()  # type: ignore[assignment]

    def __init__(self, store: Store, seat: Seat) -> None:
        super().__init__(marked=Marked(store.entry.catalog))
        self._store, self._seat, self._keeper = store, seat, seat.shelf.keeper
        self._loading = Latest(seat, self._fail, DRAWING)
        self.is_possible, self.author = self._keeper is not None, seat.author
        seat.listen(MARKS, self._load)
        store.param.watch(self._change_catalog, "entry")

    @property
    def passing(self) -> Bools | None:
        """The galaxies that the visitor's filter lets through. None is all."""
        return self.marked.passing(self._store.view.marked)

    def judge(self, row: int, verdict: str) -> None:
        if verdict in (*VERDICTS, WITHDRAWN):
            self._add(row, verdict, "", lambda: None)

    def note(self, row: int, text: str, on_failure: Callable[[], None]) -> None:
        if text.strip():
            self._add(row, "", text, on_failure)

    def close(self) -> None:
        self._loading.cancel()

    def _add(self, row: int, verdict: str, note: str, on_failure: Callable[[], None]) -> None:
        entry, keeper = self._store.entry, self._keeper
        if keeper is None or not 0 <= row < len(entry.catalog):
            return
        try:
            mark = Mark.new(entry.catalog, row, self.author, verdict, note)
        except InputError as error:
            self._fail(error)
            on_failure()
            return

        def report(problem: str) -> None:
            self.problem = problem and f"That was not stored. {problem}"
            if problem:
                on_failure()

        identity = entry.identity
        self._seat.write(MARKS, identity, lambda: add_mark(keeper.database, identity, mark), report)

    def _change_catalog(self, *_: object) -> None:
        self.param.update(marked=Marked(self._store.entry.catalog), problem="")
        self._load(self._store.entry.identity)

    def _load(self, identity: str) -> None:
        entry, keeper = self._store.entry, self._keeper
        if keeper and identity == entry.identity:
            self._loading.request(
                lambda: Marked.of(entry.catalog, marks_of(keeper.database, identity)),
                lambda marked: self.param.update(marked=marked),
            )

    def _fail(self, error: InputError) -> None:
        self.problem = str(error)
