-- The journal that release 0.2 left when it was killed. {folder} stands for the jobs' folder.
PRAGMA application_id = 1718382455;
PRAGMA user_version = 2;
PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE run (
    name            TEXT NOT NULL,           -- tells this journal's messages from another's
    epoch           REAL NOT NULL,
    lease           REAL NOT NULL DEFAULT 0, -- the longest that a worker may hold
    arrived_weight  REAL NOT NULL DEFAULT 0, -- the budget ledger, which pruning leaves alone
    arrived_work    REAL NOT NULL DEFAULT 0,
    rejected_weight REAL NOT NULL DEFAULT 0,
    rejected_work   REAL NOT NULL DEFAULT 0,
    work_done       REAL NOT NULL DEFAULT 0,
    work_abandoned  REAL NOT NULL DEFAULT 0,
    paused          INTEGER NOT NULL DEFAULT 0
) STRICT;
INSERT INTO run VALUES('354e71cb6af1e2b2',1798114488.0638012886,0.0,22.000138888888887578,0.063045333999999148,0.0,0.0,1.5200505379999997845,0.0,0);
CREATE TABLE jobs (
    number    INTEGER PRIMARY KEY AUTOINCREMENT,
    id        TEXT NOT NULL UNIQUE,
    key       BLOB NOT NULL UNIQUE,
    listed    INTEGER NOT NULL,
    state     TEXT NOT NULL,
    reason    TEXT,                       -- why it failed or was rejected, or else a warning
    release   REAL NOT NULL,
    ended     REAL,                       -- set once its state is final and its processes are gone
    weight    REAL NOT NULL,
    size      REAL,                       -- as the user gave it
    estimate  REAL,                       -- as the policy was told; set once the ledger counts it
    learned   INTEGER NOT NULL DEFAULT 0, -- whether the estimate came from jobs of its kind
    attempt   INTEGER,                    -- the attempt that is under way, or that ended the job
    attempts  INTEGER NOT NULL DEFAULT 0,
    losses    INTEGER NOT NULL DEFAULT 0, -- attempts that were lost with a worker
    timeout   REAL,
    kind      TEXT NOT NULL,
    directory TEXT,
    command   TEXT NOT NULL,
    deadline    REAL,                       -- the flow time allowed, if its weight is 1 / that
    retries     INTEGER,                    -- in place of the run's
    no_restart  INTEGER NOT NULL DEFAULT 0,
    shell       TEXT,                       -- in place of the run's
    environment BLOB,                       -- a key of environments
    charged     REAL,                       -- the work that the ledger counted, if not its estimate
    failures    INTEGER NOT NULL DEFAULT 0, -- attempts that failed and were retried
    restarts    INTEGER NOT NULL DEFAULT 0, -- attempts that the policy abandoned
    not_before  REAL,                       -- the end of its back-off
    row_terms   TEXT                        -- what its row said, once `update` has overruled that
) STRICT;
INSERT INTO jobs VALUES(2,'completed',X'dd7c2e3c4177366d1f7772f8dd7916b2',1,'completed',NULL,0.12813663482666015625,0.14502157982666014079,2.0,3.0,3.0,1,1,1,0,NULL,'echo','{folder}','echo completed >> log; echo out; echo err >&2',NULL,NULL,0,NULL,NULL,3.0,0,0,NULL,NULL);
INSERT INTO jobs VALUES(3,'failed',X'998da4fbc0b8d3657d6277ba49e374f3',1,'failed','exit status 3',0.12813663482666015625,0.15998343482666016468,1.0,NULL,0.011342932000000000014,1,2,2,0,NULL,'echo','{folder}','echo failed >> log; exit 3',NULL,1,0,NULL,NULL,0.011342932000000000014,1,0,0.15623552982666016886,NULL);
INSERT INTO jobs VALUES(4,'running',X'cbf54f8aaba9148e965e323f7c21bfe3',1,'running',NULL,0.12813663482666015625,NULL,10.0,NULL,0.0048008559999999922407,1,1,1,0,3600.0,'echo','{folder}','echo running >> log; echo begun; until [ -e go ]; do sleep 0.02; done',NULL,NULL,1,NULL,NULL,0.011342932000000000014,0,0,NULL,NULL);
INSERT INTO jobs VALUES(5,'cancelled',X'cf0693589c9002402a51000bbbf58319',1,'cancelled',NULL,0.12813663482666015625,1.6225155928266601357,1.0,NULL,0.011342932000000000014,0,NULL,0,0,NULL,'echo','{folder}','echo cancelled >> log',NULL,NULL,0,NULL,NULL,NULL,0,0,NULL,NULL);
INSERT INTO jobs VALUES(6,'waiting',X'39e2c9cd3a781faab7fd8a94ccc90ef9',1,'waiting',NULL,0.12813663482666015625,NULL,7.0,NULL,0.0048008559999999922407,0,NULL,0,0,NULL,'echo','{folder}','echo waiting >> log',NULL,NULL,0,NULL,NULL,NULL,0,0,NULL,'[1.0,null,null,"echo",null,null,false]');
INSERT INTO jobs VALUES(7,'due',X'e51452cb7afc063b0000000000000001',0,'waiting',NULL,1.6494081398266602356,NULL,0.00013888888888888888876,NULL,0.0080718939999999961276,0,NULL,0,0,NULL,'report','{folder}','echo due $A ${BASH_VERSION:+bash} >> log',7200.0,NULL,0,'bash',X'65b2a1c5a7cf2439273f8b74aea08d72',NULL,0,0,NULL,NULL);
INSERT INTO jobs VALUES(8,'delayed',X'352cfa0454d094220000000000000001',0,'waiting',NULL,31.664650980826660742,NULL,1.0,NULL,NULL,0,NULL,0,0,NULL,'echo','{folder}','echo delayed >> log',NULL,NULL,0,NULL,NULL,NULL,0,0,NULL,NULL);
CREATE TABLE attempts (
    job       INTEGER NOT NULL,
    attempt   INTEGER NOT NULL,
    serial    INTEGER NOT NULL,
    machine   INTEGER NOT NULL,
    worker    TEXT,    -- a worker's session, and which of its slots; null for a local slot
    slot      INTEGER,
    started   REAL NOT NULL,
    ended     REAL,
    seconds   REAL,    -- by the runner's clock
    result    TEXT,
    exit_code INTEGER,
    abandoned REAL,    -- when the policy gave it up, to run the job again
    PRIMARY KEY (job, attempt)
) STRICT, WITHOUT ROWID;
INSERT INTO attempts VALUES(2,1,1798114488192159,1,NULL,NULL,0.14022072382666014855,0.14502157982666014079,0.0041579530000035447301,'exit status 0',0,NULL);
INSERT INTO attempts VALUES(3,1,1798114488192160,1,NULL,NULL,0.14526192982666014108,0.15623552982666016886,0.010216853999963859678,'exit status 3',3,NULL);
INSERT INTO attempts VALUES(3,2,1798114488192161,1,NULL,NULL,0.15651425182666015012,0.15998343482666016468,0.002927189000047292211,'exit status 3',3,NULL);
INSERT INTO attempts VALUES(4,1,1798114488192162,1,NULL,NULL,0.16017963282666014546,NULL,NULL,NULL,NULL,NULL);
CREATE TABLE machines (
    number   INTEGER PRIMARY KEY,
    host     TEXT NOT NULL, -- a worker's name; empty for a local slot
    speed    REAL NOT NULL,
    position INTEGER NOT NULL,
    name     TEXT NOT NULL,
    UNIQUE (host, speed, position)
) STRICT;
INSERT INTO machines VALUES(1,'',1.0,0,'local-0');
CREATE TABLE lessons (
    kind     TEXT NOT NULL,
    position INTEGER NOT NULL,
    serial   INTEGER NOT NULL, -- puts all lessons in order
    given    REAL,             -- the size that the user gave
    size     REAL NOT NULL,
    PRIMARY KEY (kind, position)
) STRICT, WITHOUT ROWID;
INSERT INTO lessons VALUES('echo',0,1798114488063982,NULL,0.011342932000000000014);
INSERT INTO lessons VALUES('echo',1,1798114488192159,3.0,0.0048008559999999922407);
CREATE TABLE environments (
    key  BLOB PRIMARY KEY,
    json TEXT NOT NULL
) STRICT;
INSERT INTO environments VALUES(X'65b2a1c5a7cf2439273f8b74aea08d72','{"variables":{"A":"b"},"is_whole":false}');
CREATE TABLE pruned (
    key   BLOB PRIMARY KEY,
    state TEXT NOT NULL,
    ended REAL NOT NULL
) STRICT, WITHOUT ROWID;
INSERT INTO pruned VALUES(X'a31565dc3d349735cbe6995048894e61','completed',0.027637893000000000182);
DELETE FROM sqlite_sequence;
INSERT INTO sqlite_sequence VALUES('jobs',8);
COMMIT;
