-- Formats 3 and 4 kept the readings as Parquet files within the warehouse, which they called parcels.
-- The readings of an older warehouse are not packed: they wait under another name for the step to format 5.
ALTER TABLE readings RENAME TO format_2_readings;

-- Some readings of one delivery and one corridor, mostly those of a day.
CREATE TABLE parcels (
    parcel   BIGINT    NOT NULL,
    delivery INTEGER   NOT NULL,
    stations VARCHAR[] NOT NULL,
    first_s  BIGINT    NOT NULL,
    last_s   BIGINT    NOT NULL,
    readings BIGINT    NOT NULL,
    repeats  BOOLEAN   NOT NULL  -- two of them are for the same station, lane and time
);

-- Each parcel's Parquet file, in short pieces. DuckDB would write all long values again whenever one is added.
CREATE TABLE parcel_pieces (
    parcel BIGINT  NOT NULL,
    piece  INTEGER NOT NULL,
    bytes  BLOB    NOT NULL USING COMPRESSION uncompressed
);

-- Where the readings in force have changed since reading_days was counted.
CREATE TABLE uncounted (
    first_s  BIGINT    NOT NULL,
    last_s   BIGINT    NOT NULL,
    stations VARCHAR[] NOT NULL
);
