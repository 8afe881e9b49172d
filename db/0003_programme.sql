-- What an unattended programme keeps: pipelines' series, nightly zero points, and plans.

-- A note for the observer, and how many visits the star may have in one night.
ALTER TABLE targets ADD COLUMN note TEXT;
ALTER TABLE targets ADD COLUMN visits INTEGER NOT NULL DEFAULT 1 CHECK (visits IN (1, 2));

-- A transiting planet's ephemeris. An error that is NULL was not given.
CREATE TABLE transits (
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    period_d REAL NOT NULL CHECK (period_d > 0),
    t0 REAL NOT NULL,
    period_err_d REAL CHECK (period_err_d >= 0),
    t0_err_d REAL CHECK (t0_err_d >= 0),
    duration_h REAL CHECK (duration_h > 0),
    radius_earth REAL CHECK (radius_earth > 0),
    radius_err_earth REAL CHECK (radius_err_earth >= 0)
) STRICT;

-- The season's plan, while one is applied. What the user set for a star overrules its row.
CREATE TABLE season_plan (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    made_on TEXT NOT NULL CHECK (made_on IS date(made_on)),
    until TEXT CHECK (until IS date(until)),
    aim TEXT CHECK (aim IN ('any', 'habitable')),
    hours REAL CHECK (hours > 0)
) STRICT;

CREATE TABLE planned_targets (
    target_id INTEGER PRIMARY KEY REFERENCES targets (id) ON DELETE CASCADE,
    cadence_d REAL NOT NULL CHECK (cadence_d > 0),
    exposure_s REAL NOT NULL CHECK (exposure_s > 0)
) STRICT;

-- An inferred outcome was worked out from the night's velocities, and never replaces a person's.
ALTER TABLE outcomes ADD COLUMN inferred INTEGER NOT NULL DEFAULT 0 CHECK (inferred IN (0, 1));

-- A star may now have two visits in a night.
CREATE TABLE new_visits (
    target_id INTEGER NOT NULL REFERENCES targets (id),
    night TEXT NOT NULL REFERENCES outcomes (night) ON DELETE CASCADE,
    jd REAL NOT NULL,
    PRIMARY KEY (target_id, night, jd)
) STRICT;

INSERT INTO new_visits SELECT target_id, night, jd FROM visits ORDER BY rowid;
DROP TABLE visits;
ALTER TABLE new_visits RENAME TO visits;

-- Further activity indicators, in their file's units, and the length of the exposure.
ALTER TABLE velocities ADD COLUMN crx REAL;
ALTER TABLE velocities ADD COLUMN dlw REAL;
ALTER TABLE velocities ADD COLUMN contrast REAL;
ALTER TABLE velocities ADD COLUMN na_d REAL;
ALTER TABLE velocities ADD COLUMN ca_irt REAL;
ALTER TABLE velocities ADD COLUMN exposure_s REAL;
ALTER TABLE superseded_velocities ADD COLUMN crx REAL;
ALTER TABLE superseded_velocities ADD COLUMN dlw REAL;
ALTER TABLE superseded_velocities ADD COLUMN contrast REAL;
ALTER TABLE superseded_velocities ADD COLUMN na_d REAL;
ALTER TABLE superseded_velocities ADD COLUMN ca_irt REAL;
ALTER TABLE superseded_velocities ADD COLUMN exposure_s REAL;

-- A corrected velocity came from its pipeline with the nightly zero point already taken off.
ALTER TABLE velocities ADD COLUMN corrected INTEGER NOT NULL DEFAULT 0 CHECK (corrected IN (0, 1));
ALTER TABLE superseded_velocities ADD COLUMN corrected INTEGER NOT NULL DEFAULT 0;

-- Two more reasons for which a point is kept but not used. It is retired when a later edition of its
-- file no longer has it, and comes back if a still later one does.
ALTER TABLE velocities ADD COLUMN retired TEXT;
ALTER TABLE velocities ADD COLUMN rejected_with_night TEXT;

