"""Who a visitor is, and their way to the shared store."""

from collections.abc import Callable
from dataclasses import dataclass, field

from dbviz.jobs.fair_share import NOBODY, Owner
from dbviz.jobs.threads import Dispatch
from dbviz.resources.resources import Resources
from dbviz.team.store import own_name


@dataclass(frozen=True, eq=False)
class VisitContext:
    resources: Resources
    dispatch: Dispatch
    user: str | None = None  # None where there is no login
    owner: Owner = NOBODY  # whose turn its work takes
    _stops: list[Callable[[], None]] = field(default_factory=list)

    @property
    def author(self) -> str:
        return self.user or own_name()

    def listen(self, topic: str, react: Callable[[str], None]) -> None:
        """`react` gets the identity of the catalog, on the page's loop."""

        def hear(changed: str, identity: str) -> None:
            if changed == topic:
                self.dispatch(lambda: react(identity))

        if self.resources.store:
            self._stops.append(self.resources.store.listen(hear))

    def write(
        self, topic: str, identity: str, action: Callable[[], None], report: Callable[[str], None]
    ) -> None:
        """`report` hears what went wrong, or empty text, on the page's loop."""
        assert self.resources.store is not None
        self.resources.store.write(
            topic, identity, action, lambda problem: self.dispatch(lambda: report(problem))
        )

    def close(self) -> None:
        for stop in self._stops:
            stop()
