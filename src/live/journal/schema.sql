-- Times are seconds after run.epoch, which is a Unix time. Sizes are seconds at speed 1.

-- One row.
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
    paused          INTEGER NOT NULL DEFAULT 0,
    slots           TEXT,                    -- JSON: the local slots that the user last gave
    flags           TEXT                     -- JSON: the last run's flags that bear on its jobs
) STRICT;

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
    row_terms   TEXT,                       -- what its row said, once `update` has overruled that
    options     TEXT                        -- JSON: its options that have no column of their own
) STRICT;

-- A job is released once all of its prerequisites have completed.
CREATE TABLE dependencies (
    job          INTEGER NOT NULL,
    prerequisite INTEGER NOT NULL,
    PRIMARY KEY (job, prerequisite)
) STRICT, WITHOUT ROWID;

CREATE INDEX dependants ON dependencies (prerequisite);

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
    others    TEXT,    -- JSON: for each further slot of a wide job, its machine and its slot
    PRIMARY KEY (job, attempt)
) STRICT, WITHOUT ROWID;

-- Every slot there has been. One that comes back, after a restart, takes its old row.
CREATE TABLE machines (
    number   INTEGER PRIMARY KEY,
    host     TEXT NOT NULL, -- a worker's name; empty for a local slot
    speed    REAL NOT NULL,
    position INTEGER NOT NULL,
    name     TEXT NOT NULL,
    UNIQUE (host, speed, position)
) STRICT;

-- The sizes that each kind's latest jobs turned out to have. A new one takes the oldest's position.
CREATE TABLE lessons (
    kind     TEXT NOT NULL,
    position INTEGER NOT NULL,
    serial   INTEGER NOT NULL, -- puts all samples in order
    given    REAL,             -- the size that the user gave
    size     REAL NOT NULL,
    PRIMARY KEY (kind, position)
) STRICT, WITHOUT ROWID;

-- The variables that jobs were submitted with, on request. Many jobs may share a row.
CREATE TABLE environments (
    key  BLOB PRIMARY KEY,
    json TEXT NOT NULL
) STRICT;

-- The keys of listed jobs that were pruned, so that resuming does not run them again.
CREATE TABLE pruned (
    key   BLOB PRIMARY KEY,
    state TEXT NOT NULL,
    ended REAL NOT NULL
) STRICT, WITHOUT ROWID;
