-- What cannot be computed again: the readings, and the record of how they came in.
-- Result tables are not here. They are made from their schemas, in the schema "derived".

CREATE TABLE warehouse (
    format_version INTEGER NOT NULL,
    day_zone       VARCHAR           -- the time zone in which reading_days is counted
);
INSERT INTO warehouse VALUES (0, NULL);

CREATE TABLE runs (
    run_id          BIGINT      NOT NULL,
    started_at      TIMESTAMPTZ NOT NULL,
    finished_at     TIMESTAMPTZ,
    status          VARCHAR     NOT NULL,
    message         VARCHAR,
    version         VARCHAR     NOT NULL,
    format_version  BIGINT      NOT NULL,
    timezone        VARCHAR     NOT NULL,
    simulated       BOOLEAN     NOT NULL,
    options         VARCHAR     NOT NULL,
    settings        VARCHAR     NOT NULL,
    stations_sha256 VARCHAR     NOT NULL,
    inputs_sha256   VARCHAR,
    files_read      BIGINT,
    days_computed   BIGINT
);

-- One content of one file. A higher number was delivered later.
CREATE TABLE deliveries (
    delivery         INTEGER   NOT NULL,
    file             VARCHAR   NOT NULL,
    signature        VARCHAR   NOT NULL, -- size and times, which spare hashing an untouched file
    sha256           VARCHAR,
    content_sha256   VARCHAR,            -- unpacked, so that a file is known again after gzip
    read_with        VARCHAR   NOT NULL, -- the settings that decide how it is read
    latest           BOOLEAN   NOT NULL, -- the last content seen under this name
    withdrawn        BOOLEAN   NOT NULL, -- a correction took its place: its readings are kept, and not used
    stations         VARCHAR[] NOT NULL, -- it is read again when one of these leaves stations.csv,
    unknown_stations VARCHAR[] NOT NULL, -- or one of these is added
    rows_stored      BIGINT    NOT NULL, -- none if it was refused
    rows_rejected    BIGINT    NOT NULL,
    values_rejected  BIGINT    NOT NULL,
    message          VARCHAR   NOT NULL
);

-- No key: an index would make loading several times slower and the file ten times larger.
-- A replaced row is only marked, so that it counts again if the later delivery drops it.
CREATE TABLE readings (
    delivery        INTEGER     NOT NULL,
    line            BIGINT      NOT NULL,
    station         VARCHAR     NOT NULL,
    lane            TINYINT,              -- NULL for the whole carriageway
    time            TIMESTAMPTZ NOT NULL, -- start of the interval
    flow_vph        FLOAT,
    speed_kmh       FLOAT,
    car_flow_vph    FLOAT,
    car_speed_kmh   FLOAT,
    truck_flow_vph  FLOAT,
    truck_speed_kmh FLOAT,
    occupancy_pct   FLOAT,
    superseded      BOOLEAN     NOT NULL DEFAULT false,
    contradicted    BOOLEAN     NOT NULL DEFAULT false  -- superseded by other values
);

CREATE TABLE rejected_rows (
    delivery INTEGER NOT NULL,
    line     BIGINT  NOT NULL,
    reason   VARCHAR NOT NULL,
    content  VARCHAR NOT NULL
);

CREATE TABLE rejected_values (
    delivery    INTEGER NOT NULL,
    line        BIGINT  NOT NULL,
    column_name VARCHAR NOT NULL,
    value       DOUBLE  NOT NULL,
    reason      VARCHAR NOT NULL
);

-- The readings in force, in short. It tells which days changed without a look at the readings.
CREATE TABLE reading_days (
    station   VARCHAR     NOT NULL,
    lane      TINYINT,
    date      DATE        NOT NULL,
    readings  BIGINT      NOT NULL,
    scatter   DOUBLE      NOT NULL, -- the share of its quarter hours that differ in speed from all before
    checksum  UBIGINT     NOT NULL,
    last_time TIMESTAMPTZ NOT NULL
);

-- What each day's results were computed from. A day whose inputs have another fingerprint is stale.
CREATE TABLE computed_days (
    corridor    VARCHAR NOT NULL,
    step        VARCHAR NOT NULL,
    date        DATE    NOT NULL,
    fingerprint VARCHAR NOT NULL
);

CREATE SCHEMA derived;
