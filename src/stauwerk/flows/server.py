"""A Prefect server of the workspace's own, in a process that does not outlive the one that started it."""

import ipaddress
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from stauwerk.errors import StauwerkError, UsageError

PASSWORD_VARIABLE = "PREFECT_SERVER_API_AUTH_STRING"

_STARTUP_S = 300
_SHUTDOWN_S = 10


@dataclass(frozen=True)
class Server:
    """A running Prefect server."""

    url: str
    process: "subprocess.Popen[bytes]"
    log_file: Path

    def check(self) -> None:
        """Raise an error if the server's process has ended."""
        if self.process.poll() is not None:
            raise StauwerkError(f"The Prefect server has stopped. {self.log_file} may say why.")


def check_binding(host: str, credentials: str | None) -> None:
    """Refuse to open the server to other machines without a password, since whoever reaches it can run code."""
    if credentials is not None and not (credentials.isascii() and all(credentials.partition(":"))):
        raise UsageError(f"{PASSWORD_VARIABLE} must be a name, a colon and a password, in ASCII.")
    if not credentials and not _is_loopback(host):
        raise UsageError(
            f"--host {host} would let other machines in, so it needs a password. Set the environment variable "
            f"{PASSWORD_VARIABLE} to user:password."
        )


@contextmanager
def own_server(home: Path, host: str, port: int, credentials: str | None) -> Iterator[Server]:
    """Start a server that keeps its history in `home`, and stop it at the end. Port 0 stands for any free port."""
    port = _free_port(host, port)
    reached_at = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    url = f"http://{f'[{reached_at}]' if ':' in reached_at else reached_at}:{port}"
    home.mkdir(mode=0o700, exist_ok=True)  # Its database holds the secrets of notification blocks.
    defaults = {
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
        # Prefect's own default lets any web page that the user has open call the server.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": url,
        "PREFECT_UI_URL": url,
    }
    ours = {"PREFECT_HOME": str(home)} | ({PASSWORD_VARIABLE: credentials} if credentials else {})
    with (home / "server.log").open("wb") as log_file:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, host, str(port)],
            env=defaults | os.environ | ours | ({"PREFECT_API_AUTH_STRING": credentials} if credentials else {}),
            stdin=subprocess.PIPE,
            stdout=log_file,
            stderr=log_file,
            start_new_session=True,  # On Ctrl-C it must stay until the runs have told it how they ended.
        )
    try:
        server = Server(url, process, home / "server.log")
        _wait_for(server, reached_at, port)
        yield server
    finally:
        with suppress(subprocess.TimeoutExpired):
            process.terminate()
            process.communicate(timeout=_SHUTDOWN_S)
        process.kill()
        process.wait()


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _free_port(host: str, port: int) -> int:
    try:
        with socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        raise UsageError(
            f"{host}, port {port}: cannot be listened on ({os.strerror(error.errno or 0)}). Choose another --host or "
            "--port. To use a Prefect server that is there already, set PREFECT_API_URL."
        ) from error


def _wait_for(server: Server, host: str, port: int) -> None:
    deadline = time.monotonic() + _STARTUP_S
    while time.monotonic() < deadline:
        server.check()
        with suppress(OSError), socket.create_connection((host, port), timeout=1):
            return
        time.sleep(0.2)
    raise StauwerkError(f"The Prefect server has not started in {_STARTUP_S} s. {server.log_file} may say why.")


def _serve(host: str, port: int) -> None:
    import uvicorn
    from prefect.server.api.server import create_app
    from starlette.middleware.trustedhost import TrustedHostMiddleware

    app = create_app(final=True)
    # With no password, a web page could get in through a name of its own that it points at this machine.
    names = ["*"] if os.environ.get(PASSWORD_VARIABLE) else ["localhost", "127.0.0.1", "[::1]", host]
    config = uvicorn.Config(
        TrustedHostMiddleware(app, names), host, port, log_level="warning", timeout_graceful_shutdown=2
    )
    server = uvicorn.Server(config)

    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)  # The pipe closes however the parent ends.
        server.should_exit = True

    threading.Thread(target=end_with_parent, daemon=True).start()
    server.run()


if __name__ == "__main__":
    _serve(sys.argv[1], int(sys.argv[2]))
