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
    modified_s       BIGINT    NOT NULL, -- of the file, when this content was first seen
    read_as          VARCHAR   NOT NULL, -- the name that its mapping goes by, which a move to an archive keeps
    read_with        VARCHAR   NOT NULL, -- the settings that decide how it is read
    latest           BOOLEAN   NOT NULL, -- the last content seen under this name
    corrected_by     INTEGER,            -- a correction took its place: its readings are kept, and not used
    withdrawn_as     VARCHAR,            -- the same by the user's word, who took it back under this name
    format           VARCHAR   NOT NULL,
    is_metadata      BOOLEAN   NOT NULL, -- it describes stations, and has no readings
    stations         VARCHAR[] NOT NULL, -- it is read again when one of these leaves stations.csv,
    unknown_stations VARCHAR[] NOT NULL, -- or one of these is in it
    first_s          BIGINT,             -- its first and last reading, in seconds since 1970
    last_s           BIGINT,
    intervals_s      INTEGER[] NOT NULL,
    rows_taken       BIGINT    NOT NULL, -- rows that gave a reading; none if it was refused
    readings         BIGINT    NOT NULL,
    overwritten      BIGINT    NOT NULL, -- readings of the file's content before, for the same detectors and times
    rows_rejected    BIGINT    NOT NULL,
    values_rejected  BIGINT    NOT NULL,
    message          VARCHAR   NOT NULL
);

-- The deliveries whose readings do not count. A correction that is withdrawn corrects nothing.
CREATE VIEW unused_deliveries AS
WITH withdrawn AS (SELECT delivery FROM deliveries WHERE withdrawn_as IS NOT NULL)
FROM withdrawn UNION SELECT delivery FROM deliveries WHERE corrected_by > 0 AND corrected_by NOT IN (FROM withdrawn);

-- What has become of a delivery's rows. It is deleted when that may have changed, and counted again.
CREATE TABLE delivery_counts (
    delivery          INTEGER NOT NULL,
    rows_in_force     BIGINT  NOT NULL,
    rows_contradicted BIGINT  NOT NULL, -- a later row has other values for one of their readings
    rows_duplicate    BIGINT  NOT NULL  -- later rows have the same values for all of them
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
    gives_flow      BOOLEAN     NOT NULL, -- flow and speed may come in separate files,
    gives_speed     BOOLEAN     NOT NULL, -- and then neither replaces the other
    superseded      BOOLEAN     NOT NULL DEFAULT false,
    contradicted    BOOLEAN     NOT NULL DEFAULT false  -- superseded by other values
);

CREATE TABLE rejected_rows (
    delivery INTEGER NOT NULL,
    line     BIGINT  NOT NULL,
    rows     BIGINT  NOT NULL, -- from this line on
    reason   VARCHAR NOT NULL,
    content  VARCHAR NOT NULL
);

CREATE TABLE rejected_values (
    delivery    INTEGER NOT NULL,
    line        BIGINT  NOT NULL,
    station     VARCHAR NOT NULL,
    lane        TINYINT,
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
    valued    BIGINT      NOT NULL, -- those with a flow; or with a speed, if that is more
    scatter   DOUBLE      NOT NULL, -- the share of its quarter hours that differ from all before in speed, or else flow
    flow_vph  DOUBLE,               -- the mean, and
    speed_kmh DOUBLE,               -- the 85th percentile of its quarter hours: later days are held against them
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
