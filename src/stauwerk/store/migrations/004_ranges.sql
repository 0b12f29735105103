-- A what-if's costs have a range, and may be of another price year than the official ones beside them.
ALTER TABLE what_if_costs_daily ADD COLUMN low_cost DOUBLE;
ALTER TABLE what_if_costs_daily ADD COLUMN high_cost DOUBLE;
ALTER TABLE what_if_costs_daily ADD COLUMN official_price_year BIGINT;
ALTER TABLE what_ifs ADD COLUMN official_price_year BIGINT;
UPDATE what_if_costs_daily SET official_price_year = price_year;
UPDATE what_ifs SET official_price_year = price_year;
