-- Turns a journal of schema version 2 into one of version 3. schema.sql explains the columns.

ALTER TABLE run ADD slots TEXT;
ALTER TABLE run ADD flags TEXT;
ALTER TABLE jobs ADD options TEXT;
ALTER TABLE attempts ADD others TEXT;

CREATE TABLE dependencies (
    job INTEGER NOT NULL, prerequisite INTEGER NOT NULL, PRIMARY KEY (job, prerequisite)
) STRICT, WITHOUT ROWID;

CREATE INDEX dependants ON dependencies (prerequisite);

PRAGMA user_version = 3;