-- The nights that were rejected whole, so that their late velocities are rejected too. `instrument`
-- is the result of instrument_key in kobesim_sched.names, or '' for every instrument.
CREATE TABLE rejected_nights (
    night TEXT NOT NULL CHECK (night IS date(night)),
    instrument TEXT NOT NULL,
    reason TEXT NOT NULL,
    PRIMARY KEY (night, instrument)
) STRICT;

-- The pipeline that wrote a file, if it is known, and the first import of which this one is a later
-- edition. That is NULL for the first itself, and for a file whose name was reused for other rows.
ALTER TABLE sources ADD COLUMN pipeline TEXT;
ALTER TABLE sources ADD COLUMN edition_of INTEGER REFERENCES sources (id);
CREATE INDEX sources_by_path ON sources (path);

-- Each series that `daily` has found in the pipeline's folders, as it was when it was last read.
CREATE TABLE watched_series (
    path TEXT PRIMARY KEY,
    -- The folder that was searched. Both are written as in `sources`.
    folder TEXT NOT NULL,
    digest TEXT NOT NULL,
    instrument TEXT,
    -- Why it is set aside; NULL if it was imported.
    problem TEXT,
    -- What its import warned of, one to a line, so that a warning is given only once.
    warnings TEXT NOT NULL
) STRICT;

-- What `daily` has announced of each star. `value` is a period, a wild point's time or a goal.
CREATE TABLE announcements (
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    kind TEXT NOT NULL CHECK (kind IN ('planet', 'candidate', 'wild point', 'goal')),
    value REAL NOT NULL,
    night TEXT NOT NULL CHECK (night IS date(night))
) STRICT;

-- What waits to be told at the end of a run of `daily`, so that the next run tells it if this dies.
CREATE TABLE untold (
    id INTEGER PRIMARY KEY,
    kind TEXT NOT NULL,
    subject TEXT NOT NULL,
    text TEXT NOT NULL
) STRICT;

-- Each night's zero point as we estimate it, from velocities up to the night `data_until`. One that
-- is not applied is too small to be worth taking off. A night is discordant if it is far off and
-- its stars disagree, so that it cannot be corrected.
CREATE TABLE zero_points (
    instrument_id INTEGER NOT NULL REFERENCES instruments (id),
    night TEXT NOT NULL CHECK (night IS date(night)),
    data_until TEXT NOT NULL CHECK (data_until IS date(data_until)),
    offset REAL NOT NULL,
    offset_err REAL NOT NULL CHECK (offset_err >= 0),
    state TEXT NOT NULL CHECK (state IN ('not applied', 'applied', 'bad', 'discordant')),
    PRIMARY KEY (instrument_id, night)
) STRICT;

-- The same for each star of that night, from the other stars alone. `rv` is the star's own mean
-- velocity when the estimate was made, which shows whether a later reduction has outdated it.
CREATE TABLE star_zero_points (
    instrument_id INTEGER NOT NULL,
    night TEXT NOT NULL,
    target_id INTEGER NOT NULL REFERENCES targets (id),
    rv REAL NOT NULL,
    offset REAL NOT NULL,
    offset_err REAL NOT NULL CHECK (offset_err >= 0),
    PRIMARY KEY (instrument_id, night, target_id),
    FOREIGN KEY (instrument_id, night) REFERENCES zero_points ON DELETE CASCADE
) STRICT, WITHOUT ROWID;

-- A programme's own table of zero points, which takes the place of ours on the nights that it has.
CREATE TABLE given_zero_points (
    instrument_id INTEGER NOT NULL REFERENCES instruments (id),
    night TEXT NOT NULL CHECK (night IS date(night)),
    offset REAL NOT NULL,
    offset_err REAL NOT NULL CHECK (offset_err >= 0),
    stars INTEGER CHECK (stars >= 0),
    PRIMARY KEY (instrument_id, night)
) STRICT;
