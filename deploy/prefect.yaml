# The deployments for a Prefect installation that you have already. Its worker needs stauwerk installed, and the
# workspace on a disk of its own machine. Change the definitions, then run in this folder:
#   prefect --no-prompt deploy --all
name: stauwerk

definitions:
  name: &name a40
  workspace: &workspace /srv/stauwerk/a40
  work_pool: &work_pool
    name: stauwerk
  # These take the place of schedule.cron in stauwerk.toml, which only `stauwerk serve` reads.
  schedule: &schedule
    cron: 30 4 * * *
    timezone: Europe/Berlin

# There is no code to fetch, as the flows are installed.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: *workspace

deployments:
  - name: *name
    entrypoint: stauwerk.flows.orchestrated.nightly
    parameters:
      workspace: *workspace
      fail_when_stale: true
    schedules:
      - *schedule
    concurrency_limit: 1
    work_pool: *work_pool

  - name: *name
    entrypoint: stauwerk.flows.orchestrated.rerun
    parameters:
      workspace: *workspace
    work_pool: *work_pool

  - name: *name
    entrypoint: stauwerk.flows.orchestrated.republish
    parameters:
      workspace: *workspace
    work_pool: *work_pool

  - name: *name
    entrypoint: stauwerk.flows.orchestrated.study
    parameters:
      workspace: *workspace
    work_pool: *work_pool

  - name: *name
    entrypoint: stauwerk.flows.orchestrated.assess
    parameters:
      workspace: *workspace
    work_pool: *work_pool
