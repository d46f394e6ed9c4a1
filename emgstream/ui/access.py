"""Who may use the dashboard. It can move a limb, so other sites and other users may not."""

import secrets
from contextlib import suppress

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware
from yarl import URL

LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def guard(token: str, host: str) -> Middleware:
    """The token is no cookie, because a browser would send that to every other port of this machine."""

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if not _is_own_host(request, host):
            raise web.HTTPForbidden(text="This host name is not the dashboard's. Use the printed address.")
        if request.headers.get("Origin") not in (None, f"http://{request.host}"):
            raise web.HTTPForbidden(text="The dashboard takes no requests from other sites.")
        given = request.headers.get("Authorization", "").removeprefix("Bearer ")
        given = request.query.get("token", given)
        is_public = request.match_info.route.name == "asset"
        if not (is_public or secrets.compare_digest(given.encode(errors="replace"), token.encode())):
            raise web.HTTPForbidden(
                text="The token is missing or old. Open the whole address that `emgstream ui` printed."
            )
        return await handler(request)

    return check


async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)


def _is_own_host(request: web.Request, host: str) -> bool:
    """Another name that resolves to this machine is a DNS rebinding. The port may differ, as in a tunnel."""
    reached = request.get_extra_info("sockname", [host])[0]
    with suppress(ValueError):
        return URL(f"http://{request.headers.get('Host', '')}").host in (
            *LOOPBACK_NAMES,
            host.lower(),
            reached,
        )
    return False
