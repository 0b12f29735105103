"""`stauwerk serve`: the deployments of a workspace, and the process that runs them."""

import asyncio
import logging
import os
import re
import signal
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import UUID

import psutil
from filelock import FileLock, Timeout
from prefect import Flow, get_client
from prefect.client.orchestration import PrefectClient
from prefect.client.schemas.filters import FlowFilter
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.schedules import Cron, Schedule
from prefect.settings import get_current_settings, temporary_settings
from prefect.types.entrypoint import EntrypointType

from stauwerk import __version__
from stauwerk.errors import StauwerkError, UsageError, listing
from stauwerk.flows.catch_up import catch_up
from stauwerk.flows.notifications import set_notifications
from stauwerk.flows.orchestrated import assess, check_server, nightly, republish, rerun, study
from stauwerk.flows.server import Server, check_binding, own_server
from stauwerk.readers.workspace import Workspace
from stauwerk.store.state import is_locked

log = logging.getLogger(__name__)

HOST, PORT = "127.0.0.1", 4200

_LOCK = "serve.lock"
_POLL_S = 2
_GRACE_S = 15
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def serve(workspace: Workspace, host: str | None = None, port: int | None = None) -> None:
    """Run the workspace on its schedule and on request, until Ctrl-C or SIGTERM."""
    _cron(workspace)
    settings = get_current_settings()
    secret = settings.server.api.auth_string
    credentials = secret.get_secret_value() if secret is not None else None
    if not settings.api.url:
        check_binding(host or HOST, credentials)
    elif host or port is not None:
        raise UsageError("--host and --port are for a server of its own, but PREFECT_API_URL names one. Unset that.")
    with suppress(KeyboardInterrupt), _only_one(workspace), ExitStack() as stack:
        _on_stop_signals(signal.default_int_handler)
        server = None
        if not settings.api.url:
            log.info("Starting a Prefect server. The first start takes up to a minute.")
            home = workspace.folder.absolute() / ".prefect"
            server = stack.enter_context(own_server(home, host or HOST, PORT if port is None else port, credentials))
            ours: dict[Any, str] = {"api.url": f"{server.url}/api"}
            ours |= {"api.auth_string": credentials} if credentials else {}
            stack.enter_context(temporary_settings(ours))
            # The processes of the runs read their settings from the environment.
            os.environ.update({f"PREFECT_{key.upper().replace('.', '_')}": value for key, value in ours.items()})
        stack.callback(_end_runs, server)
        # Prefect would use one temporary folder for all users of the machine, which belongs to the first.
        tempfile.tempdir = stack.enter_context(tempfile.TemporaryDirectory(prefix="stauwerk-"))
        check_server("or unset both for a server of its own")
        asyncio.run(_serve(workspace, server))
    log.info("Stopped.")


async def _serve(workspace: Workspace, server: Server | None) -> None:
    # The schedule is left on at the end, so that a shared server shows the nights that are missed.
    runner = Runner(f"stauwerk {_name(workspace)}", query_seconds=_POLL_S, limit=1, pause_on_shutdown=False)
    logging.getLogger("prefect.runner").addFilter(lambda record: "at capacity" not in str(record.msg))  # At each poll
    async with get_client() as client:
        deployments = await _deploy(client, runner, workspace)
        await set_notifications(client, workspace.name, deployments, workspace.settings.schedule)
        await catch_up(client, workspace, deployments)

    running = asyncio.create_task(runner.start(webserver=False))
    await asyncio.sleep(0)  # It sets a handler of its own, which is replaced here.
    stop: list[int] = []
    _on_stop_signals(lambda number, _: stop.append(number))
    settings, url = workspace.settings, server.url if server else get_current_settings().ui_url
    log.info('Serving %s at %s. It runs at "%s", %s.', workspace.name, url, settings.schedule.cron, settings.timezone)
    while not (stop or running.done() or (server and server.process.poll() is not None)):
        await asyncio.sleep(0.2)

    log.info("Stopping.")
    with suppress(Exception):
        async with asyncio.timeout(_GRACE_S):
            if not running.done():
                await runner.astop()
            await asyncio.shield(running)
    _end_runs(server)  # Or the loop would wait for them.
    if not stop:
        if server:
            server.check()
        cause = listing(getattr(running.exception(), "exceptions", [running.exception()]))
        raise StauwerkError(f"Prefect has stopped serving ({cause}). Check its server, and start again.")


async def _deploy(client: PrefectClient, runner: Runner, workspace: Workspace) -> list[UUID]:
    """Returns the deployments, the nightly one first."""
    name, folder = _name(workspace), workspace.folder.resolve()
    with suppress(ObjectNotFound):
        other = (await client.read_deployment_by_name(f"{nightly.name}/{name}")).parameters.get("workspace", folder)
        if Path(other) != folder and is_locked(Path(other) / _LOCK):
            raise UsageError(f'{other} is being served as "{name}" already. Set another name in stauwerk.toml.')

    for each in await client.read_deployments(
        flow_filter=FlowFilter.model_validate({"name": {"any_": [nightly.name]}})
    ):
        if each.name != name and each.parameters.get("workspace") == str(folder):
            log.warning(
                'Prefect also has this folder as "%s". If it was renamed, delete those deployments and automations.',
                each.name,
            )

    async def deploy(flow: Flow[..., Any], description: str = "", parameters: Any = None, **more: Any) -> UUID:
        return await runner.aadd_flow(
            flow,
            name,
            parameters={"workspace": str(folder)} | (parameters or {}),
            description=f"{(flow.description or '').splitlines()[0]} {description}".strip(),
            tags=["stauwerk"],
            version=__version__,
            entrypoint_type=EntrypointType.MODULE_PATH,
            **more,
        )

    return [
        await deploy(nightly, parameters={"fail_when_stale": True}, schedule=_cron(workspace)),
        await deploy(rerun, "Choose Run, then Custom run."),
        await deploy(republish),
        await deploy(study),
        await deploy(assess),
    ]


def _cron(workspace: Workspace) -> Schedule:
    cron = workspace.settings.schedule.cron
    try:
        return Cron(cron, timezone=workspace.settings.timezone)
    except ValueError:
        place = workspace.folder / "stauwerk.toml"
        raise UsageError(
            f'{place}: schedule.cron: "{cron}" is not known to Prefect. Use numbers, *, -, / and commas.'
        ) from None


def _name(workspace: Workspace) -> str:
    """Return the workspace's name without the characters that Prefect bans, or does not quote in its URLs."""
    return re.sub("[/%&<>#?]", "-", workspace.name)


@contextmanager
def _only_one(workspace: Workspace) -> Iterator[None]:
    lock = FileLock(workspace.folder / _LOCK, blocking=False)
    try:
        lock.acquire()
    except Timeout:
        raise UsageError(f"{workspace.folder}: another stauwerk serve has this workspace. Stop that first.") from None
    try:
        yield
    finally:
        lock.release()


def _on_stop_signals(handler: Any) -> None:
    for number in _STOP_SIGNALS:
        if number != getattr(signal, "SIGHUP", None) or signal.getsignal(number) != signal.SIG_IGN:  # Under nohup
            signal.signal(number, handler)


def _end_runs(server: Server | None) -> None:
    """Kill the runs that have not ended by now. That is safe at any point, as the next run makes up for it."""
    _on_stop_signals(signal.SIG_IGN)
    left = [each for each in psutil.Process().children() if not server or each.pid != server.process.pid]
    for process in left:
        with suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(left, timeout=_GRACE_S)
