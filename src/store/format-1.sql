-- Format 1. Each `body` is the JSON that HTTP serves. It comes last, so that a query
-- that does not need it never reads its overflow pages.

CREATE TABLE builds (
    id    INTEGER PRIMARY KEY,
    body  TEXT NOT NULL,
    setup TEXT NOT NULL
) STRICT;

CREATE TABLE tallies (
    build INTEGER PRIMARY KEY REFERENCES builds,
    body  TEXT NOT NULL
) STRICT;

-- Rows are never changed or deleted. After a correction of the layer number a layer may have several takes.
CREATE TABLE results (
    event   INTEGER PRIMARY KEY,
    build   INTEGER NOT NULL REFERENCES builds,
    layer   INTEGER NOT NULL,
    take    INTEGER NOT NULL,
    at      TEXT NOT NULL,
    verdict TEXT NOT NULL,
    figures TEXT NOT NULL,
    body    TEXT NOT NULL,
    UNIQUE (build, layer, take)
) STRICT;

CREATE INDEX results_by_build ON results (build, event);

-- The newest take of each layer.
CREATE VIEW standing AS
SELECT * FROM results AS this
WHERE NOT EXISTS (
    SELECT 1 FROM results WHERE build = this.build AND layer = this.layer AND take > this.take
);

CREATE TABLE tracks (
    build INTEGER NOT NULL REFERENCES builds,
    id    INTEGER NOT NULL,
    body  TEXT NOT NULL,
    PRIMARY KEY (build, id)
) STRICT;

CREATE TABLE alarms (
    build INTEGER NOT NULL REFERENCES builds,
    id    INTEGER NOT NULL,
    body  TEXT NOT NULL,
    PRIMARY KEY (build, id)
) STRICT;

CREATE TABLE actions (
    id    INTEGER PRIMARY KEY,
    build INTEGER NOT NULL REFERENCES builds,
    at    TEXT NOT NULL,
    body  TEXT NOT NULL
) STRICT;

-- What the pipeline remembered just after `event`. Those before the last layer whose images
-- are on disk are deleted.
CREATE TABLE checkpoints (
    build INTEGER NOT NULL REFERENCES builds,
    event INTEGER NOT NULL,
    body  TEXT NOT NULL,
    PRIMARY KEY (build, event)
) STRICT;
