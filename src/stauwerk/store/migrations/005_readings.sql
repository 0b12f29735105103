-- Readings are rows of a table, and the view `readings` gives those in force to any DuckDB client.
-- store/upgrade.py then moves the stored readings in.

-- A hash of the code that read the delivery. A file in the inbox is read again when that code has changed.
ALTER TABLE deliveries ADD COLUMN read_by VARCHAR DEFAULT '';

CREATE TABLE station_corridors (
    station  VARCHAR NOT NULL,
    corridor VARCHAR NOT NULL
);
COMMENT ON TABLE station_corridors IS 'The corridor of each station, as stations.csv gave it in the last run';

-- It has no key, since an index would make loading several times slower and the file ten times larger. Rows are added
-- in the order of corridor and time, so they compress well and a query skips the row groups of other days.
CREATE TABLE delivered_readings (
    delivery        INTEGER     NOT NULL,
    line            BIGINT      NOT NULL,
    station         VARCHAR     NOT NULL,
    lane            TINYINT,
    time            TIMESTAMPTZ NOT NULL,
    flow_vph        FLOAT,
    speed_kmh       FLOAT,
    car_flow_vph    FLOAT,
    car_speed_kmh   FLOAT,
    truck_flow_vph  FLOAT,
    truck_speed_kmh FLOAT,
    occupancy_pct   FLOAT,
    gives_flow      BOOLEAN     NOT NULL,
    gives_speed     BOOLEAN     NOT NULL,
    status          ENUM ('in force', 'combined', 'duplicate', 'contradicted', 'unused') NOT NULL DEFAULT 'in force'
);
COMMENT ON TABLE delivered_readings IS
    'Every stored reading as it was delivered, also if it no longer counts. The view readings has those that do';
COMMENT ON COLUMN delivered_readings.delivery IS 'The entry in deliveries. A higher number was delivered later';
COMMENT ON COLUMN delivered_readings.gives_flow IS 'Whether its file has flows. If not, it replaces no flow';
COMMENT ON COLUMN delivered_readings.gives_speed IS 'Whether its file has speeds. If not, it replaces no speed';
COMMENT ON COLUMN delivered_readings.status IS
    'in force: it is the last row for its station, lane and time. combined: it gives the flows or speeds that the last '
    'row lacks. duplicate, contradicted: later rows replace it, with the same or with other values. unused: its '
    'delivery is withdrawn or corrected';

-- This must not be a UNION ALL of plain and combined rows: DuckDB 1.5 can hang when it streams one to a client.
CREATE VIEW readings AS
WITH earlier AS (
    SELECT station, lane, time, max(occupancy_pct) AS occupancy_pct,
           arg_max({flow_vph: flow_vph, car: car_flow_vph, truck: truck_flow_vph, delivery: delivery, line: line},
                   (delivery, line)) FILTER (gives_flow) AS flows,
           arg_max({speed_kmh: speed_kmh, car: car_speed_kmh, truck: truck_speed_kmh, delivery: delivery, line: line},
                   (delivery, line)) FILTER (gives_speed) AS speeds
    FROM delivered_readings
    -- With the cast, DuckDB skips the row groups that have no such row.
    WHERE status = 'combined'::ENUM ('in force', 'combined', 'duplicate', 'contradicted', 'unused')
    GROUP BY station, lane, time
), in_force AS (
    SELECT last.station, last.lane, last.time,
           if(gives_flow, last.flow_vph, flows.flow_vph) AS flow_vph,
           if(gives_speed, last.speed_kmh, speeds.speed_kmh) AS speed_kmh,
           if(gives_flow, car_flow_vph, flows.car) AS car_flow_vph,
           if(gives_speed, car_speed_kmh, speeds.car) AS car_speed_kmh,
           if(gives_flow, truck_flow_vph, flows.truck) AS truck_flow_vph,
           if(gives_speed, truck_speed_kmh, speeds.truck) AS truck_speed_kmh,
           greatest(last.occupancy_pct, earlier.occupancy_pct) AS occupancy_pct,
           if(gives_flow, last.delivery, coalesce(flows.delivery, last.delivery)) AS delivery,
           if(gives_flow, last.line, coalesce(flows.line, last.line)) AS line,
           CASE WHEN NOT gives_speed THEN speeds.delivery WHEN NOT gives_flow AND flows IS NOT NULL THEN last.delivery
           END AS speed_delivery,
           CASE WHEN NOT gives_speed THEN speeds.line WHEN NOT gives_flow AND flows IS NOT NULL THEN last.line
           END AS speed_line
    FROM delivered_readings AS last LEFT JOIN earlier
    ON last.station = earlier.station AND last.time = earlier.time AND last.lane IS NOT DISTINCT FROM earlier.lane
    WHERE status = 'in force'
)
SELECT corridor, station, lane, time, flow_vph, speed_kmh, car_flow_vph, car_speed_kmh, truck_flow_vph,
       truck_speed_kmh, occupancy_pct, own.file, line, of_speed.file AS speed_file, speed_line
FROM in_force
LEFT JOIN station_corridors USING (station)
LEFT JOIN deliveries AS own ON own.delivery = in_force.delivery
LEFT JOIN deliveries AS of_speed ON of_speed.delivery = speed_delivery;

COMMENT ON VIEW readings IS
    'The readings in force, one for each station, lane and time. Those of faulty detectors are among them';
COMMENT ON COLUMN readings.corridor IS 'Corridor, as in stations.csv; empty if the station is no longer listed';
COMMENT ON COLUMN readings.station IS 'Station, as in stations.csv';
COMMENT ON COLUMN readings.lane IS 'Lane; empty in a reading for the whole carriageway';
COMMENT ON COLUMN readings.time IS 'Start of the interval';
COMMENT ON COLUMN readings.flow_vph IS 'Flow of all vehicles, veh/h';
COMMENT ON COLUMN readings.speed_kmh IS 'Speed of all vehicles, km/h';
COMMENT ON COLUMN readings.car_flow_vph IS 'Flow of cars, veh/h';
COMMENT ON COLUMN readings.car_speed_kmh IS 'Speed of cars, km/h';
COMMENT ON COLUMN readings.truck_flow_vph IS 'Flow of trucks, veh/h';
COMMENT ON COLUMN readings.truck_speed_kmh IS 'Speed of trucks, km/h';
COMMENT ON COLUMN readings.occupancy_pct IS 'Share of the time in which the detector was occupied, %';
COMMENT ON COLUMN readings.file IS 'File that the reading, or at least its flows, came from, within the inbox';
COMMENT ON COLUMN readings.line IS 'Line of that file';
COMMENT ON COLUMN readings.speed_file IS 'File that the speeds came from; empty unless two rows are combined';
COMMENT ON COLUMN readings.speed_line IS 'Line of that file';
