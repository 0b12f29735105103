"""Prefect automations that pass trouble on to the user's notification blocks.

The server sends them and not the run, so that a run which dies, or never starts, is heard of too.
"""

import logging
from datetime import timedelta
from uuid import UUID

from prefect.client.orchestration import PrefectClient
from prefect.events.actions import SendNotification
from prefect.events.schemas.automations import AutomationCore, EventTrigger, Posture
from prefect.exceptions import ObjectNotFound

from stauwerk.settings.schedule import Schedule

log = logging.getLogger(__name__)

_FAILED = {f"prefect.flow-run.{state}" for state in ("Failed", "Crashed", "TimedOut")}
_SHORTEST_WAIT = timedelta(seconds=10)
"""Prefect accepts no shorter time for an automation that waits for an event."""


async def set_notifications(client: PrefectClient, name: str, deployments: list[UUID], schedule: Schedule) -> None:
    """Replace the automations of an earlier start. The first of the deployments must be the nightly one."""
    blocks = []
    for block in schedule.notify:
        try:
            kind, _, its_name = block.partition("/")
            blocks.append((await client.read_block_document_by_name(its_name, kind, include_secrets=False)).id)
        except ObjectNotFound:
            log.warning("schedule.notify: Prefect has no block %s. Make it in the UI, then start again.", block)

    def automation(title: str, trigger: EventTrigger, body: str) -> AutomationCore:
        # The name is the user's text, so it reaches the template as a value.
        actions = [
            SendNotification(block_document_id=each, subject="{{ automation.name }}", body=body) for each in blocks
        ]
        return AutomationCore(name=title, description="Made by stauwerk serve.", trigger=trigger, actions=actions)

    def of(ids: list[UUID]) -> dict[str, str | list[str]]:
        return {
            "prefect.resource.role": "deployment",
            "prefect.resource.id": [f"prefect.deployment.{each}" for each in ids],
        }

    failure, silence = f"stauwerk {name}: a run needs attention", f"stauwerk {name}: no nightly run"
    wanted = [
        automation(
            failure,
            EventTrigger(expect=_FAILED, match_related=of(deployments)),
            "{{ flow.name }} ended as {{ flow_run.state.name }}. {{ flow_run.state.message }}\n{{ flow_run|ui_url }}",
        )
    ]
    if schedule.stale_hours != "never":
        trigger = EventTrigger(
            expect={"prefect.flow-run.Running"},
            match_related=of(deployments[:1]),
            posture=Posture.Proactive,
            within=max(timedelta(hours=schedule.stale_hours), _SHORTEST_WAIT),
        )
        body = f"No nightly run has started for {schedule.stale_hours:g} hours. Check that stauwerk serve is running."
        wanted.append(automation(silence, trigger, body))
    for title in (failure, silence):
        for earlier in await client.read_automations_by_name(title):
            await client.delete_automation(earlier.id)
    for each in wanted if blocks else ():
        await client.create_automation(each)
