-- Times are UTC; a night is the local date of its evening; velocities are m/s.

CREATE TABLE targets (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE CHECK (length(name) > 0),
    ra_deg REAL NOT NULL CHECK (ra_deg BETWEEN 0 AND 360),
    dec_deg REAL NOT NULL CHECK (dec_deg BETWEEN -90 AND 90),
    pmra_mas_yr REAL,
    pmdec_mas_yr REAL,
    vmag REAL,
    teff_k REAL CHECK (teff_k > 0),
    mass_sun REAL CHECK (mass_sun > 0),
    luminosity_sun REAL CHECK (luminosity_sun > 0),
    exposure_s REAL CHECK (exposure_s > 0),
    cadence_d REAL CHECK (cadence_d > 0),
    period_d REAL CHECK (period_d > 0),
    t0 REAL,
    weight REAL NOT NULL DEFAULT 1 CHECK (weight >= 0),
    trend INTEGER CHECK (trend IN (0, 1, 2)),
    rotation_d REAL CHECK (rotation_d > 0),
    paused INTEGER NOT NULL DEFAULT 0 CHECK (paused IN (0, 1)),
    standard INTEGER NOT NULL DEFAULT 0 CHECK (standard IN (0, 1))
) STRICT;

CREATE TABLE aliases (
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    alias TEXT NOT NULL UNIQUE CHECK (length(alias) > 0)
) STRICT;

CREATE TABLE time_spans (
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    kind TEXT NOT NULL CHECK (kind IN ('window', 'avoid')),
    start_jd REAL NOT NULL,
    end_jd REAL NOT NULL CHECK (end_jd > start_jd)
) STRICT;

CREATE TABLE ignored_periods (
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    period_d REAL NOT NULL CHECK (period_d > 0)
) STRICT;

CREATE TABLE nights (
    night TEXT PRIMARY KEY CHECK (night IS date(night)),
    start_utc TEXT CHECK (start_utc IS time(start_utc)),
    end_utc TEXT CHECK (end_utc IS time(end_utc)),
    hours REAL CHECK (hours > 0 AND hours <= 24)
) STRICT;

CREATE TABLE sources (
    id INTEGER PRIMARY KEY,
    file_name TEXT NOT NULL,
    sha256 TEXT NOT NULL,
    imported_at TEXT NOT NULL
) STRICT;

CREATE TABLE velocities (
    id INTEGER PRIMARY KEY,
    target_id INTEGER NOT NULL REFERENCES targets (id),
    instrument TEXT NOT NULL CHECK (length(instrument) > 0),
    bjd REAL NOT NULL CHECK (bjd BETWEEN 2400000 AND 2500000),
    rv REAL NOT NULL,
    rv_err REAL NOT NULL CHECK (rv_err > 0),
    s_index REAL,
    h_alpha REAL,
    fwhm REAL,
    bisector REAL,
    source_id INTEGER NOT NULL REFERENCES sources (id),
    line INTEGER NOT NULL,
    -- The reason, for a point that is kept but not used.
    rejected TEXT,
    -- Published files do hold pairs of rows with one time stamp, hence the line.
    UNIQUE (target_id, bjd, instrument, line)
) STRICT;

CREATE INDEX velocities_by_source ON velocities (source_id);

-- What a velocity was before a later reduction replaced it.
CREATE TABLE superseded_velocities (
    id INTEGER PRIMARY KEY,
    velocity_id INTEGER NOT NULL REFERENCES velocities (id),
    instrument TEXT NOT NULL,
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

CREATE TABLE outcomes (
    night TEXT PRIMARY KEY CHECK (night IS date(night)),
    weather TEXT NOT NULL CHECK (weather IN ('clear', 'partial', 'lost')),
    hours REAL NOT NULL CHECK (hours >= 0),
    hours_lost REAL NOT NULL CHECK (hours_lost BETWEEN 0 AND hours),
    cause TEXT
) STRICT;

-- What the observers reported. A velocity of the same star and night belongs to this visit.
CREATE TABLE visits (
    target_id INTEGER NOT NULL REFERENCES targets (id),
    night TEXT NOT NULL REFERENCES outcomes (night) ON DELETE CASCADE,
    jd REAL NOT NULL,
    PRIMARY KEY (target_id, night)
) STRICT;

CREATE TABLE queues (
    night TEXT NOT NULL CHECK (night IS date(night)),
    revision INTEGER NOT NULL CHECK (revision >= 1),
    issued_at TEXT NOT NULL,
    document TEXT NOT NULL CHECK (json_valid(document)),
    PRIMARY KEY (night, revision)
) STRICT;

-- What each star's analysis said whenever a queue was issued.
CREATE TABLE findings (
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    night TEXT NOT NULL CHECK (night IS date(night)),
    state TEXT NOT NULL,
    n_rv INTEGER NOT NULL CHECK (n_rv >= 0),
    period_d REAL,
    ln_b REAL,
    n_planets INTEGER NOT NULL CHECK (n_planets >= 0),
    PRIMARY KEY (target_id, night)
) STRICT;
