"""Logging in with one of Panel's OAuth providers. They prove a name; the login is then ours."""

import io
import json
import logging
from contextlib import suppress
from typing import Any

import panel as pn
from panel.auth import AUTH_PROVIDERS
from panel.util import decode_token
from tornado.httpclient import AsyncHTTPClient, HTTPResponse
from tornado.web import HTTPError

from dbviz.server.accounts import OAuth
from dbviz.server.handlers import PlainHandler

logger = logging.getLogger(__name__)

# Panel would leave these in the browser. We have no use for them.
_PROVIDERS_COOKIES = ("user", "access_token", "id_token", "refresh_token", "oauth_expiry")


class _ProviderClient:
    """Fetches for Panel, and notes what the provider says of the person."""

    def __init__(self) -> None:
        self._claims: list[dict[str, Any]] = []

    async def fetch(self, *args: Any, **kwargs: Any) -> HTTPResponse:
        response = await AsyncHTTPClient().fetch(*args, **kwargs)
        try:
            said = dict(json.loads(response.body))
        except (ValueError, TypeError):
            return response
        self._claims.append(said)
        for name in ("id_token", "access_token"):
            with suppress(KeyError, ValueError, TypeError):  # a token need not be a JWT
                self._claims.append(dict(decode_token(said[name])))
        # Panel turns every bare apostrophe into a quotation mark.
        body = json.dumps(said).replace("'", r"\u0027").encode()
        return HTTPResponse(response.request, response.code, response.headers, io.BytesIO(body))

    def calls_unverified(self, user: str) -> bool:
        """Whether the name is the person's address, and that is marked as not verified."""
        addresses = {str(own.get("email", "")).lower() for own in self._claims}
        marks = (
            own.get(key) for own in self._claims for key in ("email_verified", "verified_email")
        )
        return user.lower() in addresses and any(str(mark).lower() == "false" for mark in marks)


def oauth_login(accounts: OAuth, url: str) -> type[PlainHandler]:
    """Panel keeps these settings for the whole process."""
    config: Any = pn.config
    config.oauth_key, config.oauth_secret = accounts.client_id, accounts.client_secret
    config.oauth_redirect_uri = f"{url}login"
    options: dict[str, Any] = dict(accounts.options)
    if "scope" in options:
        options["scope"] = options["scope"].split()
    config.oauth_jwt_user = options.pop("USER_KEY", None)
    config.oauth_extra_params = options
    provider: Any = AUTH_PROVIDERS[accounts.provider]
    title = "your account" if accounts.provider in ("generic", "auth_code") else accounts.provider

    class OAuthLogin(PlainHandler, provider):
        async def get(self) -> None:
            self._client = _ProviderClient()
            code, state, error = (
                self.get_argument(name, "") for name in ("code", "state", "error")
            )
            if accounts.problem:
                self.show(503, accounts.problem)
            elif (code and state and not error) or "go" in self.request.arguments:
                self.request.arguments["next"] = [self.wanted_page.encode()]
                await provider.get(self)
            elif code or state or error:  # under auth_code, Panel would ask the provider again
                logger.warning("The provider refused a login: %r.", error[:100])
                self.show(401, "The login was refused or cancelled.", provider=title)
            else:
                self.show(200, provider=title, link=self.get_argument("link", ""))

        def get_auth_http_client(self) -> "_ProviderClient":
            return self._client

        async def get_authenticated_user(self, *args: Any, **kwargs: Any) -> Any:
            if user := await provider.get_authenticated_user(self, *args, **kwargs):
                if self._client.calls_unverified(str(user)):
                    logger.warning("%r is an address that the provider has not verified.", user)
                    raise HTTPError(
                        403, "%s", f"Your provider has not verified {user}. Do so there."
                    )
                await self.admit(str(user))
            return user

        def set_cookie(self, name: str, *args: Any, **kwargs: Any) -> None:
            if name not in _PROVIDERS_COOKIES:
                super().set_cookie(name, *args, **kwargs)

        def write_error(self, status_code: int, **kwargs: Any) -> None:
            error = kwargs["exc_info"][1]
            is_refused = isinstance(error, HTTPError) and status_code == 403 and error.args
            words = "The login did not succeed. Try again; the server's log has the details."
            self.show(status_code, error.args[0] if is_refused else words, provider=title)

    return OAuthLogin
