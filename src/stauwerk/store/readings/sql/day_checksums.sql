-- For each corridor and local day with readings, a checksum of their values and of the files that they came from.
WITH of_values AS (
    SELECT corridor, date, bit_xor(checksum) AS checksum
    FROM reading_days JOIN station_corridors USING (station) GROUP BY ALL
), used AS (
    SELECT DISTINCT corridor, hash(hash(delivery, file, content_sha256, read_with, read_by)) AS checksum,
           timezone(day_zone, to_timestamp(first_s))::DATE AS first_day,
           timezone(day_zone, to_timestamp(last_s))::DATE AS last_day
    FROM (SELECT *, unnest(stations) AS station FROM deliveries ANTI JOIN unused_deliveries USING (delivery))
    JOIN station_corridors USING (station), warehouse
), of_files AS (
    SELECT corridor, first_day + later::INTEGER AS date, bit_xor(checksum) AS checksum
    FROM (SELECT *, unnest(generate_series(last_day - first_day)) AS later FROM used) GROUP BY ALL
)
SELECT corridor, date, hash(of_values.checksum, of_files.checksum, day_zone)
FROM of_values LEFT JOIN of_files USING (corridor, date), warehouse ORDER BY corridor, date
