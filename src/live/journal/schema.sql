-- Times are seconds after run.epoch, which is a Unix time. Sizes are seconds at speed 1.

-- One row.
CREATE TABLE run (
    name            TEXT NOT NULL,           -- tells this journal's messages from another's
    epoch           REAL NOT NULL,
    lease           REAL NOT NULL DEFAULT 0, -- the longest that a worker may hold
    arrived_weight  REAL NOT NULL DEFAULT 0, -- the budget ledger, which pruning leaves alone
    arrived_work    REAL NOT NULL DEFAULT 0,
    rejected_weight REAL NOT NULL DEFAULT 0,
    rejected_work   REAL NOT NULL DEFAULT 0
) STRICT;

CREATE TABLE jobs (
    number    INTEGER PRIMARY KEY AUTOINCREMENT,
    id        TEXT NOT NULL UNIQUE,
    key       BLOB NOT NULL UNIQUE,
    listed    INTEGER NOT NULL,
    state     TEXT NOT NULL,
    reason    TEXT,                       -- why it failed or was rejected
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
    command   TEXT NOT NULL
) STRICT;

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

-- What has been learned of sizes.
CREATE TABLE kinds (
    kind    TEXT PRIMARY KEY,
    size    REAL NOT NULL,
    samples INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

-- The keys of listed jobs that were pruned, so that resuming does not run them again.
CREATE TABLE pruned (
    key   BLOB PRIMARY KEY,
    state TEXT NOT NULL,
    ended REAL NOT NULL
) STRICT, WITHOUT ROWID;
