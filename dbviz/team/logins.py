"""Who is logged in. The database has only the digest of each browser's secret."""

import hashlib
import logging
import secrets
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

from dbviz.team.database import Database, timestamp
from engine.errors import InputError

logger = logging.getLogger(__name__)

LOGIN_DAYS = 14
_TRY_AGAIN_AFTER_S = 5


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


class Logins:
    """They hold at once, in memory. A thread copies each change to the store, however long that
    is locked, so that it outlasts a restart.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        rows = database.run("SELECT digest, user, credential, until FROM logins")
        self._by_digest = {digest: tuple(rest) for digest, *rest in rows}
        self._writer, self._closing = ThreadPoolExecutor(1, "dbviz-logins"), threading.Event()

    def begin(self, user: str, credential: str) -> tuple[str, Future[None]]:
        """Returns the secret, and when it is stored."""
        secret, now = secrets.token_urlsafe(32), timestamp()
        login = (user, credential, timestamp(datetime.now(UTC) + timedelta(days=LOGIN_DAYS)))
        self._by_digest = {key: own for key, own in self._by_digest.items() if own[-1] > now}
        self._by_digest[_digest(secret)] = login
        self._store("DELETE FROM logins WHERE until < ?", now)
        statement = "INSERT INTO logins (digest, user, credential, until) VALUES (?, ?, ?, ?)"
        return secret, self._store(statement, _digest(secret), *login)

    def find(self, secret: str) -> tuple[str, str] | None:
        """The user, and the credential that they had then."""
        user, credential, until = self._by_digest.get(_digest(secret), ("", "", ""))
        return (user, credential) if until > timestamp() else None

    def end(self, secret: str) -> Future[None] | None:
        if self._by_digest.pop(_digest(secret), None) is None:
            return None
        return self._store("DELETE FROM logins WHERE digest = ?", _digest(secret))

    def close(self) -> None:
        self._closing.set()
        self._writer.shutdown()

    def _store(self, statement: str, *values: str) -> Future[None]:
        def write() -> None:
            while True:
                try:
                    self._database.run(statement, *values, wait_s=1)
                    return
                except InputError as error:
                    logger.warning("A login or logout is not stored yet. %s", error)
                if self._closing.wait(_TRY_AGAIN_AFTER_S):
                    return

        return self._writer.submit(write)
