-- A simulated ledger, as format 1 stores it.
BEGIN TRANSACTION;
CREATE TABLE aliases (
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    alias TEXT NOT NULL UNIQUE CHECK (length(alias) > 0)
) STRICT;
INSERT INTO "aliases" VALUES(1,'Other');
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
INSERT INTO "findings" VALUES(1,'2020-12-20','monitoring',2,NULL,NULL,0);
CREATE TABLE ignored_periods (
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    period_d REAL NOT NULL CHECK (period_d > 0)
) STRICT;
INSERT INTO "ignored_periods" VALUES(1,5.0);
CREATE TABLE nights (
    night TEXT PRIMARY KEY CHECK (night IS date(night)),
    start_utc TEXT CHECK (start_utc IS time(start_utc)),
    end_utc TEXT CHECK (end_utc IS time(end_utc)),
    hours REAL CHECK (hours > 0 AND hours <= 24)
) STRICT;
INSERT INTO "nights" VALUES('2020-12-20','20:00:00',NULL,3.0);
CREATE TABLE outcomes (
    night TEXT PRIMARY KEY CHECK (night IS date(night)),
    weather TEXT NOT NULL CHECK (weather IN ('clear', 'partial', 'lost')),
    hours REAL NOT NULL CHECK (hours >= 0),
    hours_lost REAL NOT NULL CHECK (hours_lost BETWEEN 0 AND hours),
    cause TEXT
) STRICT;
INSERT INTO "outcomes" VALUES('2020-12-20','clear',3.0,0.0,NULL);
CREATE TABLE queues (
    night TEXT NOT NULL CHECK (night IS date(night)),
    revision INTEGER NOT NULL CHECK (revision >= 1),
    issued_at TEXT NOT NULL,
    document TEXT NOT NULL CHECK (json_valid(document)),
    PRIMARY KEY (night, revision)
) STRICT;
INSERT INTO "queues" VALUES('2020-12-20',1,'2026-12-20T07:06:40+00:00','{"night":"2020-12-20","assigned":true,"next_night":null,"revision":1,"file":"queues/2020-12-20_r01.txt","survey":"fmt1","instrument":"CARMENES","site":{"name":"Calar Alto","latitude_deg":37.2236,"longitude_deg":-2.5462,"height_m":2168.0,"timezone":"Europe/Madrid"},"limits":{"sun_altitude_deg":-18.0,"min_altitude_deg":30.0,"max_altitude_deg":90.0,"max_airmass":null,"moon_separation_deg":20.0,"max_hour_angle_h":7.0},"dark_start":"2020-12-20T18:30:00Z","dark_end":"2020-12-21T05:46:00Z","moon_illumination":0.405,"hours":3.0,"replanned_from":null,"done":[],"queue":[{"target":"SIM-1","exposure_s":700,"state":"monitoring","priority":2.9149010564729694,"period":null,"ln_b":null,"expected_gain":null,"p_real":null,"ra":90.0,"dec":40.0,"vmag":9.0,"window_start":"2020-12-20T20:02:00Z","window_end":"2020-12-21T05:28:00Z","reason":"long overdue","warnings":[],"start":"2020-12-21T00:05:58Z","end":"2020-12-21T00:17:38Z","airmass":1.0012}],"backups":[],"skipped":[],"total_priority":2.9149010564729694,"upper_bound":null,"warnings":[]}');
CREATE TABLE sources (
    id INTEGER PRIMARY KEY,
    file_name TEXT NOT NULL,
    sha256 TEXT NOT NULL,
    imported_at TEXT NOT NULL
) STRICT;
INSERT INTO "sources" VALUES(1,'SIM-1.csv','212177a63edf6617fde25df617141ce6523b5fa1e8304a65587652a0ec7e5155','2026-12-20T07:06:30+00:00');
INSERT INTO "sources" VALUES(2,'SIM-1.csv','c296fe3261945183cbb79bfb2d17beeb4907b532bb06f9378d0add1c242982c6','2026-12-20T07:06:32+00:00');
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
INSERT INTO "superseded_velocities" VALUES(1,1,'unnamed',2459100.5,1.0,2.0,NULL,NULL,NULL,NULL,1,2);
INSERT INTO "superseded_velocities" VALUES(2,2,'unnamed',2459101.5,2.0,2.0,NULL,NULL,NULL,NULL,1,3);
INSERT INTO "superseded_velocities" VALUES(3,3,'unnamed',2459102.5,3.0,2.0,NULL,NULL,NULL,NULL,1,4);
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
INSERT INTO "targets" VALUES(1,'SIM-1',90.0,40.0,NULL,NULL,9.0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,1.0,NULL,NULL,0,0);
CREATE TABLE time_spans (
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    kind TEXT NOT NULL CHECK (kind IN ('window', 'avoid')),
    start_jd REAL NOT NULL,
    end_jd REAL NOT NULL CHECK (end_jd > start_jd)
) STRICT;
INSERT INTO "time_spans" VALUES(1,'avoid',2459000.0,2459001.0);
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
INSERT INTO "velocities" VALUES(1,1,'unnamed',2459100.5,1.0,2.5,NULL,NULL,NULL,NULL,2,2,NULL);
INSERT INTO "velocities" VALUES(2,1,'unnamed',2459101.5,2.0,2.5,NULL,NULL,NULL,NULL,2,3,'rejected');
INSERT INTO "velocities" VALUES(3,1,'unnamed',2459102.5,3.0,2.5,NULL,NULL,NULL,NULL,2,4,NULL);
CREATE TABLE visits (
    target_id INTEGER NOT NULL REFERENCES targets (id),
    night TEXT NOT NULL REFERENCES outcomes (night) ON DELETE CASCADE,
    jd REAL NOT NULL,
    PRIMARY KEY (target_id, night)
) STRICT;
INSERT INTO "visits" VALUES(1,'2020-12-20',2.45920450819444470096e+06);
CREATE INDEX velocities_by_source ON velocities (source_id);
COMMIT;
PRAGMA application_id = 1263485509;
PRAGMA user_version = 1;
