-- Sum up the rows in force within an extent by detector and local day. $dates are its days, which begin at $starts_s.
-- Means are taken of whole numbers, whose sum does not depend on the order of the rows.
INSERT INTO reading_days
WITH in_force AS (
    SELECT *, coalesce(speed_kmh, car_speed_kmh) AS speed, coalesce(flow_vph, car_flow_vph + truck_flow_vph) AS flow
    FROM delivered_readings WHERE {within} AND status IN ('in force', 'combined')
), quarter_hours AS (
    -- Midnight is on a quarter hour in every time zone.
    SELECT station, lane, count(*) AS readings, max(time) AS last_time, count(flow) AS flows, count(speed) AS speeds,
           sum(flow::INTEGER) AS flow_sum, sum(speed::INTEGER) / nullif(count(speed), 0) AS mean_speed,
           min(speed) + 1000 * max(speed) AS speed_range,
           bit_xor(hash(hash(time, gives_flow, gives_speed, {values}))) AS checksum
    FROM in_force GROUP BY station, lane, (epoch_us(time) - $starts_s[1]::BIGINT * 1_000_000) // 900_000_000
), days AS (
    SELECT unnest($dates) AS date, to_timestamp(unnest($starts_s)) AS start
)
SELECT station, lane, date, sum(readings), greatest(sum(flows), sum(speeds)) AS valued,
       if(sum(speeds) > 0, count(DISTINCT speed_range) / greatest(count(speed_range), 8),
          count(DISTINCT flow_sum) / greatest(count(flow_sum), 8)) AS scatter,
       sum(flow_sum) / sum(flows), quantile_cont(mean_speed, 0.85),
       hash(station, lane, sum(readings)::BIGINT, bit_xor(checksum)), max(last_time)
FROM quarter_hours ASOF JOIN days ON last_time >= start
GROUP BY station, lane, date
