"""Who a visitor is, and their only way to the shared store, on which access is checked."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from dbviz.jobs.fair_share import NOBODY, Owner
from dbviz.jobs.threads import Dispatch
from dbviz.state.resources import Resources
from dbviz.team.database import Database
from dbviz.team.store import own_name
from dbviz.team.uploads import upload_key_in
from engine.errors import InputError

_Found = TypeVar("_Found")


@dataclass(frozen=True, eq=False)
class VisitContext:
    resources: Resources
    dispatch: Dispatch
    user: str | None = None  # None where there is no login
    owner: Owner = NOBODY  # whose turn its work takes
    is_logged_in: Callable[[], bool] = lambda: True  # may read a file, so not for a page's loop
    unlisted_uploads: set[str] = field(default_factory=set)  # this page's, until they are stored
    _stops: list[Callable[[], None]] = field(default_factory=list)

    @property
    def author(self) -> str:
        return self.user or own_name()

    def may_use(self, identity: str) -> bool:
        """Whether this visitor may use a catalog at this moment. Any thread may ask."""
        store = self.resources.store
        if store is None or upload_key_in(identity) in self.unlisted_uploads:
            return True
        return store.lets_use(self.user, identity)

    def check_access(self, identity: str) -> None:
        """Raise `InputError` unless this visitor may use a catalog."""
        if not self.may_use(identity):
            raise InputError("That catalog has been removed, or is no longer shared.")

    def listen(self, topic: str, react: Callable[[str], None]) -> None:
        """`react` gets the identity of the catalog, on the page's loop."""

        def hear(changed: str, identity: str) -> None:
            if changed == topic and self.is_logged_in():
                self.dispatch(lambda: react(identity))

        if self.resources.store:
            self._stops.append(self.resources.store.listen(hear))

    def read(self, identity: str, query: Callable[[Database], _Found]) -> _Found:
        """Read from the store about one catalog. Not for a page's loop."""
        assert self.resources.store is not None
        found = query(self.resources.store.database)
        # Checked last, so that nothing which was written after access ended gets through.
        self.check_access(identity)
        if not self.is_logged_in():
            raise InputError("Log in again.")
        return found

    def write(
        self,
        topic: str,
        identity: str,
        action: Callable[[Database], None],
        report: Callable[[str], None],
    ) -> None:
        """Write to the store about one catalog, in a thread.

        `report` hears what went wrong, or empty text, on the page's loop.
        """
        store = self.resources.store
        assert store is not None

        def checked_action() -> None:
            self.check_access(identity)
            action(store.database)

        store.write(
            topic, identity, checked_action, lambda problem: self.dispatch(lambda: report(problem))
        )

    def close(self) -> None:
        for stop in self._stops:
            stop()
