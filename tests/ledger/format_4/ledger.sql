-- A simulated ledger, stored by store_survey.py.
BEGIN TRANSACTION;
CREATE TABLE "_sqlite_migrations" (
   "id" INTEGER PRIMARY KEY,
   "migration_set" TEXT,
   "name" TEXT,
   "applied_at" TEXT
);
INSERT INTO "_sqlite_migrations" VALUES(1,'kobesim-sched','format 1','2026-12-25 08:48:59.898350+00:00');
INSERT INTO "_sqlite_migrations" VALUES(2,'kobesim-sched','format 2','2026-12-25 08:48:59.913672+00:00');
INSERT INTO "_sqlite_migrations" VALUES(3,'kobesim-sched','format 3','2026-12-25 08:48:59.932911+00:00');
INSERT INTO "_sqlite_migrations" VALUES(4,'kobesim-sched','format 4','2026-12-25 08:48:59.951720+00:00');
CREATE TABLE aliases (
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    alias TEXT NOT NULL UNIQUE CHECK (length(alias) > 0)
) STRICT;
INSERT INTO "aliases" VALUES(1,'Other');
INSERT INTO "aliases" VALUES(1,'SIM-0');
INSERT INTO "aliases" VALUES(3,'SIM-twin');
INSERT INTO "aliases" VALUES(6,'TIC 1');
CREATE TABLE "announcements" (
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    kind TEXT NOT NULL CHECK (kind IN ('planet', 'candidate', 'mass', 'wild point', 'goal')),
    value REAL NOT NULL,
    night TEXT NOT NULL CHECK (night IS date(night))
) STRICT;
INSERT INTO "announcements" VALUES(3,'planet',86.42215,'2020-12-21');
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
CREATE TABLE given_zero_points (
    instrument_id INTEGER NOT NULL REFERENCES instruments (id),
    night TEXT NOT NULL CHECK (night IS date(night)),
    offset REAL NOT NULL,
    offset_err REAL NOT NULL CHECK (offset_err >= 0),
    stars INTEGER CHECK (stars >= 0),
    PRIMARY KEY (instrument_id, night)
) STRICT;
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
INSERT INTO "instruments" VALUES(7,'CARMENES');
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
INSERT INTO "journal" VALUES(1,'2026-12-25T08:48:59Z','2026-12-25','simulated','edit','SIM-0',1,'added at RA 30.000000, Dec +30.000000.',NULL,'added',NULL,'{"name": "SIM-0", "ra": 30.0, "dec": 30.0, "vmag": 10.5, "weight": 1.0, "visits": 1, "paused": false, "standard": false}');
INSERT INTO "journal" VALUES(2,'2026-12-25T08:48:59Z','2026-12-25','simulated','edit','SIM-1',2,'added at RA 70.000000, Dec +35.000000.',NULL,'added',NULL,'{"name": "SIM-1", "ra": 70.0, "dec": 35.0, "vmag": 10.5, "weight": 1.0, "visits": 1, "paused": false, "standard": false}');
INSERT INTO "journal" VALUES(3,'2026-12-25T08:48:59Z','2026-12-25','simulated','edit','SIM-2',3,'added at RA 110.000000, Dec +40.000000.',NULL,'added',NULL,'{"name": "SIM-2", "ra": 110.0, "dec": 40.0, "vmag": 10.5, "weight": 1.0, "visits": 1, "paused": false, "standard": false}');
INSERT INTO "journal" VALUES(4,'2026-12-25T08:48:59Z','2026-12-25','simulated','edit','SIM-3',4,'added at RA 150.000000, Dec +45.000000.',NULL,'added',NULL,'{"name": "SIM-3", "ra": 150.0, "dec": 45.0, "vmag": 10.5, "weight": 1.0, "visits": 1, "paused": false, "standard": false}');
INSERT INTO "journal" VALUES(5,'2026-12-25T08:49:00Z','2026-12-25','simulated','edit','SIM-0',1,'weight is 2, and was 1.',NULL,'weight','1.0','2.0');
INSERT INTO "journal" VALUES(6,'2026-12-25T08:49:00Z','2026-12-25','simulated','edit','SIM-0',1,'aliases is "Other", and was not set.',NULL,'aliases','[]','["Other"]');
INSERT INTO "journal" VALUES(7,'2026-12-25T08:49:00Z','2026-12-25','simulated','edit','SIM-0',1,'avoid is 2021-01-01T12:10:00Z to 2021-01-04T12:10:00Z, and was not set.',NULL,'avoid','[]','[["2021-01-01T12:10:00Z", "2021-01-04T12:10:00Z"]]');
INSERT INTO "journal" VALUES(8,'2026-12-25T08:49:00Z','2026-12-25','simulated','edit','SIM-0',1,'ignored_periods is 5, and was not set.',NULL,'ignored_periods','[]','[5.0]');
INSERT INTO "journal" VALUES(9,'2026-12-25T08:49:00Z','2026-12-25','simulated','import','SIM-0',1,'velocities from first.csv: 5 added.',NULL,'velocities',NULL,'{"added": 5, "updated": 0, "retired": 0}');
INSERT INTO "journal" VALUES(10,'2026-12-25T08:49:00Z','2026-12-25','simulated','import','SIM-0',1,'velocities from second.csv: 5 updated.',NULL,'velocities',NULL,'{"added": 0, "updated": 5, "retired": 0}');
INSERT INTO "journal" VALUES(11,'2026-12-25T08:49:00Z','2026-12-25','simulated','import','SIM-0',1,'velocities from nir.csv: 5 added.',NULL,'velocities',NULL,'{"added": 5, "updated": 0, "retired": 0}');
INSERT INTO "journal" VALUES(12,'2026-12-25T08:49:00Z','2026-12-25','simulated','edit','SIM-0',1,'5 velocities from BJD 2459113.37437 to 2459185.94173 are rejected.','tellurics','rejected','false','true');
INSERT INTO "journal" VALUES(13,'2026-12-25T08:49:00Z','2026-12-25','simulated','import','SIM-1',2,'velocities from rv.csv: 4 added.',NULL,'velocities',NULL,'{"added": 4, "updated": 0, "retired": 0}');
INSERT INTO "journal" VALUES(14,'2026-12-25T08:49:00Z','2026-12-25','simulated','import','SIM-1',2,'velocities from rv.csv: 3 added.',NULL,'velocities',NULL,'{"added": 3, "updated": 0, "retired": 0}');
INSERT INTO "journal" VALUES(15,'2026-12-25T08:49:00Z','2026-12-25','simulated','edit','SIM-1',2,'the velocity at BJD 2459118.71097 is rejected.','moonlight','rejected','false','true');
INSERT INTO "journal" VALUES(16,'2026-12-25T08:49:00Z','2026-12-25','simulated','import','SIM-2',3,'velocities from grown.csv: 2 added.',NULL,'velocities',NULL,'{"added": 2, "updated": 0, "retired": 0}');
INSERT INTO "journal" VALUES(17,'2026-12-25T08:49:00Z','2026-12-25','simulated','import','SIM-2',3,'velocities from grown.csv: 2 added.',NULL,'velocities',NULL,'{"added": 2, "updated": 0, "retired": 0}');
INSERT INTO "journal" VALUES(18,'2026-12-25T08:49:01Z','2026-12-25','simulated','import','SIM-3',4,'velocities from plain.csv: 2 added.',NULL,'velocities',NULL,'{"added": 2, "updated": 0, "retired": 0}');
INSERT INTO "journal" VALUES(19,'2026-12-25T08:49:01Z','2026-12-25','simulated','edit','calendar',NULL,'5 nights from 2020-12-18 to 2020-12-22 are assigned.',NULL,'nights',NULL,'["2020-12-18", "2020-12-19", "2020-12-20", "2020-12-21", "2020-12-22"]');
INSERT INTO "journal" VALUES(20,'2026-12-25T08:49:01Z','2026-12-25','simulated','edit','calendar',NULL,'the night of 2020-12-19 is assigned.',NULL,'nights','["2020-12-19"]','["2020-12-19 0.5 h"]');
INSERT INTO "journal" VALUES(21,'2026-12-25T08:49:01Z','2026-12-25','simulated','edit','calendar',NULL,'the night of 2020-12-22 is assigned.',NULL,'nights','["2020-12-22"]','["2020-12-22 22:00-02:00"]');
INSERT INTO "journal" VALUES(22,'2026-12-25T08:49:01Z','2020-12-18','simulated','queue','2020-12-18',NULL,'Revision 1 of the queue for 2020-12-18 is issued, as queues/2020-12-18_r01.txt.',NULL,'revision',NULL,'1');
INSERT INTO "journal" VALUES(23,'2026-12-25T08:49:01Z','2026-12-25','simulated','edit','2020-12-18',NULL,'The night of 2020-12-18 is closed as lost, with 0 visits and 11.3 h lost (snow).',NULL,'weather',NULL,'"lost"');
INSERT INTO "journal" VALUES(24,'2026-12-25T08:49:01Z','2020-12-19','simulated','queue','2020-12-19',NULL,'Revision 1 of the queue for 2020-12-19 is issued, as queues/2020-12-19_r01.txt.',NULL,'revision',NULL,'1');
INSERT INTO "journal" VALUES(25,'2026-12-25T08:49:01Z','2026-12-25','simulated','edit','2020-12-19',NULL,'The night of 2020-12-19 is closed as partial, with 1 visit and 0.2 h lost (cloud).',NULL,'weather',NULL,'"partial"');
INSERT INTO "journal" VALUES(26,'2026-12-25T08:49:02Z','2020-12-20','simulated','queue','2020-12-20',NULL,'Revision 1 of the queue for 2020-12-20 is issued, as queues/2020-12-20_r01.txt.',NULL,'revision',NULL,'1');
INSERT INTO "journal" VALUES(27,'2026-12-25T08:49:02Z','2020-12-20','simulated','queue','2020-12-20',NULL,'Revision 2 of the queue for 2020-12-20 is issued, as queues/2020-12-20_r02.txt.',NULL,'revision','1','2');
INSERT INTO "journal" VALUES(28,'2026-12-25T08:49:02Z','2026-12-25','simulated','edit','SIM-renamed',1,'name is "SIM-renamed", and was "SIM-0".',NULL,'name','"SIM-0"','"SIM-renamed"');
INSERT INTO "journal" VALUES(29,'2026-12-25T08:49:02Z','2026-12-25','simulated','edit','SIM-renamed',1,'aliases is "Other", "SIM-0", and was "Other".',NULL,'aliases','["Other"]','["Other", "SIM-0"]');
INSERT INTO "journal" VALUES(30,'2026-12-25T08:49:02Z','2026-12-25','simulated','edit','HARPS',NULL,'it has a new zero point from the night of 2020-10-20 on.',NULL,'break',NULL,'"2020-10-20"');
INSERT INTO "journal" VALUES(31,'2026-12-25T08:49:02Z','2026-12-25','simulated','edit','SIM-1',2,'the velocity at BJD 2459112.46375 is accepted.',NULL,'accepted','false','true');
INSERT INTO "journal" VALUES(32,'2026-12-25T08:49:02Z','2026-12-25','simulated','edit','SIM-2',3,'mass is 0.6, and was not set.',NULL,'mass',NULL,'0.6');
INSERT INTO "journal" VALUES(33,'2026-12-25T08:49:02Z','2026-12-25','simulated','edit','SIM-2',3,'mass_err is 0.03, and was not set.',NULL,'mass_err',NULL,'0.03');
INSERT INTO "journal" VALUES(34,'2026-12-25T08:49:02Z','2026-12-25','simulated','edit','SIM-2',3,'precision is 0.15, and was not set.',NULL,'precision',NULL,'0.15');
INSERT INTO "journal" VALUES(35,'2026-12-25T08:49:02Z','2026-12-25','simulated','edit','SIM-2',3,'planets is 86.5, and was not set.',NULL,'planets','[]','[86.5]');
INSERT INTO "journal" VALUES(36,'2026-12-25T08:49:02Z','2026-12-25','simulated','edit','calendar',NULL,'the night of 2020-12-23 is assigned.',NULL,'nights',NULL,'["2020-12-23 19:00-21:00 02:00-05:00"]');
INSERT INTO "journal" VALUES(37,'2026-12-25T08:49:02Z','2020-12-21','simulated','intake','SIM-renamed',1,'velocities from rv.csv: 6 added.',NULL,'velocities',NULL,'{"added": 6, "updated": 0, "retired": 0}');
INSERT INTO "journal" VALUES(38,'2026-12-25T08:49:02Z','2020-12-21','simulated','intake','SIM-1',2,'velocities from rv.csv: 6 added.',NULL,'velocities',NULL,'{"added": 6, "updated": 0, "retired": 0}');
INSERT INTO "journal" VALUES(39,'2026-12-25T08:49:02Z','2020-12-21','simulated','intake','SIM-2',3,'velocities from rv.csv: 6 added.',NULL,'velocities',NULL,'{"added": 6, "updated": 0, "retired": 0}');
INSERT INTO "journal" VALUES(40,'2026-12-25T08:49:02Z','2020-12-21','simulated','intake','SIM-3',4,'velocities from rv.csv: 6 added.',NULL,'velocities',NULL,'{"added": 6, "updated": 0, "retired": 0}');
INSERT INTO "journal" VALUES(41,'2026-12-25T08:49:02Z','2020-12-21',NULL,'warning','pipeline/rv.csv',NULL,'SIM-3: these points (CARMENES) get an offset apart from the earlier ones (unnamed); if they share one, import again with the same --instrument.',NULL,NULL,NULL,NULL);
INSERT INTO "journal" VALUES(42,'2026-12-25T08:49:02Z','2020-12-21',NULL,'set aside','pipeline/empty.csv',NULL,'it is set aside. It has no rows of data; check that this is the right file.',NULL,NULL,NULL,NULL);
INSERT INTO "journal" VALUES(43,'2026-12-25T08:49:02Z','2020-12-21',NULL,'correction','CARMENES',NULL,'its nightly zero points are now taken off. Going by 4 stars on 6 nights, its zero point moves by 4.1 m/s. Each star is corrected from the others, to about 0.9 m/s.',NULL,NULL,NULL,'true');
INSERT INTO "journal" VALUES(44,'2026-12-25T08:49:02Z','2020-12-21',NULL,'attention','calendar',NULL,'Needs attention: The assigned nights run out on 2020-12-23, and no queue will be made after that. Import the next schedule, or assign the nights that are yours, as in `kobesim-sched nights add 2020-12-24 2021-01-22`.',NULL,NULL,NULL,NULL);
INSERT INTO "journal" VALUES(45,'2026-12-25T08:49:02Z','2020-12-21','simulated','queue','2020-12-21',NULL,'Revision 1 of the queue for 2020-12-21 is issued, as queues/2020-12-21_r01.txt.',NULL,'revision',NULL,'1');
INSERT INTO "journal" VALUES(46,'2026-12-25T08:49:03Z','2020-12-21','simulated','intake','SIM-renamed',1,'velocities from rv.csv: 1 retired.',NULL,'velocities',NULL,'{"added": 0, "updated": 0, "retired": 1}');
INSERT INTO "journal" VALUES(47,'2026-12-25T08:49:03Z','2020-12-21',NULL,'news','',NULL,'SIM-renamed: the point at BJD 2459190.40000 is retired, since rv.csv has no such row for this star any more.',NULL,NULL,NULL,NULL);
INSERT INTO "journal" VALUES(48,'2026-12-25T08:49:03Z','2020-12-21','simulated','queue','2020-12-21',NULL,'Revision 2 of the queue for 2020-12-21 is issued, as queues/2020-12-21_r02.txt.',NULL,'revision','1','2');
INSERT INTO "journal" VALUES(49,'2026-12-25T08:49:04Z','2026-12-25','simulated','edit','2020-12-08',NULL,'The 4 velocities from the night of 2020-12-08 are rejected.','lamp','rejected','false','true');
INSERT INTO "journal" VALUES(50,'2026-12-25T08:49:04Z','2026-12-25','simulated','edit','SIM-3',4,'note is "the north-east one of the pair", and was not set.',NULL,'note',NULL,'"the north-east one of the pair"');
INSERT INTO "journal" VALUES(51,'2026-12-25T08:49:04Z','2026-12-25','simulated','edit','SIM-twin',5,'added at RA 110.000000, Dec +40.000000.',NULL,'added',NULL,'{"name": "SIM-twin", "ra": 110.0, "dec": 40.0, "weight": 1.0, "rotation": 31.0, "visits": 1, "paused": false, "standard": false}');
INSERT INTO "journal" VALUES(52,'2026-12-25T08:49:04Z','2026-12-25','simulated','import','SIM-twin',5,'velocities from twin.csv: 1 added.',NULL,'velocities',NULL,'{"added": 1, "updated": 0, "retired": 0}');
INSERT INTO "journal" VALUES(53,'2026-12-25T08:49:04Z','2026-12-25','simulated','import','SIM-2',3,'rotation is 31, and was not set.','one star in two catalogues','rotation',NULL,'31.0');
INSERT INTO "journal" VALUES(54,'2026-12-25T08:49:04Z','2026-12-25','simulated','import','SIM-2',3,'aliases is "SIM-twin", and was not set.','one star in two catalogues','aliases','[]','["SIM-twin"]');
INSERT INTO "journal" VALUES(55,'2026-12-25T08:49:04Z','2026-12-25','simulated','edit','SIM-2',3,'SIM-twin is merged into SIM-2, with its 1 velocities.','one star in two catalogues','merged','{"name": "SIM-twin", "ra": 110.0, "dec": 40.0, "pmra": null, "pmdec": null, "vmag": null, "teff": null, "mass": null, "mass_err": null, "luminosity": null, "exposure_s": null, "cadence_d": null, "weight": 1.0, "period": null, "t0": null, "trend": null, "rotation": 31.0, "precision": null, "visits": 1, "paused": false, "standard": false, "aliases": [], "windows": [], "avoid": [], "ignored_periods": [], "planets": [], "note": null, "transits": []}','"SIM-2"');
INSERT INTO "journal" VALUES(56,'2026-12-25T08:49:04Z','2026-12-25','simulated','import','TOI-9001',6,'added at RA 150.000000, Dec +70.000000.',NULL,'added',NULL,'{"name": "TOI-9001", "ra": 150.0, "dec": 70.0, "weight": 1.0, "period": 3.2171, "t0": 2459001.25, "visits": 1, "paused": false, "standard": false, "aliases": ["TIC 1"], "transits": [{"period": 3.2171, "period_err": null, "t0": 2459001.25, "t0_err": null, "duration_h": null, "radius_earth": null, "radius_earth_err": null, "name": "TOI-9001.01"}]}');
INSERT INTO "journal" VALUES(57,'2026-12-25T08:49:04Z','2026-12-25','simulated','edit','season',NULL,'A plan for the season is applied, from 2020-12-21 on.',NULL,'plan',NULL,'{"made_on": "2020-12-21", "until": null, "aim": null, "hours": null}');
INSERT INTO "journal" VALUES(58,'2026-12-25T08:49:04Z','2020-12-22','simulated','queue','2020-12-22',NULL,'Revision 1 of the queue for 2020-12-22 is issued, as queues/2020-12-22_r01.txt.',NULL,'revision',NULL,'1');
CREATE TABLE known_periods (
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    period_d REAL NOT NULL CHECK (period_d > 0)
) STRICT;
INSERT INTO "known_periods" VALUES(3,86.5);
CREATE TABLE last_run (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    night TEXT NOT NULL CHECK (night IS date(night)),
    on_its_day INTEGER NOT NULL CHECK (on_its_day IN (0, 1)),
    told_up_to INTEGER NOT NULL
) STRICT;
INSERT INTO "last_run" VALUES(1,'2020-12-22',0,58);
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
, inferred INTEGER NOT NULL DEFAULT 0 CHECK (inferred IN (0, 1))) STRICT;
INSERT INTO "outcomes" VALUES('2020-12-18','lost',1.1266666666666667496e+01,1.1266666666666667496e+01,'snow',0);
INSERT INTO "outcomes" VALUES('2020-12-19','partial',0.5,0.25,'cloud',0);
CREATE TABLE "planned_targets" (
    plan_id INTEGER NOT NULL REFERENCES season_plan (id) ON DELETE CASCADE,
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    cadence_d REAL NOT NULL CHECK (cadence_d > 0),
    exposure_s REAL NOT NULL CHECK (exposure_s > 0),
    PRIMARY KEY (plan_id, target_id)
) STRICT;
INSERT INTO "planned_targets" VALUES(1,1,1.0,1400.0);
INSERT INTO "planned_targets" VALUES(1,2,1.0,1400.0);
INSERT INTO "planned_targets" VALUES(1,3,1.0,700.0);
INSERT INTO "planned_targets" VALUES(1,4,1.0,1400.0);
INSERT INTO "planned_targets" VALUES(1,6,1.0,700.0);
INSERT INTO "planned_targets" VALUES(2,1,1.4,1400.0);
INSERT INTO "planned_targets" VALUES(2,2,1.4,1400.0);
INSERT INTO "planned_targets" VALUES(2,3,1.4,700.0);
INSERT INTO "planned_targets" VALUES(2,4,1.4,1400.0);
INSERT INTO "planned_targets" VALUES(2,6,1.4,700.0);
CREATE TABLE queued_targets (
    night TEXT NOT NULL,
    revision INTEGER NOT NULL,
    name TEXT NOT NULL,
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE, exposure_s REAL,
    PRIMARY KEY (night, revision, name),
    FOREIGN KEY (night, revision) REFERENCES queues (night, revision)
) STRICT;
INSERT INTO "queued_targets" VALUES('2020-12-18',1,'SIM-0',1,700.0);
INSERT INTO "queued_targets" VALUES('2020-12-18',1,'SIM-1',2,700.0);
INSERT INTO "queued_targets" VALUES('2020-12-18',1,'SIM-2',3,700.0);
INSERT INTO "queued_targets" VALUES('2020-12-18',1,'SIM-3',4,700.0);
INSERT INTO "queued_targets" VALUES('2020-12-19',1,'SIM-0',1,700.0);
INSERT INTO "queued_targets" VALUES('2020-12-19',1,'SIM-2',3,700.0);
INSERT INTO "queued_targets" VALUES('2020-12-20',1,'SIM-0',1,700.0);
INSERT INTO "queued_targets" VALUES('2020-12-20',1,'SIM-1',2,700.0);
INSERT INTO "queued_targets" VALUES('2020-12-20',1,'SIM-2',3,700.0);
INSERT INTO "queued_targets" VALUES('2020-12-20',2,'SIM-0',1,NULL);
INSERT INTO "queued_targets" VALUES('2020-12-20',2,'SIM-1',2,700.0);
INSERT INTO "queued_targets" VALUES('2020-12-20',2,'SIM-2',3,700.0);
INSERT INTO "queued_targets" VALUES('2020-12-21',1,'SIM-renamed',1,700.0);
INSERT INTO "queued_targets" VALUES('2020-12-21',1,'SIM-1',2,700.0);
INSERT INTO "queued_targets" VALUES('2020-12-21',1,'SIM-2',3,700.0);
INSERT INTO "queued_targets" VALUES('2020-12-21',2,'SIM-renamed',1,700.0);
INSERT INTO "queued_targets" VALUES('2020-12-21',2,'SIM-1',2,700.0);
INSERT INTO "queued_targets" VALUES('2020-12-21',2,'SIM-2',3,700.0);
INSERT INTO "queued_targets" VALUES('2020-12-22',1,'SIM-renamed',1,1400.0);
INSERT INTO "queued_targets" VALUES('2020-12-22',1,'SIM-1',2,1400.0);
INSERT INTO "queued_targets" VALUES('2020-12-22',1,'SIM-2',3,700.0);
INSERT INTO "queued_targets" VALUES('2020-12-22',1,'SIM-3',4,1400.0);
INSERT INTO "queued_targets" VALUES('2020-12-22',1,'TOI-9001',6,700.0);
CREATE TABLE queues (
    night TEXT NOT NULL CHECK (night IS date(night)),
    revision INTEGER NOT NULL CHECK (revision >= 1),
    issued_at TEXT NOT NULL,
    document TEXT NOT NULL CHECK (json_valid(document)),
    PRIMARY KEY (night, revision)
) STRICT;
INSERT INTO "queues" VALUES('2020-12-18',1,'2026-12-25T08:49:01+00:00','{"night":"2020-12-18","assigned":true,"next_night":"2020-12-19","revision":1,"file":"queues/2020-12-18_r01.txt","survey":"simulated","instrument":"CARMENES","site":{"name":"Calar Alto","latitude_deg":37.2236,"longitude_deg":-2.5462,"height_m":2168.0,"timezone":"Europe/Madrid"},"limits":{"sun_altitude_deg":-18.0,"min_altitude_deg":30.0,"max_altitude_deg":90.0,"max_airmass":null,"moon_separation_deg":20.0,"max_hour_angle_h":7.0},"dark_start":"2020-12-18T18:29:00Z","dark_end":"2020-12-19T05:45:00Z","moon_illumination":0.219,"hours":null,"replanned_from":null,"done":[],"queue":[{"target":"SIM-0","exposure_s":700,"priority":34.09645647217755,"ra":30.0,"dec":30.0,"vmag":10.5,"window_start":"2020-12-18T18:29:00Z","window_end":"2020-12-19T01:12:00Z","proper_motion":false,"other_windows":[],"clear_exposure_s":null,"grade":"A","note":null,"state":"monitoring","period":null,"ln_b":null,"expected_gain":null,"p_real":null,"reason":"due, seen 16 d ago","doubt":null,"warnings":[],"poor_sky":true,"start":"2020-12-18T20:14:10Z","end":"2020-12-18T20:25:50Z","airmass":1.0078},{"target":"SIM-1","exposure_s":700,"priority":16.845615949074272,"ra":70.0,"dec":35.0,"vmag":10.5,"window_start":"2020-12-18T18:29:00Z","window_end":"2020-12-19T04:04:00Z","proper_motion":false,"other_windows":[],"clear_exposure_s":null,"grade":"B","note":null,"state":"monitoring","period":null,"ln_b":null,"expected_gain":null,"p_real":null,"reason":"due, seen 15 d ago","doubt":null,"warnings":[],"poor_sky":true,"start":"2020-12-18T22:53:25Z","end":"2020-12-18T23:05:05Z","airmass":1.0007},{"target":"SIM-2","exposure_s":700,"priority":17.828309984874906,"ra":110.0,"dec":40.0,"vmag":10.5,"window_start":"2020-12-18T20:23:00Z","window_end":"2020-12-19T05:45:00Z","proper_motion":false,"other_windows":[],"clear_exposure_s":null,"grade":"B","note":null,"state":"monitoring","period":null,"ln_b":null,"expected_gain":null,"p_real":null,"reason":"due, seen 54 d ago","doubt":null,"warnings":[],"poor_sky":true,"start":"2020-12-19T01:33:10Z","end":"2020-12-19T01:44:50Z","airmass":1.0011},{"target":"SIM-3","exposure_s":700,"priority":17.610009978601973,"ra":150.0,"dec":45.0,"vmag":10.5,"window_start":"2020-12-18T22:50:00Z","window_end":"2020-12-19T05:45:00Z","proper_motion":false,"other_windows":[],"clear_exposure_s":null,"grade":"B","note":null,"state":"monitoring","period":null,"ln_b":null,"expected_gain":null,"p_real":null,"reason":"due, seen 28 d ago","doubt":null,"warnings":[],"poor_sky":false,"start":"2020-12-19T04:12:37Z","end":"2020-12-19T04:24:17Z","airmass":1.009}],"backups":[],"skipped":[],"total_priority":86.38039238472871,"upper_bound":null,"warnings":[],"conditions":{"slowdown":1.0,"avoid_azimuth":null,"lost":[]},"pace":{"overhead_s":120.0,"slew_deg_s":1.0,"max_exposure_s":1800.0},"spares":[]}');
INSERT INTO "queues" VALUES('2020-12-19',1,'2026-12-25T08:49:01+00:00','{"night":"2020-12-19","assigned":true,"next_night":"2020-12-20","revision":1,"file":"queues/2020-12-19_r01.txt","survey":"simulated","instrument":"CARMENES","site":{"name":"Calar Alto","latitude_deg":37.2236,"longitude_deg":-2.5462,"height_m":2168.0,"timezone":"Europe/Madrid"},"limits":{"sun_altitude_deg":-18.0,"min_altitude_deg":30.0,"max_altitude_deg":90.0,"max_airmass":null,"moon_separation_deg":20.0,"max_hour_angle_h":7.0},"dark_start":"2020-12-19T18:30:00Z","dark_end":"2020-12-20T05:46:00Z","moon_illumination":0.31,"hours":0.5,"replanned_from":null,"done":[],"queue":[{"target":"SIM-0","exposure_s":700,"priority":34.29834277691485,"ra":30.0,"dec":30.0,"vmag":10.5,"window_start":"2020-12-19T18:30:00Z","window_end":"2020-12-20T01:08:00Z","proper_motion":false,"other_windows":[],"clear_exposure_s":null,"grade":"B","note":null,"state":"monitoring","period":null,"ln_b":null,"expected_gain":null,"p_real":null,"reason":"due, seen 17 d ago","doubt":null,"warnings":[],"poor_sky":true,"start":"2020-12-19T20:10:03Z","end":"2020-12-19T20:21:43Z","airmass":1.0078},{"target":"SIM-2","exposure_s":700,"priority":17.831907440859403,"ra":110.0,"dec":40.0,"vmag":10.5,"window_start":"2020-12-19T20:19:00Z","window_end":"2020-12-20T05:46:00Z","proper_motion":false,"other_windows":[],"clear_exposure_s":null,"grade":"B","note":null,"state":"monitoring","period":null,"ln_b":null,"expected_gain":null,"p_real":null,"reason":"due, seen 55 d ago","doubt":null,"warnings":[],"poor_sky":true,"start":"2020-12-20T01:29:16Z","end":"2020-12-20T01:40:56Z","airmass":1.0011}],"backups":[{"target":"SIM-3","exposure_s":700,"priority":17.628089776542886,"ra":150.0,"dec":45.0,"vmag":10.5,"window_start":"2020-12-19T22:46:00Z","window_end":"2020-12-20T05:46:00Z","proper_motion":false,"other_windows":[],"clear_exposure_s":null,"grade":"B","note":null,"state":"monitoring","period":null,"ln_b":null,"expected_gain":null,"p_real":null,"reason":"due, seen 29 d ago","doubt":null,"warnings":[],"poor_sky":false},{"target":"SIM-1","exposure_s":700,"priority":16.970268726872746,"ra":70.0,"dec":35.0,"vmag":10.5,"window_start":"2020-12-19T18:30:00Z","window_end":"2020-12-20T04:00:00Z","proper_motion":false,"other_windows":[],"clear_exposure_s":null,"grade":"C","note":null,"state":"monitoring","period":null,"ln_b":null,"expected_gain":null,"p_real":null,"reason":"due, seen 16 d ago","doubt":null,"warnings":[],"poor_sky":true}],"skipped":[],"total_priority":52.130250217774254,"upper_bound":null,"warnings":[],"conditions":{"slowdown":1.0,"avoid_azimuth":null,"lost":[]},"pace":{"overhead_s":120.0,"slew_deg_s":1.0,"max_exposure_s":1800.0},"spares":[]}');
INSERT INTO "queues" VALUES('2020-12-20',1,'2026-12-25T08:49:02+00:00','{"night":"2020-12-20","assigned":true,"next_night":"2020-12-21","revision":1,"file":"queues/2020-12-20_r01.txt","survey":"simulated","instrument":"CARMENES","site":{"name":"Calar Alto","latitude_deg":37.2236,"longitude_deg":-2.5462,"height_m":2168.0,"timezone":"Europe/Madrid"},"limits":{"sun_altitude_deg":-18.0,"min_altitude_deg":30.0,"max_altitude_deg":90.0,"max_airmass":null,"moon_separation_deg":20.0,"max_hour_angle_h":7.0},"dark_start":"2020-12-20T18:30:00Z","dark_end":"2020-12-21T05:46:00Z","moon_illumination":0.405,"hours":null,"replanned_from":null,"done":[],"queue":[{"target":"SIM-0","exposure_s":700,"priority":34.46151197079651,"ra":30.0,"dec":30.0,"vmag":10.5,"window_start":"2020-12-20T18:30:00Z","window_end":"2020-12-21T01:04:00Z","proper_motion":false,"other_windows":[],"clear_exposure_s":null,"grade":"A","note":null,"state":"monitoring","period":null,"ln_b":null,"expected_gain":null,"p_real":null,"reason":"due, seen 18 d ago","doubt":null,"warnings":[],"poor_sky":true,"start":"2020-12-20T20:06:10Z","end":"2020-12-20T20:17:50Z","airmass":1.0078},{"target":"SIM-1","exposure_s":700,"priority":17.08669252020922,"ra":70.0,"dec":35.0,"vmag":10.5,"window_start":"2020-12-20T18:30:00Z","window_end":"2020-12-21T03:56:00Z","proper_motion":false,"other_windows":[],"clear_exposure_s":null,"grade":"B","note":null,"state":"monitoring","period":null,"ln_b":null,"expected_gain":null,"p_real":null,"reason":"due, seen 17 d ago","doubt":null,"warnings":[],"poor_sky":true,"start":"2020-12-20T22:45:58Z","end":"2020-12-20T22:57:38Z","airmass":1.0007},{"target":"SIM-2","exposure_s":700,"priority":17.835357234384304,"ra":110.0,"dec":40.0,"vmag":10.5,"window_start":"2020-12-20T20:15:00Z","window_end":"2020-12-21T05:46:00Z","proper_motion":false,"other_windows":[],"clear_exposure_s":null,"grade":"B","note":null,"state":"monitoring","period":null,"ln_b":null,"expected_gain":null,"p_real":null,"reason":"due, seen 56 d ago","doubt":null,"warnings":[],"poor_sky":true,"start":"2020-12-21T01:25:16Z","end":"2020-12-21T01:36:56Z","airmass":1.0011}],"backups":[],"skipped":[{"target":"SIM-3","reason":"observed at 2020-12-20 00:10 UT; waiting for its velocity"}],"total_priority":69.38356172539002,"upper_bound":null,"warnings":[],"conditions":{"slowdown":1.0,"avoid_azimuth":null,"lost":[]},"pace":{"overhead_s":120.0,"slew_deg_s":1.0,"max_exposure_s":1800.0},"spares":[]}');
INSERT INTO "queues" VALUES('2020-12-20',2,'2026-12-25T08:49:02+00:00','{"night":"2020-12-20","assigned":true,"next_night":"2020-12-21","revision":2,"file":"queues/2020-12-20_r02.txt","survey":"simulated","instrument":"CARMENES","site":{"name":"Calar Alto","latitude_deg":37.2236,"longitude_deg":-2.5462,"height_m":2168.0,"timezone":"Europe/Madrid"},"limits":{"sun_altitude_deg":-18.0,"min_altitude_deg":30.0,"max_altitude_deg":90.0,"max_airmass":null,"moon_separation_deg":20.0,"max_hour_angle_h":7.0},"dark_start":"2020-12-20T18:30:00Z","dark_end":"2020-12-21T05:46:00Z","moon_illumination":0.405,"hours":null,"replanned_from":"2020-12-20T21:00:00Z","done":["SIM-0"],"queue":[{"target":"SIM-1","exposure_s":700,"priority":17.08669252020922,"ra":70.0,"dec":35.0,"vmag":10.5,"window_start":"2020-12-20T21:02:00Z","window_end":"2020-12-21T03:56:00Z","proper_motion":false,"other_windows":[],"clear_exposure_s":null,"grade":"B","note":null,"state":"monitoring","period":null,"ln_b":null,"expected_gain":null,"p_real":null,"reason":"due, seen 17 d ago","doubt":null,"warnings":[],"poor_sky":true,"start":"2020-12-20T22:45:56Z","end":"2020-12-20T22:57:36Z","airmass":1.0007},{"target":"SIM-2","exposure_s":700,"priority":17.835357234384304,"ra":110.0,"dec":40.0,"vmag":10.5,"window_start":"2020-12-20T21:02:00Z","window_end":"2020-12-21T05:46:00Z","proper_motion":false,"other_windows":[],"clear_exposure_s":null,"grade":"B","note":null,"state":"monitoring","period":null,"ln_b":null,"expected_gain":null,"p_real":null,"reason":"due, seen 56 d ago","doubt":null,"warnings":[],"poor_sky":true,"start":"2020-12-21T01:25:19Z","end":"2020-12-21T01:36:59Z","airmass":1.0011}],"backups":[],"skipped":[{"target":"SIM-0","reason":"already observed tonight"},{"target":"SIM-3","reason":"observed at 2020-12-20 00:10 UT; waiting for its velocity"}],"total_priority":34.92204975459352,"upper_bound":null,"warnings":["The 1 visits that revision 1 had finished by then are taken as done. If some were not, give the time that was lost with --lost, name those that were with --done, or give --none-done."],"conditions":{"slowdown":1.0,"avoid_azimuth":null,"lost":[]},"pace":{"overhead_s":120.0,"slew_deg_s":1.0,"max_exposure_s":1800.0},"spares":[]}');
INSERT INTO "queues" VALUES('2020-12-21',1,'2026-12-25T08:49:02+00:00','{"night":"2020-12-21","assigned":true,"next_night":"2020-12-22","revision":1,"file":"queues/2020-12-21_r01.txt","survey":"simulated","instrument":"CARMENES","site":{"name":"Calar Alto","latitude_deg":37.2236,"longitude_deg":-2.5462,"height_m":2168.0,"timezone":"Europe/Madrid"},"limits":{"sun_altitude_deg":-18.0,"min_altitude_deg":30.0,"max_altitude_deg":90.0,"max_airmass":null,"moon_separation_deg":20.0,"max_hour_angle_h":7.0},"dark_start":"2020-12-21T18:31:00Z","dark_end":"2020-12-22T05:47:00Z","moon_illumination":0.502,"hours":null,"replanned_from":null,"done":[],"queue":[{"target":"SIM-renamed","exposure_s":700,"priority":29.48246344040542,"ra":30.0,"dec":30.0,"vmag":10.5,"window_start":"2020-12-21T18:31:00Z","window_end":"2020-12-22T01:00:00Z","proper_motion":false,"other_windows":[],"clear_exposure_s":null,"grade":"A","note":null,"state":"monitoring","period":null,"ln_b":null,"expected_gain":0.6802208162220191,"p_real":0.0040049929745987955,"reason":"due, seen 10 d ago","doubt":null,"warnings":[],"poor_sky":true,"start":"2020-12-21T20:02:10Z","end":"2020-12-21T20:13:50Z","airmass":1.0078},{"target":"SIM-1","exposure_s":700,"priority":12.338631267221665,"ra":70.0,"dec":35.0,"vmag":10.5,"window_start":"2020-12-21T18:31:00Z","window_end":"2020-12-22T03:52:00Z","proper_motion":false,"other_windows":[],"clear_exposure_s":null,"grade":"B","note":null,"state":"monitoring","period":null,"ln_b":null,"expected_gain":0.4351431836954364,"p_real":0.0055969412584707615,"reason":"due, seen 10 d ago","doubt":null,"warnings":[],"poor_sky":true,"start":"2020-12-21T22:42:05Z","end":"2020-12-21T22:53:45Z","airmass":1.0007},{"target":"SIM-2","exposure_s":700,"priority":0.4191792057923363,"ra":110.0,"dec":40.0,"vmag":10.5,"window_start":"2020-12-21T20:11:00Z","window_end":"2020-12-22T05:47:00Z","proper_motion":false,"other_windows":[],"clear_exposure_s":null,"grade":"C","note":null,"state":"detected","period":86.42215,"ln_b":-1.216733275418191,"expected_gain":null,"p_real":null,"reason":"has a planet; an extra visit, seen 10 d ago","doubt":null,"warnings":["the signal at 86.422 d is in doubt: these velocities do not show it (K = 2.4 +/- 7.3 m/s)"],"poor_sky":true,"start":"2020-12-22T01:21:21Z","end":"2020-12-22T01:33:01Z","airmass":1.0011}],"backups":[],"skipped":[{"target":"SIM-3","reason":"observed at 2020-12-20 00:10 UT; waiting for its velocity"}],"total_priority":42.24027391341942,"upper_bound":null,"warnings":["Nights left open: 2020-12-20. `daily` closes each when velocities come. Or say how it went, as in `nights close 2020-12-20 --weather lost`."],"conditions":{"slowdown":1.0,"avoid_azimuth":null,"lost":[]},"pace":{"overhead_s":120.0,"slew_deg_s":1.0,"max_exposure_s":1800.0},"spares":[]}');
INSERT INTO "queues" VALUES('2020-12-21',2,'2026-12-25T08:49:03+00:00','{"night":"2020-12-21","assigned":true,"next_night":"2020-12-22","revision":2,"file":"queues/2020-12-21_r02.txt","survey":"simulated","instrument":"CARMENES","site":{"name":"Calar Alto","latitude_deg":37.2236,"longitude_deg":-2.5462,"height_m":2168.0,"timezone":"Europe/Madrid"},"limits":{"sun_altitude_deg":-18.0,"min_altitude_deg":30.0,"max_altitude_deg":90.0,"max_airmass":null,"moon_separation_deg":20.0,"max_hour_angle_h":7.0},"dark_start":"2020-12-21T18:31:00Z","dark_end":"2020-12-22T05:47:00Z","moon_illumination":0.502,"hours":null,"replanned_from":null,"done":[],"queue":[{"target":"SIM-renamed","exposure_s":700,"priority":20.660691551689528,"ra":30.0,"dec":30.0,"vmag":10.5,"window_start":"2020-12-21T18:31:00Z","window_end":"2020-12-22T01:00:00Z","proper_motion":false,"other_windows":[],"clear_exposure_s":null,"grade":"A","note":null,"state":"monitoring","period":null,"ln_b":null,"expected_gain":null,"p_real":null,"reason":"due, seen 10 d ago","doubt":null,"warnings":[],"poor_sky":true,"start":"2020-12-21T20:02:10Z","end":"2020-12-21T20:13:50Z","airmass":1.0078},{"target":"SIM-1","exposure_s":700,"priority":12.783361325993923,"ra":70.0,"dec":35.0,"vmag":10.5,"window_start":"2020-12-21T18:31:00Z","window_end":"2020-12-22T03:52:00Z","proper_motion":false,"other_windows":[],"clear_exposure_s":null,"grade":"B","note":null,"state":"monitoring","period":null,"ln_b":null,"expected_gain":0.5481562814700023,"p_real":0.0056169516494515405,"reason":"due, seen 10 d ago","doubt":null,"warnings":[],"poor_sky":true,"start":"2020-12-21T22:42:05Z","end":"2020-12-21T22:53:45Z","airmass":1.0007},{"target":"SIM-2","exposure_s":700,"priority":0.4191792053424349,"ra":110.0,"dec":40.0,"vmag":10.5,"window_start":"2020-12-21T20:11:00Z","window_end":"2020-12-22T05:47:00Z","proper_motion":false,"other_windows":[],"clear_exposure_s":null,"grade":"C","note":null,"state":"detected","period":86.42215,"ln_b":-1.631311102053818,"expected_gain":null,"p_real":null,"reason":"has a planet; an extra visit, seen 10 d ago","doubt":null,"warnings":["the signal at 86.422 d is in doubt: these velocities do not show it (K = 2.6 +/- 6.8 m/s)"],"poor_sky":true,"start":"2020-12-22T01:21:21Z","end":"2020-12-22T01:33:01Z","airmass":1.0011}],"backups":[],"skipped":[{"target":"SIM-3","reason":"observed at 2020-12-20 00:10 UT; waiting for its velocity"}],"total_priority":33.863232083025885,"upper_bound":null,"warnings":["Nights left open: 2020-12-20. `daily` closes each when velocities come. Or say how it went, as in `nights close 2020-12-20 --weather lost`."],"conditions":{"slowdown":1.0,"avoid_azimuth":null,"lost":[]},"pace":{"overhead_s":120.0,"slew_deg_s":1.0,"max_exposure_s":1800.0},"spares":[]}');
INSERT INTO "queues" VALUES('2020-12-22',1,'2026-12-25T08:49:04+00:00','{"night":"2020-12-22","assigned":true,"next_night":"2020-12-23","revision":1,"file":"queues/2020-12-22_r01.txt","survey":"simulated","instrument":"CARMENES","site":{"name":"Calar Alto","latitude_deg":37.2236,"longitude_deg":-2.5462,"height_m":2168.0,"timezone":"Europe/Madrid"},"limits":{"sun_altitude_deg":-18.0,"min_altitude_deg":30.0,"max_altitude_deg":90.0,"max_airmass":null,"moon_separation_deg":20.0,"max_hour_angle_h":7.0},"dark_start":"2020-12-22T18:31:00Z","dark_end":"2020-12-23T05:47:00Z","moon_illumination":0.597,"hours":null,"replanned_from":null,"done":[],"queue":[{"target":"SIM-renamed","exposure_s":1400,"priority":35.70912588674249,"ra":30.0,"dec":30.0,"vmag":10.5,"window_start":"2020-12-22T22:02:00Z","window_end":"2020-12-23T00:56:00Z","proper_motion":false,"other_windows":[],"clear_exposure_s":null,"grade":"B","note":null,"state":"monitoring","period":null,"ln_b":null,"expected_gain":null,"p_real":null,"reason":"due, seen 11 d ago","doubt":null,"warnings":[],"poor_sky":true,"start":"2020-12-22T22:02:00Z","end":"2020-12-22T22:25:20Z","airmass":1.1307},{"target":"SIM-1","exposure_s":1400,"priority":23.861457380501193,"ra":70.0,"dec":35.0,"vmag":10.5,"window_start":"2020-12-22T22:02:00Z","window_end":"2020-12-23T02:00:00Z","proper_motion":false,"other_windows":[],"clear_exposure_s":null,"grade":"B","note":null,"state":"monitoring","period":null,"ln_b":null,"expected_gain":2.3898039473636707,"p_real":0.006872044977236593,"reason":"due, seen 11 d ago","doubt":null,"warnings":[],"poor_sky":true,"start":"2020-12-22T22:32:08Z","end":"2020-12-22T22:55:28Z","airmass":1.0007},{"target":"SIM-2","exposure_s":700,"priority":2.8550352944056763,"ra":110.0,"dec":40.0,"vmag":10.5,"window_start":"2020-12-22T22:02:00Z","window_end":"2020-12-23T02:00:00Z","proper_motion":false,"other_windows":[],"clear_exposure_s":null,"grade":"C","note":null,"state":"detected","period":86.42215,"ln_b":-2.2127269688579663,"expected_gain":null,"p_real":null,"reason":"has a planet; due, seen 11 d ago","doubt":null,"warnings":["the signal at 86.422 d is in doubt: these velocities do not show it (K = 3.4 +/- 6.8 m/s)"],"poor_sky":true,"start":"2020-12-23T01:08:18Z","end":"2020-12-23T01:19:58Z","airmass":1.0016},{"target":"TOI-9001","exposure_s":700,"priority":32.03184547758067,"ra":150.0,"dec":70.0,"vmag":null,"window_start":"2020-12-22T22:02:00Z","window_end":"2020-12-23T01:35:00Z","proper_motion":false,"other_windows":[],"clear_exposure_s":null,"grade":"B","note":null,"state":"active","period":3.2171,"ln_b":0.0,"expected_gain":null,"p_real":null,"reason":"mass of the 3.217 d transiting planet, good phase","doubt":null,"warnings":[],"poor_sky":false,"start":"2020-12-23T01:22:35Z","end":"2020-12-23T01:34:15Z","airmass":1.2799},{"target":"SIM-3","exposure_s":1400,"priority":17.160582928518387,"ra":150.0,"dec":45.0,"vmag":10.5,"window_start":"2020-12-22T22:34:00Z","window_end":"2020-12-23T02:00:00Z","proper_motion":false,"other_windows":[],"clear_exposure_s":null,"grade":"B","note":"the north-east one of the pair","state":"monitoring","period":null,"ln_b":null,"expected_gain":null,"p_real":null,"reason":"due, seen 3 d ago","doubt":null,"warnings":[],"poor_sky":false,"start":"2020-12-23T01:36:40Z","end":"2020-12-23T02:00:00Z","airmass":1.1159}],"backups":[],"skipped":[],"total_priority":111.6180469677484,"upper_bound":null,"warnings":["Nights left open: 2020-12-20, 2020-12-21. `daily` closes each when velocities come. Or say how it went, as in `nights close 2020-12-21 --weather lost`."],"conditions":{"slowdown":1.0,"avoid_azimuth":null,"lost":[]},"pace":{"overhead_s":120.0,"slew_deg_s":1.0,"max_exposure_s":1800.0},"spares":[]}');
CREATE TABLE rejected_nights (
    night TEXT NOT NULL CHECK (night IS date(night)),
    instrument TEXT NOT NULL,
    reason TEXT NOT NULL,
    PRIMARY KEY (night, instrument)
) STRICT;
INSERT INTO "rejected_nights" VALUES('2020-12-08','','lamp');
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
CREATE TABLE "season_plan" (
    id INTEGER PRIMARY KEY,
    made_on TEXT NOT NULL UNIQUE CHECK (made_on IS date(made_on)),
    until TEXT CHECK (until IS date(until)),
    aim TEXT CHECK (aim IN ('any', 'habitable')),
    hours REAL CHECK (hours > 0)
) STRICT;
INSERT INTO "season_plan" VALUES(1,'2020-12-21',NULL,NULL,NULL);
INSERT INTO "season_plan" VALUES(2,'2020-12-22',NULL,NULL,NULL);
CREATE TABLE sources (
    id INTEGER PRIMARY KEY,
    file_name TEXT NOT NULL,
    sha256 TEXT NOT NULL,
    imported_at TEXT NOT NULL
, path TEXT, pipeline TEXT, edition_of INTEGER REFERENCES sources (id)) STRICT;
INSERT INTO "sources" VALUES(1,'first.csv','45fbafd476d87514bfb708092612aad08d389dc09595e64a79bfb8d4771cd5d2','2026-12-25T08:49:00+00:00','first.csv',NULL,NULL);
INSERT INTO "sources" VALUES(2,'second.csv','66d22206faf372b709c306e1dbfefeba60b3f3b5e7fe4ecc35470b09ccda78e5','2026-12-25T08:49:00+00:00','second.csv',NULL,NULL);
INSERT INTO "sources" VALUES(3,'nir.csv','917aba9de7145e77244ffc76e833d93918617e91c0df74104c2c8b50816c3cd0','2026-12-25T08:49:00+00:00','nir.csv',NULL,NULL);
INSERT INTO "sources" VALUES(4,'rv.csv','2ba63b1288d46fb68a95bc050b52772d26ecd40de155719a85745cd88fefa4a6','2026-12-25T08:49:00+00:00','harps/rv.csv',NULL,NULL);
INSERT INTO "sources" VALUES(5,'rv.csv','fd7f64ab0a1d23153ae5f12c0031f0e8294a6e974998bb1e85b282a7f32873fd','2026-12-25T08:49:00+00:00','hires/rv.csv',NULL,NULL);
INSERT INTO "sources" VALUES(6,'grown.csv','58f35e16c13259d64b1be50ba2b3feea8d2e500db6856c9d90b036844bdaef72','2026-12-25T08:49:00+00:00','grown.csv',NULL,NULL);
INSERT INTO "sources" VALUES(7,'grown.csv','35cb1c8a95c4902c4489526ee0c6d0fd859e44f995a5061756e83bd81bf3d164','2026-12-25T08:49:00+00:00','grown.csv',NULL,6);
INSERT INTO "sources" VALUES(8,'plain.csv','525e35dda6931cec80d992a5b1bad47e149fe0bf64373cec519153223d5fe8f4','2026-12-25T08:49:01+00:00','plain.csv',NULL,NULL);
INSERT INTO "sources" VALUES(9,'rv.csv','4fc7cc4a29d9625894d8424e6146dd43972962ad4d1a2d07509b8a470351ba86','2026-12-25T08:49:02+00:00','pipeline/rv.csv',NULL,NULL);
INSERT INTO "sources" VALUES(10,'rv.csv','fcdd06741fcfba71b071efd2b6a35c9022e45bb71adfaaab90b68658a34f324d','2026-12-25T08:49:03+00:00','pipeline/rv.csv',NULL,9);
INSERT INTO "sources" VALUES(11,'twin.csv','eed005af4f3e4c00a9d052c5cc2a8d856200a3628ee6df3f042f7bf83c8383dd','2026-12-25T08:49:04+00:00','twin.csv',NULL,NULL);
CREATE TABLE standing_problems (
    key TEXT PRIMARY KEY,
    subject TEXT NOT NULL,
    summary TEXT NOT NULL,
    first_told TEXT NOT NULL CHECK (first_told IS date(first_told)),
    last_told TEXT NOT NULL CHECK (last_told IS date(last_told))
) STRICT;
INSERT INTO "standing_problems" VALUES('calendar','calendar','The assigned nights run out on 2020-12-23, and no queue will be made after that.','2020-12-21','2020-12-21');
INSERT INTO "standing_problems" VALUES('set aside pipeline/empty.csv','pipeline/empty.csv','pipeline/empty.csv is set aside.','2020-12-21','2020-12-21');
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
INSERT INTO "star_zero_points" VALUES(1,'2020-09-20',1,2.33912,0.0,0.0);
INSERT INTO "star_zero_points" VALUES(1,'2020-10-05',1,-0.61086,0.0,0.0);
INSERT INTO "star_zero_points" VALUES(1,'2020-10-23',1,2.74335,0.0,0.0);
INSERT INTO "star_zero_points" VALUES(1,'2020-12-01',1,1.98806,0.0,0.0);
INSERT INTO "star_zero_points" VALUES(3,'2020-09-10',3,0.32704,0.0,0.0);
INSERT INTO "star_zero_points" VALUES(3,'2020-09-13',3,-3.68206,0.0,0.0);
INSERT INTO "star_zero_points" VALUES(3,'2020-09-19',2,-0.77158,0.0,0.0);
INSERT INTO "star_zero_points" VALUES(3,'2020-10-13',2,-0.82681,0.0,0.0);
INSERT INTO "star_zero_points" VALUES(3,'2020-10-18',2,3.88219,0.0,0.0);
INSERT INTO "star_zero_points" VALUES(3,'2020-10-18',3,-2.04968,0.0,0.0);
INSERT INTO "star_zero_points" VALUES(3,'2020-10-24',3,-0.21613,0.0,0.0);
INSERT INTO "star_zero_points" VALUES(3,'2020-10-27',3,1.0,0.0,0.0);
INSERT INTO "star_zero_points" VALUES(4,'2020-09-21',2,-0.36775,0.0,0.0);
INSERT INTO "star_zero_points" VALUES(4,'2020-10-02',2,6.35352,0.0,0.0);
INSERT INTO "star_zero_points" VALUES(4,'2020-12-03',2,-3.33606,0.0,0.0);
INSERT INTO "star_zero_points" VALUES(6,'2020-09-20',4,2.6735,0.0,0.0);
INSERT INTO "star_zero_points" VALUES(6,'2020-11-20',4,0.96254,0.0,0.0);
INSERT INTO "star_zero_points" VALUES(7,'2020-12-06',2,-2.45,-1.60391160674542976316e+00,1.18655799991760457778e+00);
INSERT INTO "star_zero_points" VALUES(7,'2020-12-06',3,-2.23,-1.70703485301271329355e+00,1.32352351471032925189e+00);
INSERT INTO "star_zero_points" VALUES(7,'2020-12-06',4,-3.49,-1.09615700047334119204e+00,1.18192634180630684603e+00);
INSERT INTO "star_zero_points" VALUES(7,'2020-12-07',1,3.29,5.14156021516873185106e+00,9.77732438254106606123e-01);
INSERT INTO "star_zero_points" VALUES(7,'2020-12-07',2,4.6,4.54025433408640743948e+00,8.48931217536885607266e-01);
INSERT INTO "star_zero_points" VALUES(7,'2020-12-07',3,3.93,4.74054668302120685297e+00,8.9954877408718747489e-01);
INSERT INTO "star_zero_points" VALUES(7,'2020-12-07',4,4.63,4.5439325983000866671e+00,8.53843225095943458846e-01);
INSERT INTO "star_zero_points" VALUES(7,'2020-12-09',1,4.27,5.50449450411206,9.83338478740397592403e-01);
INSERT INTO "star_zero_points" VALUES(7,'2020-12-09',2,3.76,5.54250298281707376446e+00,8.47352262653694454641e-01);
INSERT INTO "star_zero_points" VALUES(7,'2020-12-09',3,5.32,5.07471878203659532147e+00,8.86828550581502894623e-01);
INSERT INTO "star_zero_points" VALUES(7,'2020-12-09',4,4.83,5.29014668612126648383e+00,0.852915718607695);
INSERT INTO "star_zero_points" VALUES(7,'2020-12-10',1,0.8,6.9157596104375052004e-02,9.92261781179397561736e-01);
INSERT INTO "star_zero_points" VALUES(7,'2020-12-10',2,-0.45,8.27885178856245462775e-01,8.79835914982404432294e-01);
INSERT INTO "star_zero_points" VALUES(7,'2020-12-10',3,-1.58,1.31293310201045931862e+00,9.05477478736271379489e-01);
INSERT INTO "star_zero_points" VALUES(7,'2020-12-10',4,-0.21,7.91503660410246778766e-01,8.85163610841477210833e-01);
INSERT INTO "star_zero_points" VALUES(7,'2020-12-11',1,-6.69,-5.08840169970968414503e+00,9.94522911988209301625e-01);
INSERT INTO "star_zero_points" VALUES(7,'2020-12-11',2,-5.47,-5.60165814592779121028e+00,8.51750514571165795452e-01);
INSERT INTO "star_zero_points" VALUES(7,'2020-12-11',3,-6.05,-5.45717851184899327421e+00,9.03731734670154884803e-01);
INSERT INTO "star_zero_points" VALUES(7,'2020-12-11',4,-7.87,-5.00468006879335192138e+00,8.51813509613224106864e-01);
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
, crx REAL, dlw REAL, contrast REAL, na_d REAL, ca_irt REAL, exposure_s REAL, corrected INTEGER NOT NULL DEFAULT 0) STRICT;
INSERT INTO "superseded_velocities" VALUES(1,1,1,2459113.37437,1.33912,2.0,1.00284,NULL,NULL,NULL,1,2,NULL,NULL,NULL,NULL,NULL,NULL,0);
INSERT INTO "superseded_velocities" VALUES(2,2,1,2459128.46483,-1.61086,2.0,1.05467,NULL,NULL,NULL,1,3,NULL,NULL,NULL,NULL,NULL,NULL,0);
INSERT INTO "superseded_velocities" VALUES(3,3,1,2459146.46395,1.74335,2.0,0.92635,NULL,NULL,NULL,1,4,NULL,NULL,NULL,NULL,NULL,NULL,0);
INSERT INTO "superseded_velocities" VALUES(4,4,1,2459185.77845,1.09372,2.0,0.98371,NULL,NULL,NULL,1,5,NULL,NULL,NULL,NULL,NULL,NULL,0);
INSERT INTO "superseded_velocities" VALUES(5,5,1,2459185.94173,0.8824,2.0,0.95179,NULL,NULL,NULL,1,6,NULL,NULL,NULL,NULL,NULL,NULL,0);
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
, precision REAL CHECK (precision > 0 AND precision <= 1), mass_err_sun REAL CHECK (mass_err_sun >= 0), note TEXT, visits INTEGER NOT NULL DEFAULT 1 CHECK (visits IN (1, 2))) STRICT;
INSERT INTO "targets" VALUES(1,'SIM-renamed',30.0,30.0,NULL,NULL,10.5,NULL,NULL,NULL,NULL,NULL,NULL,NULL,2.0,NULL,NULL,0,0,NULL,NULL,NULL,1);
INSERT INTO "targets" VALUES(2,'SIM-1',70.0,35.0,NULL,NULL,10.5,NULL,NULL,NULL,NULL,NULL,NULL,NULL,1.0,NULL,NULL,0,0,NULL,NULL,NULL,1);
INSERT INTO "targets" VALUES(3,'SIM-2',110.0,40.0,NULL,NULL,10.5,NULL,0.6,NULL,NULL,NULL,NULL,NULL,1.0,NULL,31.0,0,0,0.15,0.03,NULL,1);
INSERT INTO "targets" VALUES(4,'SIM-3',150.0,45.0,NULL,NULL,10.5,NULL,NULL,NULL,NULL,NULL,NULL,NULL,1.0,NULL,NULL,0,0,NULL,NULL,'the north-east one of the pair',1);
INSERT INTO "targets" VALUES(6,'TOI-9001',150.0,70.0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,3.2171,2459001.25,1.0,NULL,NULL,0,0,NULL,NULL,NULL,1);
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
CREATE TABLE stated_losses (
    night TEXT NOT NULL CHECK (night IS date(night)),
    hours_lost REAL CHECK (hours_lost >= 0),
    cause TEXT,
    by_hand INTEGER NOT NULL CHECK (by_hand IN (0, 1))
) STRICT;
CREATE TABLE time_spans (
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    kind TEXT NOT NULL CHECK (kind IN ('window', 'avoid')),
    start_jd REAL NOT NULL,
    end_jd REAL NOT NULL CHECK (end_jd > start_jd)
) STRICT;
INSERT INTO "time_spans" VALUES(1,'avoid',2.45921600694444449628e+06,2.45921900694444449625e+06);
CREATE TABLE transits (
    target_id INTEGER NOT NULL REFERENCES targets (id) ON DELETE CASCADE,
    period_d REAL NOT NULL CHECK (period_d > 0),
    t0 REAL NOT NULL,
    period_err_d REAL CHECK (period_err_d >= 0),
    t0_err_d REAL CHECK (t0_err_d >= 0),
    duration_h REAL CHECK (duration_h > 0),
    radius_earth REAL CHECK (radius_earth > 0),
    radius_err_earth REAL CHECK (radius_err_earth >= 0)
, name TEXT) STRICT;
INSERT INTO "transits" VALUES(6,3.2171,2459001.25,NULL,NULL,NULL,NULL,NULL,'TOI-9001.01');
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
    accepted INTEGER NOT NULL DEFAULT 0 CHECK (accepted IN (0, 1)), crx REAL, dlw REAL, contrast REAL, na_d REAL, ca_irt REAL, exposure_s REAL, corrected INTEGER NOT NULL DEFAULT 0 CHECK (corrected IN (0, 1)), retired TEXT, rejected_with_night TEXT,
    -- Published files do hold pairs of rows with one time stamp, hence the line.
    UNIQUE (target_id, bjd, instrument_id, line)
) STRICT;
INSERT INTO "velocities" VALUES(1,1,1,2459113.37437,2.33912,2.0,1.00284,NULL,NULL,NULL,2,2,0,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO "velocities" VALUES(2,1,1,2459128.46483,-0.61086,2.0,1.05467,NULL,NULL,NULL,2,3,0,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO "velocities" VALUES(3,1,1,2459146.46395,2.74335,2.0,0.92635,NULL,NULL,NULL,2,4,0,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO "velocities" VALUES(4,1,1,2459185.77845,2.09372,2.0,0.98371,NULL,NULL,NULL,2,5,0,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO "velocities" VALUES(5,1,1,2459185.94173,1.8824,2.0,0.95179,NULL,NULL,NULL,2,6,0,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO "velocities" VALUES(6,1,2,2459113.37437,-2.67825,6.0,NULL,NULL,NULL,NULL,3,2,0,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO "velocities" VALUES(7,1,2,2459128.46483,3.22172,6.0,NULL,NULL,NULL,NULL,3,3,0,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO "velocities" VALUES(8,1,2,2459146.46395,-3.48671,6.0,NULL,NULL,NULL,NULL,3,4,0,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO "velocities" VALUES(9,1,2,2459185.77845,-2.18743,6.0,NULL,NULL,NULL,NULL,3,5,0,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO "velocities" VALUES(10,1,2,2459185.94173,-1.76479,6.0,NULL,NULL,NULL,NULL,3,6,0,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO "velocities" VALUES(11,2,3,2459112.46375,-0.77158,2.0,1.10067,NULL,NULL,NULL,4,2,1,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO "velocities" VALUES(12,2,3,2459118.71097,0.02443,2.0,0.72888,NULL,NULL,NULL,4,3,0,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO "velocities" VALUES(13,2,3,2459136.68017,-0.82681,2.0,0.8111,NULL,NULL,NULL,4,4,0,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO "velocities" VALUES(14,2,3,2459141.21481,3.88219,2.0,0.98252,NULL,NULL,NULL,4,5,0,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO "velocities" VALUES(15,2,4,2459114.85868,-0.36775,2.0,0.96224,NULL,NULL,NULL,5,2,0,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO "velocities" VALUES(16,2,4,2459125.32021,6.35352,2.0,1.20428,NULL,NULL,NULL,5,3,0,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO "velocities" VALUES(17,2,4,2459187.69329,-3.33606,2.0,1.06467,NULL,NULL,NULL,5,4,0,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO "velocities" VALUES(18,3,5,2459103.96336,0.32704,2.0,0.90552,NULL,NULL,NULL,6,2,0,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO "velocities" VALUES(19,3,5,2459106.01146,-3.68206,2.0,0.99017,NULL,NULL,NULL,6,3,0,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO "velocities" VALUES(20,3,5,2459141.74023,-2.04968,2.0,1.00955,NULL,NULL,NULL,7,4,0,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO "velocities" VALUES(21,3,5,2459147.97303,-0.21613,2.0,1.00356,NULL,NULL,NULL,7,5,0,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO "velocities" VALUES(22,4,6,2459113.71298,2.6735,2.0,NULL,NULL,NULL,NULL,8,2,0,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO "velocities" VALUES(23,4,6,2459174.1664,0.96254,2.0,NULL,NULL,NULL,NULL,8,3,0,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
INSERT INTO "velocities" VALUES(24,1,7,2459190.4,-2.82,1.0,NULL,NULL,NULL,NULL,9,2,0,0.0,NULL,NULL,NULL,NULL,700.0,0,'retired, since rv.csv has no such row for this star any more',NULL);
INSERT INTO "velocities" VALUES(25,1,7,2459191.4,3.29,1.0,NULL,NULL,NULL,NULL,9,6,0,0.0,NULL,NULL,NULL,NULL,700.0,0,NULL,NULL);
INSERT INTO "velocities" VALUES(26,1,7,2459192.4,-4.6,1.0,NULL,NULL,NULL,NULL,9,10,0,0.0,NULL,NULL,NULL,NULL,700.0,0,NULL,'lamp');
INSERT INTO "velocities" VALUES(27,1,7,2459193.4,4.27,1.0,NULL,NULL,NULL,NULL,9,14,0,0.0,NULL,NULL,NULL,NULL,700.0,0,NULL,NULL);
INSERT INTO "velocities" VALUES(28,1,7,2459194.4,0.8,1.0,NULL,NULL,NULL,NULL,9,18,0,0.0,NULL,NULL,NULL,NULL,700.0,0,NULL,NULL);
INSERT INTO "velocities" VALUES(29,1,7,2459195.4,-6.69,1.0,NULL,NULL,NULL,NULL,9,22,0,0.0,NULL,NULL,NULL,NULL,700.0,0,NULL,NULL);
INSERT INTO "velocities" VALUES(30,2,7,2.4591904499999997205e+06,-2.45,1.0,NULL,NULL,NULL,NULL,9,3,0,1.0,NULL,NULL,NULL,NULL,700.0,0,NULL,NULL);
INSERT INTO "velocities" VALUES(31,2,7,2.45919144999999972063e+06,4.6,1.0,NULL,NULL,NULL,NULL,9,7,0,1.0,NULL,NULL,NULL,NULL,700.0,0,NULL,NULL);
INSERT INTO "velocities" VALUES(32,2,7,2.45919244999999972054e+06,-7.01,1.0,NULL,NULL,NULL,NULL,9,11,0,1.0,NULL,NULL,NULL,NULL,700.0,0,NULL,'lamp');
INSERT INTO "velocities" VALUES(33,2,7,2.45919344999999972068e+06,3.76,1.0,NULL,NULL,NULL,NULL,9,15,0,1.0,NULL,NULL,NULL,NULL,700.0,0,NULL,NULL);
INSERT INTO "velocities" VALUES(34,2,7,2.45919444999999972059e+06,-0.45,1.0,NULL,NULL,NULL,NULL,9,19,0,1.0,NULL,NULL,NULL,NULL,700.0,0,NULL,NULL);
INSERT INTO "velocities" VALUES(35,2,7,2.45919544999999972051e+06,-5.47,1.0,NULL,NULL,NULL,NULL,9,23,0,1.0,NULL,NULL,NULL,NULL,700.0,0,NULL,NULL);
INSERT INTO "velocities" VALUES(36,3,7,2459190.5,-2.23,1.0,NULL,NULL,NULL,NULL,9,4,0,2.0,NULL,NULL,NULL,NULL,700.0,0,NULL,NULL);
INSERT INTO "velocities" VALUES(37,3,7,2459191.5,3.93,1.0,NULL,NULL,NULL,NULL,9,8,0,2.0,NULL,NULL,NULL,NULL,700.0,0,NULL,NULL);
INSERT INTO "velocities" VALUES(38,3,7,2459192.5,-5.1,1.0,NULL,NULL,NULL,NULL,9,12,0,2.0,NULL,NULL,NULL,NULL,700.0,0,NULL,'lamp');
INSERT INTO "velocities" VALUES(39,3,7,2459193.5,5.32,1.0,NULL,NULL,NULL,NULL,9,16,0,2.0,NULL,NULL,NULL,NULL,700.0,0,NULL,NULL);
INSERT INTO "velocities" VALUES(40,3,7,2459194.5,-1.58,1.0,NULL,NULL,NULL,NULL,9,20,0,2.0,NULL,NULL,NULL,NULL,700.0,0,NULL,NULL);
INSERT INTO "velocities" VALUES(41,3,7,2459195.5,-6.05,1.0,NULL,NULL,NULL,NULL,9,24,0,2.0,NULL,NULL,NULL,NULL,700.0,0,NULL,NULL);
INSERT INTO "velocities" VALUES(42,4,7,2459190.55,-3.49,1.0,NULL,NULL,NULL,NULL,9,5,0,3.0,NULL,NULL,NULL,NULL,700.0,0,NULL,NULL);
INSERT INTO "velocities" VALUES(43,4,7,2459191.55,4.63,1.0,NULL,NULL,NULL,NULL,9,9,0,3.0,NULL,NULL,NULL,NULL,700.0,0,NULL,NULL);
INSERT INTO "velocities" VALUES(44,4,7,2459192.55,-4.13,1.0,NULL,NULL,NULL,NULL,9,13,0,3.0,NULL,NULL,NULL,NULL,700.0,0,NULL,'lamp');
INSERT INTO "velocities" VALUES(45,4,7,2459193.55,4.83,1.0,NULL,NULL,NULL,NULL,9,17,0,3.0,NULL,NULL,NULL,NULL,700.0,0,NULL,NULL);
INSERT INTO "velocities" VALUES(46,4,7,2459194.55,-0.21,1.0,NULL,NULL,NULL,NULL,9,21,0,3.0,NULL,NULL,NULL,NULL,700.0,0,NULL,NULL);
INSERT INTO "velocities" VALUES(47,4,7,2459195.55,-7.87,1.0,NULL,NULL,NULL,NULL,9,25,0,3.0,NULL,NULL,NULL,NULL,700.0,0,NULL,NULL);
INSERT INTO "velocities" VALUES(48,3,5,2459150.5,1.0,2.0,NULL,NULL,NULL,NULL,11,2,0,NULL,NULL,NULL,NULL,NULL,NULL,0,NULL,NULL);
CREATE TABLE "visits" (
    target_id INTEGER NOT NULL REFERENCES targets (id),
    night TEXT NOT NULL REFERENCES outcomes (night) ON DELETE CASCADE,
    jd REAL NOT NULL,
    PRIMARY KEY (target_id, night, jd)
) STRICT;
INSERT INTO "visits" VALUES(4,'2020-12-19',2.45920350694444449614e+06);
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
INSERT INTO "watched_series" VALUES('pipeline/empty.csv','pipeline','4130ec06dc4e6606122467d931bab35acf81b048052775b86bc44beae5c0a453','CARMENES','It has no rows of data; check that this is the right file.','');
INSERT INTO "watched_series" VALUES('pipeline/rv.csv','pipeline','8e872e06771877948e3c44a3401d46df73cb1bdf906f99798f5cd66d8ead18ab','CARMENES',NULL,'');
CREATE TABLE zero_points (
    instrument_id INTEGER NOT NULL REFERENCES instruments (id),
    night TEXT NOT NULL CHECK (night IS date(night)),
    data_until TEXT NOT NULL CHECK (data_until IS date(data_until)),
    offset REAL NOT NULL,
    offset_err REAL NOT NULL CHECK (offset_err >= 0),
    state TEXT NOT NULL CHECK (state IN ('not applied', 'applied', 'bad', 'discordant')), method INTEGER NOT NULL DEFAULT 1, step REAL NOT NULL DEFAULT 0, step_err REAL NOT NULL DEFAULT 0 CHECK (step_err >= 0),
    PRIMARY KEY (instrument_id, night)
) STRICT;
INSERT INTO "zero_points" VALUES(3,'2020-09-10','2020-12-03',0.0,0.0,'not applied',2,0.0,0.0);
INSERT INTO "zero_points" VALUES(3,'2020-09-13','2020-12-03',0.0,0.0,'not applied',2,0.0,0.0);
INSERT INTO "zero_points" VALUES(3,'2020-09-19','2020-12-03',0.0,0.0,'not applied',2,0.0,0.0);
INSERT INTO "zero_points" VALUES(3,'2020-10-13','2020-12-03',0.0,0.0,'not applied',2,0.0,0.0);
INSERT INTO "zero_points" VALUES(3,'2020-10-18','2020-12-03',0.0,0.0,'not applied',2,0.0,0.0);
INSERT INTO "zero_points" VALUES(3,'2020-10-24','2020-12-03',0.0,0.0,'not applied',2,0.0,0.0);
INSERT INTO "zero_points" VALUES(4,'2020-09-21','2020-12-03',0.0,0.0,'not applied',2,0.0,0.0);
INSERT INTO "zero_points" VALUES(4,'2020-10-02','2020-12-03',0.0,0.0,'not applied',2,0.0,0.0);
INSERT INTO "zero_points" VALUES(4,'2020-12-03','2020-12-03',0.0,0.0,'not applied',2,0.0,0.0);
INSERT INTO "zero_points" VALUES(6,'2020-09-20','2020-12-03',0.0,0.0,'not applied',2,0.0,0.0);
INSERT INTO "zero_points" VALUES(6,'2020-11-20','2020-12-03',0.0,0.0,'not applied',2,0.0,0.0);
INSERT INTO "zero_points" VALUES(1,'2020-09-20','2020-12-03',0.0,0.0,'not applied',2,0.0,0.0);
INSERT INTO "zero_points" VALUES(1,'2020-10-05','2020-12-03',0.0,0.0,'not applied',2,0.0,0.0);
INSERT INTO "zero_points" VALUES(1,'2020-10-23','2020-12-03',0.0,0.0,'not applied',2,0.0,0.0);
INSERT INTO "zero_points" VALUES(1,'2020-12-01','2020-12-03',0.0,0.0,'not applied',2,0.0,0.0);
INSERT INTO "zero_points" VALUES(7,'2020-12-07','2020-12-11',4.7733511990504560174e+00,7.76180796352848090258e-01,'applied',2,0.0,0.0);
INSERT INTO "zero_points" VALUES(7,'2020-12-09','2020-12-11',5.40875677733610427111e+00,7.73272192260667345919e-01,'applied',2,0.0,0.0);
INSERT INTO "zero_points" VALUES(7,'2020-12-10','2020-12-11',7.92835434895278190481e-01,7.96276315470298312604e-01,'applied',2,0.0,0.0);
INSERT INTO "zero_points" VALUES(7,'2020-12-11','2020-12-11',-5.3579384798555524938e+00,7.7962718562237176556e-01,'applied',2,0.0,0.0);
INSERT INTO "zero_points" VALUES(7,'2020-12-06','2020-12-11',-1.50564768174827401381e+00,1.01779090054627552319e+00,'applied',2,0.0,0.0);
INSERT INTO "zero_points" VALUES(3,'2020-10-27','2020-12-11',0.0,0.0,'not applied',2,0.0,0.0);
CREATE UNIQUE INDEX "idx__sqlite_migrations_migration_set_name"
    ON "_sqlite_migrations" ("migration_set", "name");
CREATE INDEX sources_by_checksum ON sources (sha256);
CREATE UNIQUE INDEX rejections_by_velocity ON rejections (velocity_id, source_id IS NULL);
CREATE INDEX velocities_by_source ON velocities (source_id);
CREATE INDEX sources_by_path ON sources (path);
CREATE INDEX journal_by_night ON journal (night);
CREATE INDEX journal_by_target ON journal (target_id);
CREATE TRIGGER journal_is_never_changed BEFORE UPDATE ON journal
BEGIN SELECT raise(ABORT, 'the journal is append-only'); END;
CREATE TRIGGER journal_is_never_cut BEFORE DELETE ON journal
BEGIN SELECT raise(ABORT, 'the journal is append-only'); END;
CREATE INDEX superseded_by_velocity ON superseded_velocities (velocity_id, rv, source_id);
COMMIT;
PRAGMA application_id = 1263485509;
PRAGMA user_version = 4;
