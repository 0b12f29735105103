-- Set the status of the rows within an extent whose deliveries are in use. Only those that change are written.
--
-- Of the rows for one station, lane and time, these count: the last, the last that gives a flow, and the last that
-- gives a speed. Last means of the later delivery, and within a delivery of the later line.
WITH used AS NOT MATERIALIZED (
    SELECT rowid AS row, station, lane, time, gives_flow, gives_speed, status, hash({values}) AS its_values,
           delivery * (1::BIGINT << 36) + line AS rank -- No file within the limits has that many lines.
    FROM delivered_readings WHERE {within} AND status <> 'unused'
), contested AS (
    SELECT station, lane, time, arg_max(row, rank) AS last_row, arg_max(its_values, rank) AS last_values,
           max(rank) AS last_rank, max(if(gives_flow, rank, 0)) AS flow_rank, max(if(gives_speed, rank, 0)) AS speed_rank
    FROM used GROUP BY station, lane, time HAVING count(*) > 1 OR bool_or(status <> 'in force')
), changed AS (
    SELECT row,
           CASE WHEN row = last_row THEN 'in force'
                WHEN rank IN (last_rank, flow_rank, speed_rank) THEN 'combined'
                WHEN its_values = last_values THEN 'duplicate'
                ELSE 'contradicted' END AS new_status
    FROM used JOIN contested
    ON used.station = contested.station AND used.lane IS NOT DISTINCT FROM contested.lane AND used.time = contested.time
    WHERE new_status <> status
)
UPDATE delivered_readings SET status = new_status FROM changed WHERE {within} AND rowid = row
