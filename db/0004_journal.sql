-- One journal of every change and event, and what else a programme needs to be left alone.

CREATE TABLE journal (
    id INTEGER PRIMARY KEY,
    time TEXT NOT NULL,
    -- The night that was "tonight" then.
    night TEXT NOT NULL CHECK (night IS date(night)),
    -- A login name; NULL for an event.
    who TEXT,
    kind TEXT NOT NULL,
    -- A star, an instrument, a night or a file, as it was called then.
    subject TEXT NOT NULL,
    -- No foreign key, since an entry outlives its star.
    target_id INTEGER,
    text TEXT NOT NULL,
    reason TEXT,
    field TEXT,
    -- Both are JSON.
    old TEXT,
    new TEXT
) STRICT;

CREATE INDEX journal_by_night ON journal (night);
CREATE INDEX journal_by_target ON journal (target_id);

CREATE TRIGGER journal_is_never_changed BEFORE UPDATE ON journal
BEGIN SELECT raise(ABORT, 'the journal is append-only'); END;

CREATE TRIGGER journal_is_never_cut BEFORE DELETE ON journal
BEGIN SELECT raise(ABORT, 'the journal is append-only'); END;

INSERT INTO journal (time, night, kind, subject, text, new)
SELECT strftime('%Y-%m-%dT%H:%M:%SZ', 'now'), date('now'), kind, subject,
    CASE kind WHEN 'closed' THEN 'Closed as ' || text || '.' ELSE text END,
    CASE kind WHEN 'closed' THEN json_quote(text) END
FROM untold ORDER BY id;

DROP TABLE untold;

-- The last run of `daily` that finished: its night, whether the clock agreed that this was tonight,
-- and the last entry of the journal that it told.
CREATE TABLE last_run (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    night TEXT NOT NULL CHECK (night IS date(night)),
    on_its_day INTEGER NOT NULL CHECK (on_its_day IN (0, 1)),
    told_up_to INTEGER NOT NULL
) STRICT;

-- The problems that stood at that run, so that it can tell when one begins, lasts and ends.
CREATE TABLE standing_problems (
    key TEXT PRIMARY KEY,
    subject TEXT NOT NULL,
    summary TEXT NOT NULL,
    first_told TEXT NOT NULL CHECK (first_told IS date(first_told)),
    last_told TEXT NOT NULL CHECK (last_told IS date(last_told))
) STRICT;

-- What the journal has said of each star can now also be a transiting planet's first mass.
CREATE TABLE new_announcements (
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    kind TEXT NOT NULL CHECK (kind IN ('planet', 'candidate', 'mass', 'wild point', 'goal')),
    value REAL NOT NULL,
    night TEXT NOT NULL CHECK (night IS date(night))
) STRICT;

INSERT INTO new_announcements SELECT * FROM announcements ORDER BY rowid;

-- Where `daily` never ran, the signals that the last queue knew of are no news. The table `findings`
-- stays as a record of what earlier releases found, and is no longer written.
INSERT INTO new_announcements
SELECT target_id, CASE state WHEN 'detected' THEN 'planet' ELSE 'candidate' END, period_d, night
FROM findings
WHERE night = (SELECT max(night) FROM findings) AND state IN ('detected', 'active')
    AND ln_b IS NOT NULL AND period_d IS NOT NULL
    AND NOT EXISTS (SELECT 1 FROM announcements) AND NOT EXISTS (SELECT 1 FROM watched_series);

DROP TABLE announcements;
ALTER TABLE new_announcements RENAME TO announcements;

-- What an observer ticked: a fact about a star and a time, whichever revision was on the page. Its
-- id is made by the page, so a log that is read twice adds nothing. Undoing it is a fact too.
CREATE TABLE ticks (
    night TEXT NOT NULL CHECK (night IS date(night)),
    id TEXT NOT NULL,
    target_id INTEGER NOT NULL REFERENCES targets (id),
    kind TEXT NOT NULL CHECK (kind IN ('observed', 'given up')),
    revision INTEGER,
    visit INTEGER NOT NULL,
    start TEXT,
    time TEXT,
    seconds REAL,
    reason TEXT,
    undone INTEGER NOT NULL CHECK (undone IN (0, 1)),
    version INTEGER NOT NULL,
    PRIMARY KEY (night, id)
) STRICT;

-- What each of a night's logs, or a person, gave as lost, so that a later log does not erase it.
CREATE TABLE stated_losses (
    night TEXT NOT NULL CHECK (night IS date(night)),
    hours_lost REAL CHECK (hours_lost >= 0),
    cause TEXT,
    by_hand INTEGER NOT NULL CHECK (by_hand IN (0, 1))
) STRICT;

-- A candidate's own name, such as TOI-700.01, by which a revised period is still the same planet.
ALTER TABLE transits ADD COLUMN name TEXT;

-- An estimate counts only if today's method made it. A step is a lasting change of level, in m/s,
-- just before that night.
ALTER TABLE zero_points ADD COLUMN method INTEGER NOT NULL DEFAULT 1;
ALTER TABLE zero_points ADD COLUMN step REAL NOT NULL DEFAULT 0;
ALTER TABLE zero_points ADD COLUMN step_err REAL NOT NULL DEFAULT 0 CHECK (step_err >= 0);

-- A plan has an edition for each night on which it was made again, so that a run for a later night
-- leaves tonight's as it is.
CREATE TABLE new_season_plan (
    id INTEGER PRIMARY KEY,
    made_on TEXT NOT NULL UNIQUE CHECK (made_on IS date(made_on)),
    until TEXT CHECK (until IS date(until)),
    aim TEXT CHECK (aim IN ('any', 'habitable')),
    hours REAL CHECK (hours > 0)
) STRICT;

INSERT INTO new_season_plan SELECT * FROM season_plan;
DROP TABLE season_plan;
ALTER TABLE new_season_plan RENAME TO season_plan;

CREATE TABLE new_planned_targets (
    plan_id INTEGER NOT NULL REFERENCES season_plan (id) ON DELETE CASCADE,
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    cadence_d REAL NOT NULL CHECK (cadence_d > 0),
    exposure_s REAL NOT NULL CHECK (exposure_s > 0),
    PRIMARY KEY (plan_id, target_id)
) STRICT;

INSERT INTO new_planned_targets SELECT 1, * FROM planned_targets;
DROP TABLE planned_targets;
ALTER TABLE new_planned_targets RENAME TO planned_targets;

-- The exposure that the queue gave the star under a clear sky, so that years of documents need not
-- be read for it. It is NULL for a star that the queue only counted as done.
ALTER TABLE queued_targets ADD COLUMN exposure_s REAL;

UPDATE queued_targets SET exposure_s = (
    SELECT coalesce(json_extract(value, '$.clear_exposure_s'), json_extract(value, '$.exposure_s'))
    FROM queues q, json_each(q.document, '$.queue')
    WHERE q.night = queued_targets.night AND q.revision = queued_targets.revision
        AND json_extract(value, '$.target') = queued_targets.name
);

-- An import asks only for the earlier values that its own rows repeat, among years of reruns.
DROP INDEX superseded_by_velocity;
CREATE INDEX superseded_by_velocity ON superseded_velocities (velocity_id, rv, source_id);
