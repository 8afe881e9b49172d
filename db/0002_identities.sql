-- Queues, rejections and breaks refer to a star, a file and an instrument by its id.

ALTER TABLE targets ADD COLUMN precision REAL CHECK (precision > 0 AND precision <= 1);
ALTER TABLE targets ADD COLUMN mass_err_sun REAL CHECK (mass_err_sun >= 0);

-- The periods of a star's published planets.
CREATE TABLE known_periods (
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    period_d REAL NOT NULL CHECK (period_d > 0)
) STRICT;

-- The time between two parts of a split night, which the programme does not have.
CREATE TABLE night_gaps (
    night TEXT NOT NULL REFERENCES nights (night) ON DELETE CASCADE,
    start_utc TEXT NOT NULL CHECK (start_utc IS time(start_utc)),
    end_utc TEXT NOT NULL CHECK (end_utc IS time(end_utc))
) STRICT;

-- Where the file was: relative to the survey's folder if inside it. Format 1 did not record it.
ALTER TABLE sources ADD COLUMN path TEXT;
CREATE INDEX sources_by_checksum ON sources (sha256);

-- One row for each spelling, since each star keeps the spelling that it was first given.
CREATE TABLE instruments (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE CHECK (length(name) > 0)
) STRICT;

INSERT INTO instruments (name)
SELECT instrument FROM velocities UNION SELECT instrument FROM superseded_velocities;

-- The instrument, in every spelling, has a new zero point from this night on.
CREATE TABLE breaks (
    instrument_id INTEGER NOT NULL REFERENCES instruments (id),
    night TEXT NOT NULL CHECK (night IS date(night)),
    PRIMARY KEY (instrument_id, night)
) STRICT;

-- Why a point is kept but not used. With a source, it was rejected as part of that file.
-- A point can have one rejection of each kind, and is used only when it has neither.
CREATE TABLE rejections (
    velocity_id INTEGER NOT NULL REFERENCES velocities (id),
    source_id INTEGER REFERENCES sources (id),
    reason TEXT NOT NULL
) STRICT;

CREATE UNIQUE INDEX rejections_by_velocity ON rejections (velocity_id, source_id IS NULL);

-- Format 1 kept only the reason. Several points that are all of a star's points from one import,
-- or from one file name, and that share a reason, were rejected as a file.
INSERT INTO rejections (velocity_id, source_id, reason)
SELECT id, CASE WHEN whole_import OR whole_name THEN source_id END, rejected
FROM (
    SELECT v.id, source_id, rejected,
        count(*) OVER (PARTITION BY target_id, source_id, rejected)
            = max(count(*) OVER (PARTITION BY target_id, source_id), 2) AS whole_import,
        count(*) OVER (PARTITION BY target_id, file_name, rejected)
            = max(count(*) OVER (PARTITION BY target_id, file_name), 2) AS whole_name
    FROM velocities v JOIN sources s ON s.id = source_id
)
WHERE rejected IS NOT NULL;

CREATE TABLE new_velocities (
    id INTEGER PRIMARY KEY,
    target_id INTEGER NOT NULL REFERENCES targets (id),
    instrument_id INTEGER NOT NULL REFERENCES instruments (id),
    bjd REAL NOT NULL CHECK (bjd BETWEEN 2400000 AND 2500000),
    rv REAL NOT NULL,
    rv_err REAL NOT NULL CHECK (rv_err > 0),
    s_index REAL,
    h_alpha REAL,
    fwhm REAL,
    bisector REAL,
    source_id INTEGER NOT NULL REFERENCES sources (id),
    line INTEGER NOT NULL,
    -- The user vouches for this point, so screening never sets it aside.
    accepted INTEGER NOT NULL DEFAULT 0 CHECK (accepted IN (0, 1)),
    -- Published files do hold pairs of rows with one time stamp, hence the line.
    UNIQUE (target_id, bjd, instrument_id, line)
) STRICT;

INSERT INTO new_velocities
SELECT v.id, target_id, i.id, bjd, rv, rv_err, s_index, h_alpha, fwhm, bisector, source_id, line, 0
FROM velocities v JOIN instruments i ON i.name = instrument;

DROP TABLE velocities;
ALTER TABLE new_velocities RENAME TO velocities;
CREATE INDEX velocities_by_source ON velocities (source_id);

-- What a velocity was before a later reduction replaced it.
CREATE TABLE new_superseded_velocities (
    id INTEGER PRIMARY KEY,
    velocity_id INTEGER NOT NULL REFERENCES velocities (id),
    instrument_id INTEGER NOT NULL REFERENCES instruments (id),
    bjd REAL NOT NULL,
    rv REAL NOT NULL,
    rv_err REAL NOT NULL,
    s_index REAL,
    h_alpha REAL,
    fwhm REAL,
    bisector REAL,
    source_id INTEGER NOT NULL REFERENCES sources (id),
    line INTEGER NOT NULL
) STRICT;

INSERT INTO new_superseded_velocities
SELECT v.id, velocity_id, i.id, bjd, rv, rv_err, s_index, h_alpha, fwhm, bisector, source_id, line
FROM superseded_velocities v JOIN instruments i ON i.name = instrument;

DROP TABLE superseded_velocities;
ALTER TABLE new_superseded_velocities RENAME TO superseded_velocities;
CREATE INDEX superseded_by_velocity ON superseded_velocities (velocity_id);

-- Which star each name meant, among a queue's visits and the stars that it counted as done.
-- The document itself stays as it was issued.
CREATE TABLE queued_targets (
    night TEXT NOT NULL,
    revision INTEGER NOT NULL,
    name TEXT NOT NULL,
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    PRIMARY KEY (night, revision, name),
    FOREIGN KEY (night, revision) REFERENCES queues (night, revision)
) STRICT;

-- star_key is the function of that name in kobesim_sched.names.
WITH known AS MATERIALIZED (
    SELECT star_key(name) AS spelling, id FROM targets
    UNION SELECT star_key(alias), target_id FROM aliases
), named AS (
    SELECT night, revision, json_extract(value, '$.target') AS name
    FROM queues, json_each(document, '$.queue')
    UNION SELECT night, revision, value FROM queues, json_each(document, '$.done')
)
INSERT OR IGNORE INTO queued_targets
SELECT night, revision, name, id FROM named JOIN known ON spelling = star_key(name);
