-- Count what has become of the rows of some deliveries. A row of a file may have given several readings, as it does
-- where lanes stand side by side. It is in force while one of them is.
INSERT INTO delivery_counts
WITH own AS NOT MATERIALIZED (
    SELECT delivery, line, status IN ('in force', 'combined') AS in_force, status = 'contradicted' AS contradicted,
           status = 'duplicate' AS duplicate
    FROM delivered_readings WHERE delivery IN ({deliveries})
), by_reading AS (
    SELECT delivery, count_if(in_force) AS in_force, count_if(contradicted) AS contradicted,
           count_if(duplicate) AS duplicate
    FROM own GROUP BY delivery
), plain AS (
    -- Grouping by line is slow, and these do not need it.
    SELECT delivery, least(in_force, rows_taken), contradicted, duplicate FROM by_reading JOIN deliveries USING (delivery)
    WHERE readings = rows_taken OR readings = in_force OR in_force + contradicted + duplicate = 0
), by_line AS (
    SELECT delivery, bool_or(in_force) AS in_force, bool_or(contradicted) AS contradicted,
           bool_and(duplicate) AS duplicate
    FROM own ANTI JOIN plain USING (delivery) GROUP BY delivery, line
)
FROM plain
UNION ALL
SELECT delivery, count_if(in_force), count_if(contradicted), count_if(duplicate) FROM by_line GROUP BY delivery
