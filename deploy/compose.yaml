# stauwerk with a PostgreSQL to report from. Both are reached on this machine's loopback address only.
#
# Put these into deploy/.env, with passwords of your own, then run `docker compose up --detach` in this folder:
#   WORKSPACE=/srv/stauwerk/a40
#   WORKSPACE_OWNER=1000:1000
#   UI_PASSWORD=...
#   DATABASE_PASSWORD=...
#
# In stauwerk.toml:
#   name = "a40"
#   [[publish]]
#   url_env = "REPORTING_URL"
services:
  stauwerk:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    user: ${WORKSPACE_OWNER:-1000:1000}
    environment:
      PREFECT_SERVER_API_AUTH_STRING: stauwerk:${UI_PASSWORD:?set it in .env}
      REPORTING_URL: postgresql://stauwerk@database/reporting
      PGPASSWORD: ${DATABASE_PASSWORD:?set it in .env}
    volumes:
      - ${WORKSPACE:?set it in .env}:/workspace
    ports:
      - 127.0.0.1:4200:4200
    depends_on:
      database:
        condition: service_healthy
    init: true
    restart: unless-stopped
    stop_grace_period: 1m

  database:
    image: postgres:16
    environment:
      POSTGRES_USER: stauwerk
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?set it in .env}
      POSTGRES_DB: reporting
    volumes:
      - reporting:/var/lib/postgresql/data
    ports:
      - 127.0.0.1:5432:5432
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=stauwerk, --dbname=reporting]
      interval: 5s
      retries: 20
    restart: unless-stopped

volumes:
  reporting:
