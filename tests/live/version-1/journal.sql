-- A version 1 journal, as a dispatcher that was killed left it. Every later release must open it.
-- Its jobs have no folder, so that they run in the test's.
PRAGMA application_id = 1718382455;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE attempts (
    job       INTEGER NOT NULL,
    attempt   INTEGER NOT NULL,
    serial    INTEGER NOT NULL,
    machine   INTEGER NOT NULL,
    worker    TEXT,
    slot      INTEGER,
    started   REAL NOT NULL,
    ended     REAL,
    seconds   REAL,
    result    TEXT,
    exit_code INTEGER,
    PRIMARY KEY (job, attempt)
) STRICT, WITHOUT ROWID;
INSERT INTO "attempts" VALUES(3,1,1797729734340843,1,NULL,NULL,3.29632949400268548956e-01,3.58565782400268540097e-01,7.65745100011372414883e-03,'exit status 0',0);
INSERT INTO "attempts" VALUES(4,1,1797729734340844,1,NULL,NULL,3.59131345400268531253e-01,3.71384941400268564493e-01,2.39514200006851751822e-03,'exit status 3',3);
INSERT INTO "attempts" VALUES(5,1,1797729734340845,1,NULL,NULL,3.71683015400268546013e-01,NULL,NULL,NULL,NULL);
CREATE TABLE jobs (
    number    INTEGER PRIMARY KEY AUTOINCREMENT,
    id        TEXT NOT NULL UNIQUE,
    key       BLOB NOT NULL UNIQUE,
    listed    INTEGER NOT NULL,
    state     TEXT NOT NULL,
    reason    TEXT,
    release   REAL NOT NULL,
    ended     REAL,
    weight    REAL NOT NULL,
    size      REAL,
    estimate  REAL,
    learned   INTEGER NOT NULL DEFAULT 0,
    attempt   INTEGER,
    attempts  INTEGER NOT NULL DEFAULT 0,
    losses    INTEGER NOT NULL DEFAULT 0,
    timeout   REAL,
    kind      TEXT NOT NULL,
    directory TEXT,
    command   TEXT NOT NULL
) STRICT;
INSERT INTO "jobs" VALUES(2,'cancelled',X'35986BC34FDD478D0000000000000001',0,'cancelled',NULL,3.60015572619438171389e+03,2.3763275146484375e-01,1.0,NULL,NULL,0,NULL,0,0,NULL,'echo',NULL,'echo cancelled >> log');
INSERT INTO "jobs" VALUES(3,'3',X'4512E5616384640CBF4D13EB9D79C66A',1,'completed',NULL,3.17879438400268554687e-01,3.58565782400268540097e-01,1.0,NULL,3.06533200000558281317e-03,1,1,1,0,NULL,'echo',NULL,'echo completed >> log');
INSERT INTO "jobs" VALUES(4,'failed',X'998DA4FBC0B8D3657D6277BA49E374F3',1,'failed','exit status 3',3.17879438400268554687e-01,3.71384941400268564493e-01,2.0,NULL,9.19011700011651555541e-03,1,1,1,0,NULL,'echo',NULL,'echo failed >> log; exit 3');
INSERT INTO "jobs" VALUES(5,'interrupted',X'A78B1F0F5BCC37F5062F50C18471B228',1,'running',NULL,3.17879438400268554687e-01,NULL,10.0,NULL,9.19011700011651555541e-03,1,1,1,0,NULL,'echo',NULL,'echo interrupted >> log; until [ -e go ]; do sleep 0.02; done');
INSERT INTO "jobs" VALUES(6,'waiting',X'39E2C9CD3A781FAAB7FD8A94CCC90EF9',1,'waiting',NULL,3.17879438400268554687e-01,NULL,1.0,NULL,9.19011700011651555541e-03,1,NULL,0,0,NULL,'echo',NULL,'echo waiting >> log');
CREATE TABLE kinds (
    kind    TEXT PRIMARY KEY,
    size    REAL NOT NULL,
    samples INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
INSERT INTO "kinds" VALUES('echo',9.19011700011651555541e-03,2);
CREATE TABLE machines (
    number   INTEGER PRIMARY KEY,
    host     TEXT NOT NULL,
    speed    REAL NOT NULL,
    position INTEGER NOT NULL,
    name     TEXT NOT NULL,
    UNIQUE (host, speed, position)
) STRICT;
INSERT INTO "machines" VALUES(1,'',2.0,0,'1x2');
CREATE TABLE pruned (
    key   BLOB PRIMARY KEY,
    state TEXT NOT NULL,
    ended REAL NOT NULL
) STRICT, WITHOUT ROWID;
INSERT INTO "pruned" VALUES(X'A31565DC3D349735CBE6995048894E61','completed',0.125);
CREATE TABLE run (
    name            TEXT NOT NULL,
    epoch           REAL NOT NULL,
    lease           REAL NOT NULL DEFAULT 0,
    arrived_weight  REAL NOT NULL DEFAULT 0,
    arrived_work    REAL NOT NULL DEFAULT 0,
    rejected_weight REAL NOT NULL DEFAULT 0,
    rejected_work   REAL NOT NULL DEFAULT 0
) STRICT;
INSERT INTO "run" VALUES('6156cc201990dac8',1.79772973402279710774e+09,0.0,15.0,1.03063568300035512947e+00,0.0,0.0);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('jobs',6);
COMMIT;
