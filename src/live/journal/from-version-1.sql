-- Turns a journal of schema version 1 into one of version 2. schema.sql explains the columns.

ALTER TABLE run ADD work_done REAL NOT NULL DEFAULT 0;
ALTER TABLE run ADD work_abandoned REAL NOT NULL DEFAULT 0;
ALTER TABLE run ADD paused INTEGER NOT NULL DEFAULT 0;

ALTER TABLE jobs ADD deadline REAL;
ALTER TABLE jobs ADD retries INTEGER;
ALTER TABLE jobs ADD no_restart INTEGER NOT NULL DEFAULT 0;
ALTER TABLE jobs ADD shell TEXT;
ALTER TABLE jobs ADD environment BLOB;
ALTER TABLE jobs ADD charged REAL;
ALTER TABLE jobs ADD failures INTEGER NOT NULL DEFAULT 0;
ALTER TABLE jobs ADD restarts INTEGER NOT NULL DEFAULT 0;
ALTER TABLE jobs ADD not_before REAL;
ALTER TABLE jobs ADD row_terms TEXT;

ALTER TABLE attempts ADD abandoned REAL;

CREATE TABLE environments (key BLOB PRIMARY KEY, json TEXT NOT NULL) STRICT;

CREATE TABLE lessons (
    kind TEXT NOT NULL, position INTEGER NOT NULL, serial INTEGER NOT NULL, given REAL,
    size REAL NOT NULL, PRIMARY KEY (kind, position)
) STRICT, WITHOUT ROWID;

-- Version 1 kept each kind's mean, which leaned to its last 16 jobs. That becomes a sample for each
-- of those jobs.
WITH RECURSIVE counter (position) AS (SELECT 0 UNION ALL SELECT position + 1 FROM counter LIMIT 16)
INSERT INTO lessons
SELECT kind, position, position, NULL, size FROM kinds JOIN counter ON position < samples;

DROP TABLE kinds;

PRAGMA user_version = 2;
