-- A simulated ledger, stored by store_survey.py.
BEGIN TRANSACTION;
CREATE TABLE "_sqlite_migrations" (
   "id" INTEGER PRIMARY KEY,
   "migration_set" TEXT,
   "name" TEXT,
   "applied_at" TEXT
);
INSERT INTO "_sqlite_migrations" VALUES(1,'kobesim-sched','format 1','2026-12-20 19:56:50.343325+00:00');
INSERT INTO "_sqlite_migrations" VALUES(2,'kobesim-sched','format 2','2026-12-20 19:56:50.354091+00:00');
CREATE TABLE aliases (
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    alias TEXT NOT NULL UNIQUE CHECK (length(alias) > 0)
) STRICT;
INSERT INTO "aliases" VALUES(1,'Other');
INSERT INTO "aliases" VALUES(1,'SIM-0');
CREATE TABLE breaks (
    instrument_id INTEGER NOT NULL REFERENCES instruments (id),
    night TEXT NOT NULL CHECK (night IS date(night)),
    PRIMARY KEY (instrument_id, night)
) STRICT;
INSERT INTO "breaks" VALUES(3,'2020-10-20');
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
INSERT INTO "findings" VALUES(1,'2020-12-18','monitoring',5,NULL,NULL,0);
INSERT INTO "findings" VALUES(2,'2020-12-18','monitoring',6,NULL,NULL,0);
INSERT INTO "findings" VALUES(3,'2020-12-18','monitoring',4,NULL,NULL,0);
INSERT INTO "findings" VALUES(4,'2020-12-18','monitoring',2,NULL,NULL,0);
INSERT INTO "findings" VALUES(1,'2020-12-19','monitoring',5,NULL,NULL,0);
INSERT INTO "findings" VALUES(2,'2020-12-19','monitoring',6,NULL,NULL,0);
INSERT INTO "findings" VALUES(3,'2020-12-19','monitoring',4,NULL,NULL,0);
INSERT INTO "findings" VALUES(4,'2020-12-19','monitoring',2,NULL,NULL,0);
INSERT INTO "findings" VALUES(1,'2020-12-20','monitoring',5,NULL,NULL,0);
INSERT INTO "findings" VALUES(2,'2020-12-20','monitoring',6,NULL,NULL,0);
INSERT INTO "findings" VALUES(3,'2020-12-20','monitoring',4,NULL,NULL,0);
INSERT INTO "findings" VALUES(4,'2020-12-20','monitoring',2,NULL,NULL,0);
CREATE TABLE ignored_periods (
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    period_d REAL NOT NULL CHECK (period_d > 0)
) STRICT;
INSERT INTO "ignored_periods" VALUES(1,5.0);
CREATE TABLE instruments (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE CHECK (length(name) > 0)
) STRICT;
INSERT INTO "instruments" VALUES(1,'VIS');
INSERT INTO "instruments" VALUES(2,'NIR');
INSERT INTO "instruments" VALUES(3,'HARPS');
INSERT INTO "instruments" VALUES(4,'HIRES');
INSERT INTO "instruments" VALUES(5,'harps');
INSERT INTO "instruments" VALUES(6,'unnamed');
CREATE TABLE known_periods (
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    period_d REAL NOT NULL CHECK (period_d > 0)
) STRICT;
INSERT INTO "known_periods" VALUES(3,86.5);
CREATE TABLE night_gaps (
    night TEXT NOT NULL REFERENCES nights (night) ON DELETE CASCADE,
    start_utc TEXT NOT NULL CHECK (start_utc IS time(start_utc)),
    end_utc TEXT NOT NULL CHECK (end_utc IS time(end_utc))
) STRICT;
INSERT INTO "night_gaps" VALUES('2020-12-23','21:00:00','02:00:00');
CREATE TABLE nights (
    night TEXT PRIMARY KEY CHECK (night IS date(night)),
    start_utc TEXT CHECK (start_utc IS time(start_utc)),
    end_utc TEXT CHECK (end_utc IS time(end_utc)),
    hours REAL CHECK (hours > 0 AND hours <= 24)
) STRICT;
INSERT INTO "nights" VALUES('2020-12-18',NULL,NULL,NULL);
INSERT INTO "nights" VALUES('2020-12-20',NULL,NULL,NULL);
INSERT INTO "nights" VALUES('2020-12-21',NULL,NULL,NULL);
INSERT INTO "nights" VALUES('2020-12-19',NULL,NULL,0.5);
INSERT INTO "nights" VALUES('2020-12-22','22:00:00','02:00:00',NULL);
INSERT INTO "nights" VALUES('2020-12-23','19:00:00','05:00:00',NULL);
CREATE TABLE outcomes (
    night TEXT PRIMARY KEY CHECK (night IS date(night)),
    weather TEXT NOT NULL CHECK (weather IN ('clear', 'partial', 'lost')),
    hours REAL NOT NULL CHECK (hours >= 0),
    hours_lost REAL NOT NULL CHECK (hours_lost BETWEEN 0 AND hours),
    cause TEXT
) STRICT;
INSERT INTO "outcomes" VALUES('2020-12-18','lost',1.1266666666666667496e+01,1.1266666666666667496e+01,'snow');
INSERT INTO "outcomes" VALUES('2020-12-19','partial',0.5,0.25,'cloud');
CREATE TABLE queued_targets (
    night TEXT NOT NULL,
    revision INTEGER NOT NULL,
    name TEXT NOT NULL,
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    PRIMARY KEY (night, revision, name),
    FOREIGN KEY (night, revision) REFERENCES queues (night, revision)
) STRICT;
INSERT INTO "queued_targets" VALUES('2020-12-18',1,'SIM-0',1);
INSERT INTO "queued_targets" VALUES('2020-12-18',1,'SIM-1',2);
INSERT INTO "queued_targets" VALUES('2020-12-18',1,'SIM-2',3);
INSERT INTO "queued_targets" VALUES('2020-12-18',1,'SIM-3',4);
INSERT INTO "queued_targets" VALUES('2020-12-19',1,'SIM-0',1);
INSERT INTO "queued_targets" VALUES('2020-12-19',1,'SIM-2',3);
INSERT INTO "queued_targets" VALUES('2020-12-20',1,'SIM-0',1);
INSERT INTO "queued_targets" VALUES('2020-12-20',1,'SIM-1',2);
INSERT INTO "queued_targets" VALUES('2020-12-20',1,'SIM-2',3);
INSERT INTO "queued_targets" VALUES('2020-12-20',2,'SIM-0',1);
INSERT INTO "queued_targets" VALUES('2020-12-20',2,'SIM-1',2);
INSERT INTO "queued_targets" VALUES('2020-12-20',2,'SIM-2',3);
CREATE TABLE queues (
    night TEXT NOT NULL CHECK (night IS date(night)),
    revision INTEGER NOT NULL CHECK (revision >= 1),
    issued_at TEXT NOT NULL,
    document TEXT NOT NULL CHECK (json_valid(document)),
    PRIMARY KEY (night, revision)
) STRICT;
INSERT INTO "queues" VALUES('2020-12-18',1,'2026-12-20T19:56:51+00:00','{"night":"2020-12-18","assigned":true,"next_night":"2020-12-19","revision":1,"file":"queues/2020-12-18_r01.txt","survey":"simulated","instrument":"CARMENES","site":{"name":"Calar Alto","latitude_deg":37.2236,"longitude_deg":-2.5462,"height_m":2168.0,"timezone":"Europe/Madrid"},"limits":{"sun_altitude_deg":-18.0,"min_altitude_deg":30.0,"max_altitude_deg":90.0,"max_airmass":null,"moon_separation_deg":20.0,"max_hour_angle_h":7.0},"dark_start":"2020-12-18T18:29:00Z","dark_end":"2020-12-19T05:45:00Z","moon_illumination":0.219,"hours":null,"replanned_from":null,"done":[],"queue":[{"target":"SIM-0","exposure_s":700,"state":"monitoring","priority":4.0964564721775485,"period":null,"ln_b":null,"expected_gain":null,"p_real":null,"ra":30.0,"dec":30.0,"vmag":10.5,"window_start":"2020-12-18T18:29:00Z","window_end":"2020-12-19T01:12:00Z","reason":"long overdue","warnings":[],"start":"2020-12-18T20:14:10Z","end":"2020-12-18T20:25:50Z","airmass":1.0078},{"target":"SIM-1","exposure_s":700,"state":"monitoring","priority":1.845615949074272,"period":null,"ln_b":null,"expected_gain":null,"p_real":null,"ra":70.0,"dec":35.0,"vmag":10.5,"window_start":"2020-12-18T18:29:00Z","window_end":"2020-12-19T04:04:00Z","reason":"due","warnings":[],"start":"2020-12-18T22:53:25Z","end":"2020-12-18T23:05:05Z","airmass":1.0007},{"target":"SIM-2","exposure_s":700,"state":"monitoring","priority":2.8283099848749074,"period":null,"ln_b":null,"expected_gain":null,"p_real":null,"ra":110.0,"dec":40.0,"vmag":10.5,"window_start":"2020-12-18T20:23:00Z","window_end":"2020-12-19T05:45:00Z","reason":"long overdue","warnings":[],"start":"2020-12-19T01:33:10Z","end":"2020-12-19T01:44:50Z","airmass":1.0011},{"target":"SIM-3","exposure_s":700,"state":"monitoring","priority":2.6100099786019726,"period":null,"ln_b":null,"expected_gain":null,"p_real":null,"ra":150.0,"dec":45.0,"vmag":10.5,"window_start":"2020-12-18T22:50:00Z","window_end":"2020-12-19T05:45:00Z","reason":"long overdue","warnings":[],"start":"2020-12-19T04:12:37Z","end":"2020-12-19T04:24:17Z","airmass":1.009}],"backups":[],"skipped":[],"total_priority":11.380392384728701,"upper_bound":null,"warnings":[]}');
INSERT INTO "queues" VALUES('2020-12-19',1,'2026-12-20T19:56:52+00:00','{"night":"2020-12-19","assigned":true,"next_night":"2020-12-20","revision":1,"file":"queues/2020-12-19_r01.txt","survey":"simulated","instrument":"CARMENES","site":{"name":"Calar Alto","latitude_deg":37.2236,"longitude_deg":-2.5462,"height_m":2168.0,"timezone":"Europe/Madrid"},"limits":{"sun_altitude_deg":-18.0,"min_altitude_deg":30.0,"max_altitude_deg":90.0,"max_airmass":null,"moon_separation_deg":20.0,"max_hour_angle_h":7.0},"dark_start":"2020-12-19T18:30:00Z","dark_end":"2020-12-20T05:46:00Z","moon_illumination":0.31,"hours":0.5,"replanned_from":null,"done":[],"queue":[{"target":"SIM-0","exposure_s":700,"state":"monitoring","priority":4.298342776914853,"period":null,"ln_b":null,"expected_gain":null,"p_real":null,"ra":30.0,"dec":30.0,"vmag":10.5,"window_start":"2020-12-19T18:30:00Z","window_end":"2020-12-20T01:08:00Z","reason":"long overdue","warnings":[],"start":"2020-12-19T20:10:03Z","end":"2020-12-19T20:21:43Z","airmass":1.0078},{"target":"SIM-2","exposure_s":700,"state":"monitoring","priority":2.831907440859405,"period":null,"ln_b":null,"expected_gain":null,"p_real":null,"ra":110.0,"dec":40.0,"vmag":10.5,"window_start":"2020-12-19T20:19:00Z","window_end":"2020-12-20T05:46:00Z","reason":"long overdue","warnings":[],"start":"2020-12-20T01:29:16Z","end":"2020-12-20T01:40:56Z","airmass":1.0011}],"backups":[{"target":"SIM-3","exposure_s":700,"state":"monitoring","priority":2.6280897765428866,"period":null,"ln_b":null,"expected_gain":null,"p_real":null,"ra":150.0,"dec":45.0,"vmag":10.5,"window_start":"2020-12-19T22:46:00Z","window_end":"2020-12-20T05:46:00Z","reason":"long overdue","warnings":[],"poor_sky":true},{"target":"SIM-1","exposure_s":700,"state":"monitoring","priority":1.970268726872746,"period":null,"ln_b":null,"expected_gain":null,"p_real":null,"ra":70.0,"dec":35.0,"vmag":10.5,"window_start":"2020-12-19T18:30:00Z","window_end":"2020-12-20T04:00:00Z","reason":"due","warnings":[],"poor_sky":true}],"skipped":[],"total_priority":7.130250217774258,"upper_bound":null,"warnings":[]}');
INSERT INTO "queues" VALUES('2020-12-20',1,'2026-12-20T19:56:52+00:00','{"night":"2020-12-20","assigned":true,"next_night":"2020-12-21","revision":1,"file":"queues/2020-12-20_r01.txt","survey":"simulated","instrument":"CARMENES","site":{"name":"Calar Alto","latitude_deg":37.2236,"longitude_deg":-2.5462,"height_m":2168.0,"timezone":"Europe/Madrid"},"limits":{"sun_altitude_deg":-18.0,"min_altitude_deg":30.0,"max_altitude_deg":90.0,"max_airmass":null,"moon_separation_deg":20.0,"max_hour_angle_h":7.0},"dark_start":"2020-12-20T18:30:00Z","dark_end":"2020-12-21T05:46:00Z","moon_illumination":0.405,"hours":null,"replanned_from":null,"done":[],"queue":[{"target":"SIM-0","exposure_s":700,"state":"monitoring","priority":4.46151197079651,"period":null,"ln_b":null,"expected_gain":null,"p_real":null,"ra":30.0,"dec":30.0,"vmag":10.5,"window_start":"2020-12-20T18:30:00Z","window_end":"2020-12-21T01:04:00Z","reason":"long overdue","warnings":[],"start":"2020-12-20T20:06:10Z","end":"2020-12-20T20:17:50Z","airmass":1.0078},{"target":"SIM-1","exposure_s":700,"state":"monitoring","priority":2.0866925202092204,"period":null,"ln_b":null,"expected_gain":null,"p_real":null,"ra":70.0,"dec":35.0,"vmag":10.5,"window_start":"2020-12-20T18:30:00Z","window_end":"2020-12-21T03:56:00Z","reason":"long overdue","warnings":[],"start":"2020-12-20T22:45:58Z","end":"2020-12-20T22:57:38Z","airmass":1.0007},{"target":"SIM-2","exposure_s":700,"state":"monitoring","priority":2.835357234384305,"period":null,"ln_b":null,"expected_gain":null,"p_real":null,"ra":110.0,"dec":40.0,"vmag":10.5,"window_start":"2020-12-20T20:15:00Z","window_end":"2020-12-21T05:46:00Z","reason":"long overdue","warnings":[],"start":"2020-12-21T01:25:16Z","end":"2020-12-21T01:36:56Z","airmass":1.0011}],"backups":[],"skipped":[{"target":"SIM-3","reason":"observed at 2020-12-20 00:10 UT; waiting for its velocity"}],"total_priority":9.383561725390035,"upper_bound":null,"warnings":[]}');
INSERT INTO "queues" VALUES('2020-12-20',2,'2026-12-20T19:56:52+00:00','{"night":"2020-12-20","assigned":true,"next_night":"2020-12-21","revision":2,"file":"queues/2020-12-20_r02.txt","survey":"simulated","instrument":"CARMENES","site":{"name":"Calar Alto","latitude_deg":37.2236,"longitude_deg":-2.5462,"height_m":2168.0,"timezone":"Europe/Madrid"},"limits":{"sun_altitude_deg":-18.0,"min_altitude_deg":30.0,"max_altitude_deg":90.0,"max_airmass":null,"moon_separation_deg":20.0,"max_hour_angle_h":7.0},"dark_start":"2020-12-20T18:30:00Z","dark_end":"2020-12-21T05:46:00Z","moon_illumination":0.405,"hours":null,"replanned_from":"2020-12-20T21:00:00Z","done":["SIM-0"],"queue":[{"target":"SIM-1","exposure_s":700,"state":"monitoring","priority":2.0866925202092204,"period":null,"ln_b":null,"expected_gain":null,"p_real":null,"ra":70.0,"dec":35.0,"vmag":10.5,"window_start":"2020-12-20T21:02:00Z","window_end":"2020-12-21T03:56:00Z","reason":"long overdue","warnings":[],"start":"2020-12-20T22:45:56Z","end":"2020-12-20T22:57:36Z","airmass":1.0007},{"target":"SIM-2","exposure_s":700,"state":"monitoring","priority":2.835357234384305,"period":null,"ln_b":null,"expected_gain":null,"p_real":null,"ra":110.0,"dec":40.0,"vmag":10.5,"window_start":"2020-12-20T21:02:00Z","window_end":"2020-12-21T05:46:00Z","reason":"long overdue","warnings":[],"start":"2020-12-21T01:25:19Z","end":"2020-12-21T01:36:59Z","airmass":1.0011}],"backups":[],"skipped":[{"target":"SIM-0","reason":"already observed tonight"},{"target":"SIM-3","reason":"observed at 2020-12-20 00:10 UT; waiting for its velocity"}],"total_priority":4.922049754593525,"upper_bound":null,"warnings":["The 1 visits that revision 1 had finished by then are taken as done. If some were not, name those that were with --done, or give --none-done."]}');
CREATE TABLE rejections (
    velocity_id INTEGER NOT NULL REFERENCES velocities (id),
    source_id INTEGER REFERENCES sources (id),
    reason TEXT NOT NULL
) STRICT;
INSERT INTO "rejections" VALUES(6,3,'tellurics');
INSERT INTO "rejections" VALUES(7,3,'tellurics');
INSERT INTO "rejections" VALUES(8,3,'tellurics');
INSERT INTO "rejections" VALUES(9,3,'tellurics');
INSERT INTO "rejections" VALUES(10,3,'tellurics');
INSERT INTO "rejections" VALUES(12,NULL,'moonlight');
CREATE TABLE sources (
    id INTEGER PRIMARY KEY,
    file_name TEXT NOT NULL,
    sha256 TEXT NOT NULL,
    imported_at TEXT NOT NULL
, path TEXT) STRICT;
INSERT INTO "sources" VALUES(1,'first.csv','45fbafd476d87514bfb708092612aad08d389dc09595e64a79bfb8d4771cd5d2','2026-12-20T19:56:50+00:00','first.csv');
INSERT INTO "sources" VALUES(2,'second.csv','66d22206faf372b709c306e1dbfefeba60b3f3b5e7fe4ecc35470b09ccda78e5','2026-12-20T19:56:50+00:00','second.csv');
INSERT INTO "sources" VALUES(3,'nir.csv','917aba9de7145e77244ffc76e833d93918617e91c0df74104c2c8b50816c3cd0','2026-12-20T19:56:50+00:00','nir.csv');
INSERT INTO "sources" VALUES(4,'rv.csv','2ba63b1288d46fb68a95bc050b52772d26ecd40de155719a85745cd88fefa4a6','2026-12-20T19:56:50+00:00','harps/rv.csv');
INSERT INTO "sources" VALUES(5,'rv.csv','fd7f64ab0a1d23153ae5f12c0031f0e8294a6e974998bb1e85b282a7f32873fd','2026-12-20T19:56:50+00:00','hires/rv.csv');
INSERT INTO "sources" VALUES(6,'grown.csv','58f35e16c13259d64b1be50ba2b3feea8d2e500db6856c9d90b036844bdaef72','2026-12-20T19:56:50+00:00','grown.csv');
INSERT INTO "sources" VALUES(7,'grown.csv','35cb1c8a95c4902c4489526ee0c6d0fd859e44f995a5061756e83bd81bf3d164','2026-12-20T19:56:50+00:00','grown.csv');
INSERT INTO "sources" VALUES(8,'plain.csv','525e35dda6931cec80d992a5b1bad47e149fe0bf64373cec519153223d5fe8f4','2026-12-20T19:56:50+00:00','plain.csv');
CREATE TABLE "superseded_velocities" (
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
INSERT INTO "superseded_velocities" VALUES(1,1,1,2459113.37437,1.33912,2.0,1.00284,NULL,NULL,NULL,1,2);
INSERT INTO "superseded_velocities" VALUES(2,2,1,2459128.46483,-1.61086,2.0,1.05467,NULL,NULL,NULL,1,3);
INSERT INTO "superseded_velocities" VALUES(3,3,1,2459146.46395,1.74335,2.0,0.92635,NULL,NULL,NULL,1,4);
INSERT INTO "superseded_velocities" VALUES(4,4,1,2459185.77845,1.09372,2.0,0.98371,NULL,NULL,NULL,1,5);
INSERT INTO "superseded_velocities" VALUES(5,5,1,2459185.94173,0.8824,2.0,0.95179,NULL,NULL,NULL,1,6);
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
, precision REAL CHECK (precision > 0 AND precision <= 1), mass_err_sun REAL CHECK (mass_err_sun >= 0)) STRICT;
INSERT INTO "targets" VALUES(1,'SIM-renamed',30.0,30.0,NULL,NULL,10.5,NULL,NULL,NULL,NULL,NULL,NULL,NULL,2.0,NULL,NULL,0,0,NULL,NULL);
INSERT INTO "targets" VALUES(2,'SIM-1',70.0,35.0,NULL,NULL,10.5,NULL,NULL,NULL,NULL,NULL,NULL,NULL,1.0,NULL,NULL,0,0,NULL,NULL);
INSERT INTO "targets" VALUES(3,'SIM-2',110.0,40.0,NULL,NULL,10.5,NULL,0.6,NULL,NULL,NULL,NULL,NULL,1.0,NULL,NULL,0,0,0.15,0.03);
INSERT INTO "targets" VALUES(4,'SIM-3',150.0,45.0,NULL,NULL,10.5,NULL,NULL,NULL,NULL,NULL,NULL,NULL,1.0,NULL,NULL,0,0,NULL,NULL);
CREATE TABLE time_spans (
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    kind TEXT NOT NULL CHECK (kind IN ('window', 'avoid')),
    start_jd REAL NOT NULL,
    end_jd REAL NOT NULL CHECK (end_jd > start_jd)
) STRICT;
INSERT INTO "time_spans" VALUES(1,'avoid',2.45921600694444449628e+06,2.45921900694444449625e+06);
CREATE TABLE "velocities" (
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
INSERT INTO "velocities" VALUES(1,1,1,2459113.37437,2.33912,2.0,1.00284,NULL,NULL,NULL,2,2,0);
INSERT INTO "velocities" VALUES(2,1,1,2459128.46483,-0.61086,2.0,1.05467,NULL,NULL,NULL,2,3,0);
INSERT INTO "velocities" VALUES(3,1,1,2459146.46395,2.74335,2.0,0.92635,NULL,NULL,NULL,2,4,0);
INSERT INTO "velocities" VALUES(4,1,1,2459185.77845,2.09372,2.0,0.98371,NULL,NULL,NULL,2,5,0);
INSERT INTO "velocities" VALUES(5,1,1,2459185.94173,1.8824,2.0,0.95179,NULL,NULL,NULL,2,6,0);
INSERT INTO "velocities" VALUES(6,1,2,2459113.37437,-2.67825,6.0,NULL,NULL,NULL,NULL,3,2,0);
INSERT INTO "velocities" VALUES(7,1,2,2459128.46483,3.22172,6.0,NULL,NULL,NULL,NULL,3,3,0);
INSERT INTO "velocities" VALUES(8,1,2,2459146.46395,-3.48671,6.0,NULL,NULL,NULL,NULL,3,4,0);
INSERT INTO "velocities" VALUES(9,1,2,2459185.77845,-2.18743,6.0,NULL,NULL,NULL,NULL,3,5,0);
INSERT INTO "velocities" VALUES(10,1,2,2459185.94173,-1.76479,6.0,NULL,NULL,NULL,NULL,3,6,0);
INSERT INTO "velocities" VALUES(11,2,3,2459112.46375,-0.77158,2.0,1.10067,NULL,NULL,NULL,4,2,1);
INSERT INTO "velocities" VALUES(12,2,3,2459118.71097,0.02443,2.0,0.72888,NULL,NULL,NULL,4,3,0);
INSERT INTO "velocities" VALUES(13,2,3,2459136.68017,-0.82681,2.0,0.8111,NULL,NULL,NULL,4,4,0);
INSERT INTO "velocities" VALUES(14,2,3,2459141.21481,3.88219,2.0,0.98252,NULL,NULL,NULL,4,5,0);
INSERT INTO "velocities" VALUES(15,2,4,2459114.85868,-0.36775,2.0,0.96224,NULL,NULL,NULL,5,2,0);
INSERT INTO "velocities" VALUES(16,2,4,2459125.32021,6.35352,2.0,1.20428,NULL,NULL,NULL,5,3,0);
INSERT INTO "velocities" VALUES(17,2,4,2459187.69329,-3.33606,2.0,1.06467,NULL,NULL,NULL,5,4,0);
INSERT INTO "velocities" VALUES(18,3,5,2459103.96336,0.32704,2.0,0.90552,NULL,NULL,NULL,6,2,0);
INSERT INTO "velocities" VALUES(19,3,5,2459106.01146,-3.68206,2.0,0.99017,NULL,NULL,NULL,6,3,0);
INSERT INTO "velocities" VALUES(20,3,5,2459141.74023,-2.04968,2.0,1.00955,NULL,NULL,NULL,7,4,0);
INSERT INTO "velocities" VALUES(21,3,5,2459147.97303,-0.21613,2.0,1.00356,NULL,NULL,NULL,7,5,0);
INSERT INTO "velocities" VALUES(22,4,6,2459113.71298,2.6735,2.0,NULL,NULL,NULL,NULL,8,2,0);
INSERT INTO "velocities" VALUES(23,4,6,2459174.1664,0.96254,2.0,NULL,NULL,NULL,NULL,8,3,0);
CREATE TABLE visits (
    target_id INTEGER NOT NULL REFERENCES targets (id),
    night TEXT NOT NULL REFERENCES outcomes (night) ON DELETE CASCADE,
    jd REAL NOT NULL,
    PRIMARY KEY (target_id, night)
) STRICT;
INSERT INTO "visits" VALUES(4,'2020-12-19',2.45920350694444449614e+06);
CREATE UNIQUE INDEX "idx__sqlite_migrations_migration_set_name"
    ON "_sqlite_migrations" ("migration_set", "name");
CREATE INDEX sources_by_checksum ON sources (sha256);
CREATE UNIQUE INDEX rejections_by_velocity ON rejections (velocity_id, source_id IS NULL);
CREATE INDEX velocities_by_source ON velocities (source_id);
CREATE INDEX superseded_by_velocity ON superseded_velocities (velocity_id);
COMMIT;
PRAGMA application_id = 1263485509;
PRAGMA user_version = 2;
