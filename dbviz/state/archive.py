"""The stored runs of a visitor's open catalog."""

import logging
from collections.abc import Callable

import param

from dbviz.state.desk import DESK
from dbviz.state.runs import Run, run_key
from dbviz.state.seat import Seat
from dbviz.state.store import Store
from dbviz.state.work import FILES, Latest
from dbviz.team.keeper import RUNS
from dbviz.team.runs import KeptRun, keep_run, load_run, program_for
from engine.errors import InputError
from engine.fit.settings import Settings

logger = logging.getLogger(__name__)


class Archive(param.Parameterized):
    runs: list[KeptRun] = param.List()  # type: ignore[assignment]
    is_loading: bool = param.Boolean()  # type: ignore[assignment]
    problem: str = param.String()  # type: ignore[assignment]

    def __init__(self, store: Store, seat: Seat) -> None:
        super().__init__(runs=[])
        self._store, self._seat, self._keeper = store, seat, seat.shelf.keeper
        self._loading = Latest(seat, self._fail, FILES)
        seat.listen(RUNS, lambda _: self.refresh())

    def refresh(self) -> None:
        entry, shelf = self._store.entry, self._seat.shelf
        if self._keeper:
            runs, catalog = self._keeper.runs, entry.catalog
            found = runs.get((entry.identity, catalog.digest), [])
            if catalog.digest != catalog.digest_if_fixed:
                others = runs.get((entry.identity, catalog.digest_if_fixed), [])
                found = found + [run for run in others if run.settings.fit_redshift == "never"]
            self.runs = [run for run in found if shelf.allows(run.settings)]

    def made_with(self, settings: Settings) -> KeptRun | None:
        return next((run for run in self.runs if run.settings == settings), None)

    def load(self, kept: KeptRun, then: Callable[[Run], None]) -> None:
        entry, keeper = self._store.entry, self._keeper
        assert keeper is not None

        def restored() -> Run:
            try:
                population = load_run(keeper.database, kept, entry.catalog)
            except InputError:
                keeper.read_lists()  # it is no longer listed
                raise
            return Run.finished(population, is_outdated=kept.program != program_for(kept.settings))

        def show(run: Run) -> None:
            self.is_loading = False
            then(run)

        key = run_key(entry.identity, entry.catalog, kept.settings)
        self.is_loading = True
        self._loading.request(lambda: DESK.job(key, restored), show)

    def keep(self, identity: str, run: Run) -> None:
        """If it is finished, and nobody has kept it. Any thread may call this."""
        keeper, author = self._keeper, self._seat.author
        most_gb = self._seat.shelf.limits.stored_gb
        if keeper is None or run.is_kept or not run.is_finished:
            return
        run.is_kept = True

        def write() -> None:
            try:
                keeper.check_room(most_gb)
                keep_run(keeper.database, identity, run.population, author)
            except Exception:
                run.is_kept = False  # so that the next visitor tries again
                raise
            logger.info("%r finished a run of %r.", author, identity)

        def report(problem: str) -> None:
            self.problem = problem and f"This run was not stored, so export it. {problem}"

        self._seat.write(RUNS, identity, write, report)

    def close(self) -> None:
        self._loading.cancel()
        self.param.update(is_loading=False, problem="")

    def _fail(self, error: InputError) -> None:
        self.refresh()
        self.param.update(is_loading=False, problem=str(error))
