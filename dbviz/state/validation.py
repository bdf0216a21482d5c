"""One visitor's run of the paper's experiments."""

from collections.abc import Callable
from typing import Any

import param

from dbviz.jobs.scheduler import DESK, Job, Task
from dbviz.jobs.threads import DRAWING, Latest
from dbviz.state.seat import Seat
from dbviz.state.store import Store
from engine.errors import InputError
from engine.fit.settings import Settings
from engine.validation.report import sections_of
from engine.validation.report.parts import Section
from engine.validation.study import Findings, Study, set_up_for

_BYTES_A_GALAXY = 150_000


class _StudyJob(Job):
    def __init__(self, study: Study) -> None:
        super().__init__(study.steps())
        self.study, self.step_count = study, len(self.waiting)
        self.results: list[Any] = []

    @property
    def size_bytes(self) -> int:
        return _BYTES_A_GALAXY * self.study.size * len(self.study.data_sets)

    def task(self, step: Task) -> Task:
        return step

    def accept(self, step: Task, result: Any) -> None:
        self.results.append(result)


class Validation(param.Parameterized):
    findings: Findings | None = param.Parameter()  # type: ignore[assignment]
    sections: dict[str, Section] = param.Dict()  # type: ignore[assignment]
    progress: float | None = param.Parameter()  # type: ignore[assignment]
    problem: str = param.String()  # type: ignore[assignment]

    def __init__(self, store: Store, seat: Seat) -> None:
        super().__init__(sections={})
        self._store, self._dispatch = store, seat.dispatch
        self._owner = seat.owner
        self.data, self.limits = seat.shelf.validation, seat.shelf.limits
        self._job: _StudyJob | None = None
        self._stop: Callable[[], None] = lambda: None
        self._reporting = Latest(seat, self._fail, DRAWING)

    def _wanted(self) -> tuple[tuple[Any, ...], Study]:
        store, view = self._store, self._store.view
        self.limits.check("validation_size", int(view.validation_size), "galaxies a data set")
        settings = (
            store.form.settings if view.validation_settings == "mine" else Settings.preset("paper")
        )
        catalog = store.entry.catalog if view.validation_bands == "catalog" else None
        study = Study(
            set_up_for(settings, int(view.validation_seed), catalog),
            self.data.data_sets,
            int(view.validation_size),
            self.data.reference,
        )
        return (study.set_up, study.size, study.reference, *study.data_sets.items()), study

    def start(self) -> None:
        self.cancel()
        try:
            key, study = self._wanted()
        except InputError as error:
            self._fail(error)
            return
        job = self._job = DESK.job(key, lambda: _StudyJob(study))
        self._stop = DESK.listen(
            key, job, lambda: self._dispatch(lambda: self._advance(job)), self._owner
        )
        self.problem = ""
        self._advance(job)

    def show_if_done(self) -> None:
        """For a link to a run that somebody has made."""
        try:
            job = DESK.find(self._wanted()[0])
        except InputError:
            return
        if job and job.is_finished:
            self.start()

    def cancel(self) -> None:
        self._stop()
        self._reporting.cancel()
        self._job, self.progress = None, None

    def close(self) -> None:
        self.cancel()

    def _advance(self, job: _StudyJob) -> None:
        if job is not self._job:
            return
        self.progress = len(job.results) / job.step_count
        if job.problem:
            self._fail(InputError(job.problem))
        elif len(job.results) == job.step_count:
            self._stop()
            self._job = None

            def report() -> dict[str, Any]:
                findings = job.study.findings(job.results)
                return {"findings": findings, "sections": sections_of(findings), "progress": None}

            self._reporting.request(report, lambda made: self.param.update(**made))

    def _fail(self, error: InputError) -> None:
        self.cancel()
        self.problem = str(error)
