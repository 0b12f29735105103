ALTER TABLE runs ADD COLUMN data_arrived VARCHAR;

-- When a run last found more or later readings for a corridor than the run before.
CREATE TABLE arrivals (
    corridor   VARCHAR     NOT NULL,
    readings   BIGINT      NOT NULL,
    last_s     BIGINT      NOT NULL,
    arrived_at TIMESTAMPTZ NOT NULL
);

-- A what-if rests on the readings and settings of its day, so it cannot be computed again.
CREATE TABLE what_ifs (
    what_if               VARCHAR NOT NULL,
    corridor              VARCHAR NOT NULL,
    basis                 VARCHAR NOT NULL,
    run_id                BIGINT  NOT NULL,
    overrides             VARCHAR NOT NULL,
    first_date            DATE    NOT NULL,
    last_date             DATE    NOT NULL,
    days                  BIGINT  NOT NULL,
    loss_veh_h            DOUBLE  NOT NULL,
    official_loss_veh_h   DOUBLE,
    cost                  DOUBLE  NOT NULL,
    official_cost         DOUBLE,
    max_queue_km          DOUBLE,
    official_max_queue_km DOUBLE,
    currency              VARCHAR NOT NULL,
    price_year            BIGINT  NOT NULL,
    rate_set              VARCHAR NOT NULL,
    coverage              DOUBLE  NOT NULL,
    caution               VARCHAR,
    warnings              VARCHAR
);

CREATE TABLE what_if_costs_daily (
    what_if             VARCHAR NOT NULL,
    corridor            VARCHAR NOT NULL,
    date                DATE    NOT NULL,
    basis               VARCHAR NOT NULL,
    component           VARCHAR NOT NULL,
    vehicle_class       VARCHAR NOT NULL,
    quantity            DOUBLE,
    unit                VARCHAR NOT NULL,
    rate                DOUBLE  NOT NULL,
    cost                DOUBLE,
    currency            VARCHAR NOT NULL,
    price_year          BIGINT  NOT NULL,
    rate_set            VARCHAR NOT NULL,
    truck_share_assumed BOOLEAN NOT NULL,
    coverage            DOUBLE  NOT NULL,
    caution             VARCHAR,
    official_quantity   DOUBLE,
    official_cost       DOUBLE
);
