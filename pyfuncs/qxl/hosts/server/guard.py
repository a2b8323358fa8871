"""Who may ask, and how much. Formulas read files, so another user or a web page must not reach them."""

import hmac

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MOST_BYTES = 256 << 20  # a full sheet of a dozen columns


def refusal(status: int, reason: str) -> JSONResponse:
    return JSONResponse({"error": reason}, status, {"WWW-Authenticate": "Bearer"} if status == 401 else None)


class Guard:
    def __init__(self, app: ASGIApp, token: str, port: int, most_bytes: int = MOST_BYTES) -> None:
        self.app = app
        self.most_bytes = most_bytes
        self._authorization = f"Bearer {token}".encode()
        self._hosts = [[f"{name}:{port}"] for name in ("127.0.0.1", "localhost")]
        self._too_large = (
            f"The request is over {most_bytes:,} bytes. Save the data in a file, and give its path."
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if (refused := self._refusal(Headers(scope=scope))) is not None:
            return await refused(scope, receive, send)
        received = 0

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > self.most_bytes:
                raise HTTPException(413, self._too_large)
            return message

        await self.app(scope, counted, send)

    def _refusal(self, headers: Headers) -> JSONResponse | None:
        if [host.lower() for host in headers.getlist("host")] not in self._hosts:
            return refusal(403, f"The Host header must be {self._hosts[0][0]}.")
        if "origin" in headers:  # browsers alone send one, and this server has no page of its own
            return refusal(403, "A request with an Origin header comes from a web page, and is refused.")
        if not hmac.compare_digest(headers.get("authorization", "").encode("latin-1"), self._authorization):
            return refusal(
                401, "Send the header Authorization: Bearer TOKEN. `qxl serve` names the token's file."
            )
        if int(headers.get("content-length", 0)) > self.most_bytes:
            return refusal(413, self._too_large)
        return None
