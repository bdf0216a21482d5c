"""Who may log in: those in a file of passwords, or those whom an OAuth provider vouches for."""

import fnmatch
import hashlib
import json
import math
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import argon2

from engine.errors import InputError
from engine.storage.files import replacing
from engine.storage.locks import locked

FORMAT, FORMAT_VERSION = "dbviz-users", 1
PROVIDERS = (
    *("github", "gitlab", "google", "bitbucket", "azure", "azurev2", "okta", "auth0"),
    *("generic", "auth_code"),
)
MIN_PASSWORD_LENGTH = 10
_NAME = re.compile(r"\w[\w.@+-]{0,63}")
_ANY_TENANT = ("", "common", "organizations", "consumers")
_HASHER = argon2.PasswordHasher()


class PasswordFile:
    """It is read again when it changes, so a new user needs no restart."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._content, self._hashes = b"", dict[str, str]()

    def hashes(self) -> dict[str, str]:
        try:
            content = self.path.read_bytes()
        except OSError as error:
            raise InputError(
                f"The users file {self.path} cannot be opened: {error.strerror}. "
                f"Make it with: dbviz user add NAME --users {self.path}"
            ) from error
        if content != self._content or not content:
            self._hashes, self._content = self._parsed(content), content
        return self._hashes

    def _parsed(self, content: bytes) -> dict[str, str]:
        try:
            document = json.loads(content)
            if document["format"] == FORMAT and document["version"] > FORMAT_VERSION:
                raise InputError(f"{self.path} is from a later dbviz. Upgrade this one.")
            for hashed in document["users"].values():
                argon2.extract_parameters(hashed)
            return dict(document["users"])
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"{self.path} is not a file of users with hashed passwords. "
                "Make one with dbviz user add."
            ) from error

    def credential_of(self, user: str) -> str | None:
        """It changes with the password, which ends the logins made with the one before."""
        hashed = self.hashes().get(user)
        return hashed and hashlib.sha256(hashed.encode()).hexdigest()

    def is_password(self, user: str, password: str) -> bool:
        """It takes as long for a name that is not here."""
        try:
            return _HASHER.verify(self.hashes().get(user) or self._decoy, password)
        except argon2.exceptions.VerificationError:
            return False

    @cached_property
    def _decoy(self) -> str:
        return _HASHER.hash(secrets.token_hex())

    def set_password(self, user: str, password: str) -> None:
        if not _NAME.fullmatch(user):
            raise InputError("A name is up to 64 letters, digits and . _ @ + -, with no spaces.")
        if len(password) < MIN_PASSWORD_LENGTH:
            raise InputError(f"A password needs {MIN_PASSWORD_LENGTH} characters or more.")
        with self._editing() as hashes:
            hashes[user] = _HASHER.hash(password)

    def remove(self, user: str) -> None:
        with self._editing() as hashes:
            if hashes.pop(user, None) is None:
                raise InputError(f"{self.path} has no user {user!r}.")

    def _lock(self) -> AbstractContextManager[None]:
        if not os.access(self.path.parent, os.W_OK):
            raise InputError(f"{self.path.parent} is no folder that you can write in.")
        return locked(Path(f"{self.path}.lock"), wait_s=math.inf)

    @contextmanager
    def _editing(self) -> Iterator[dict[str, str]]:
        with self._lock(), replacing(self.path) as partial:
            hashes = dict(self.hashes()) if self.path.exists() else {}
            yield hashes
            partial.touch(0o600)
            if self.path.exists():  # root may be editing the server's file
                old = self.path.stat()
                partial.chmod(old.st_mode)
                if hasattr(os, "geteuid") and os.geteuid() == 0:
                    os.chown(partial, old.st_uid, old.st_gid)
            document = {"format": FORMAT, "version": FORMAT_VERSION, "users": hashes}
            partial.write_text(json.dumps(document, indent=2) + "\n", encoding="utf-8")


@dataclass(frozen=True)
class OAuth:
    provider: str
    client_id: str
    client_secret: str = field(repr=False)
    allowed: tuple[str, ...]  # names, in which * stands for anything
    options: dict[str, str]

    @property
    def problem(self) -> str:
        """Why nobody can be admitted, if that is so."""
        tenant = os.environ.get("AAD_TENANT_ID", self.options.get("tenant", "common"))
        is_shared = self.provider.startswith("azure") and tenant.strip().lower() in _ANY_TENANT
        if is_shared and self.options.get("USER_KEY") not in ("oid", "sub"):
            return (
                "Nobody can log in until an Azure tenant is named, because any other tenant can "
                'claim any address. Set tenant = "YOUR TENANT ID" under [login.options].'
            )
        return ""

    def credential_of(self, user: str) -> str | None:
        if self.problem:
            return None
        is_allowed = any(fnmatch.fnmatchcase(user.lower(), name.lower()) for name in self.allowed)
        return f"{self.provider} {self.client_id}" if is_allowed else None


Accounts = PasswordFile | OAuth
