-- What format 2 adds to format 1.

-- The version and the configuration that judged each of a build's results after `after_event`,
-- until the next row.
CREATE TABLE settings (
    build       INTEGER NOT NULL REFERENCES builds,
    after_event INTEGER NOT NULL,
    at          TEXT NOT NULL,
    body        TEXT NOT NULL,
    PRIMARY KEY (build, after_event)
) STRICT;

-- Each time that a build was carried on under a corrected set-up.
CREATE TABLE amendments (
    id          INTEGER PRIMARY KEY,
    build       INTEGER NOT NULL REFERENCES builds,
    after_event INTEGER NOT NULL,
    body        TEXT NOT NULL
) STRICT;

-- The results since their build's last amendment.
CREATE VIEW valid AS
SELECT * FROM results AS this
WHERE NOT EXISTS (SELECT 1 FROM amendments WHERE build = this.build AND after_event >= this.event);

-- Of those, the newest take of each layer.
DROP VIEW standing;
CREATE VIEW standing AS
SELECT * FROM valid AS this
WHERE NOT EXISTS (
    SELECT 1 FROM results WHERE build = this.build AND layer = this.layer AND take > this.take
);
