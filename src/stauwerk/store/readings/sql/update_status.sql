-- Set the status of the delivered rows within an extent. Only rows whose status changes are written.

UPDATE delivered_readings SET status = if(status = 'unused', 'in force', 'unused')
WHERE {within} AND (status = 'unused') <> (delivery IN (FROM unused_deliveries));

-- Of the rows for one station, lane and time, these are in force: the last, the last that gives a flow, and the last
-- that gives a speed. Last means of the later delivery, and within a delivery of the later line.
WITH used AS NOT MATERIALIZED (
    SELECT rowid AS row, *, delivery::HUGEINT << 64 | line AS rank
    FROM delivered_readings WHERE {within} AND status <> 'unused'
), contested AS (
    -- Finding the few that are shared, or were so before, takes far less memory than ranking all rows.
    SELECT station, lane, time FROM used GROUP BY ALL HAVING count(*) > 1 OR bool_or(status <> 'in force')
), ranked AS (
    SELECT row, used.station, used.lane, used.time, status, rank, ({values}) AS its_values,
           rank IN (
               max(rank) OVER rivals,
               max(if(gives_flow, rank, 0)) OVER rivals,
               max(if(gives_speed, rank, 0)) OVER rivals
           ) AS in_force,
           ({values}) IS NOT DISTINCT FROM arg_max(({values}), rank) OVER rivals AS same_as_last
    FROM used SEMI JOIN contested
    ON used.station = contested.station AND used.lane IS NOT DISTINCT FROM contested.lane AND used.time = contested.time
    WINDOW rivals AS (PARTITION BY used.station, used.lane, used.time)
), changed AS (
    SELECT row,
           CASE WHEN NOT in_force THEN if(same_as_last, 'duplicate', 'contradicted')
                WHEN row_number() OVER (PARTITION BY station, lane, time ORDER BY rank DESC, its_values) = 1
                THEN 'in force' ELSE 'combined' END AS new_status
    FROM ranked QUALIFY new_status <> status
)
UPDATE delivered_readings SET status = new_status FROM changed WHERE {within} AND rowid = row;
