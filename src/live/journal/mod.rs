//! The record of a run, in SQLite.
//!
//! It has one writer at a time, who holds [`Lock::Writer`](super::folder::Lock), and any number of
//! readers. Writes gather in one transaction until [`Journal::commit`].

mod dependencies;
mod edit;
mod intake;
mod prune;
mod query;
mod receipt;
mod records;
mod steps;

use std::fs;
use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use anyhow::{Context, Result, bail, ensure};
use rusqlite::config::DbConfig;
use rusqlite::types::{Assign, FromSql, FromSqlError, FromSqlResult, ToSql, ValueRef};
use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension, Params, Row};

pub use intake::{Admission, Rerun};
pub use prune::{Pruned, Pruning};
pub use receipt::Receipt;
pub use records::JobRecord;

use super::folder::{Folder, private_file};
use super::job::State;

const SCHEMA_VERSION: i64 = 3;
/// What turns each earlier version into the next.
const MIGRATIONS: [&str; SCHEMA_VERSION as usize - 1] =
    [include_str!("from-version-1.sql"), include_str!("from-version-2.sql")];
/// "flow" in ASCII.
const APPLICATION_ID: i64 = 0x666c_6f77;
const ADVICE: &str = "Nothing was overwritten. Restore it from a backup, salvage it with \
    sqlite3's .recover, or start afresh with another --state";

pub struct Journal {
    connection: Connection,
}

impl Journal {
    /// Opens the journal to read. All queries see it as it was at this moment.
    pub fn read(folder: &Folder) -> Result<Self> {
        let journal = Self::open(&folder.journal())?;
        // This upgrade is never committed, so the flowtime that wrote the journal can go on with it.
        journal.begin_upgrade()?;
        let begin = if journal.connection.is_autocommit() { "BEGIN" } else { "" };
        journal.connection.execute_batch(&format!("PRAGMA query_only = ON; {begin}"))?;
        Ok(journal)
    }

    /// Opens the journal to write, making it if there is none. `thorough` checks every page first.
    pub fn write(folder: &Folder, thorough: bool) -> Result<Self> {
        let path = folder.journal();
        if !path.try_exists()? {
            create(&path)?;
        }
        let journal = Self::open(&path)?;
        if thorough {
            let verdict: String = journal.value("PRAGMA quick_check(1)", [])?;
            if verdict != "ok" {
                bail!("the journal {} is damaged: {verdict}\n{ADVICE}", path.display());
            }
        }
        journal.connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, false)?;
        journal.connection.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;
             PRAGMA journal_size_limit = 8000000; PRAGMA temp_store = MEMORY",
        )?;
        journal.begin_upgrade()?;
        journal.commit()?;
        Ok(journal)
    }

    /// Brings an earlier version's journal up to date, in a transaction that is left open.
    fn begin_upgrade(&self) -> Result<()> {
        if self.version()? < SCHEMA_VERSION {
            self.connection.execute_batch("BEGIN IMMEDIATE")?;
            // Another process may have got there first.
            for migration in MIGRATIONS.iter().skip(self.version()? as usize - 1) {
                self.connection.execute_batch(migration)?;
            }
        }
        Ok(())
    }

    fn version(&self) -> Result<i64> {
        Ok(self.connection.query_row("PRAGMA user_version", [], |row| row.get(0))?)
    }

    fn open(path: &Path) -> Result<Self> {
        let shown = path.display();
        // SQLite would take an empty file for a new database, and delete its write-ahead log.
        ensure!(
            fs::metadata(path).with_context(|| format!("cannot open {shown}"))?.len() > 0,
            "the journal {shown} is damaged: the file is empty\n{ADVICE}"
        );
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connection = Connection::open_with_flags(path, flags)?;
        // Closing would otherwise copy the log into a file that is not yet known to be sound.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        connection.busy_timeout(Duration::from_secs(30))?;
        connection.set_prepared_statement_cache_capacity(64);
        let journal = Self { connection };
        let application: i64 = journal.value("PRAGMA application_id", [])?;
        ensure!(application == APPLICATION_ID, "{shown} is not a flowtime journal");
        let version = journal.version()?;
        ensure!(
            (1..=SCHEMA_VERSION).contains(&version),
            "the journal {shown} has schema version {version}, and this flowtime reads up to \
             version {SCHEMA_VERSION}; use the newer flowtime that wrote it"
        );
        Ok(journal)
    }

    /// Makes each commit wait for the disk, so that a power cut loses none.
    pub fn sync_every_commit(&self) -> Result<()> {
        // On macOS, a plain fsync leaves the data in the drive's cache.
        Ok(self.connection.execute_batch("PRAGMA synchronous = FULL; PRAGMA fullfsync = ON")?)
    }

    /// Stores all that was written since the last commit. Without this, none of it is stored.
    pub fn commit(&self) -> Result<()> {
        if !self.connection.is_autocommit() {
            self.connection.prepare_cached("COMMIT")?.execute([])?;
        }
        Ok(())
    }

    /// The Unix time that is the journal's time zero.
    pub fn epoch(&self) -> Result<f64> {
        self.value("SELECT epoch FROM run", [])
    }

    /// The journal's time, by the wall clock.
    pub fn now(&self) -> Result<f64> {
        Ok((unix_time() - self.epoch()?).max(0.0))
    }

    /// The name that tells this journal's messages from another's.
    pub fn name(&self) -> Result<String> {
        self.value("SELECT name FROM run", [])
    }

    fn change(&self, sql: &str, params: impl Params) -> Result<usize> {
        if self.connection.is_autocommit() {
            self.connection.prepare_cached("BEGIN IMMEDIATE")?.execute([])?;
        }
        Ok(self.connection.prepare_cached(sql)?.execute(params)?)
    }

    fn value<T: FromSql>(&self, sql: &str, params: impl Params) -> Result<T> {
        Ok(self.connection.prepare_cached(sql)?.query_row(params, |row| row.get(0))?)
    }

    fn row<T>(&self, sql: &str, params: impl Params, read: Reader<T>) -> Result<Option<T>> {
        Ok(self.connection.prepare_cached(sql)?.query_row(params, read).optional()?)
    }

    fn rows<T>(&self, sql: &str, params: impl Params, read: Reader<T>) -> Result<Vec<T>> {
        let mut statement = self.connection.prepare_cached(sql)?;
        Ok(statement.query_map(params, read)?.collect::<Result<_, _>>()?)
    }
}

type Reader<T> = fn(&Row<'_>) -> rusqlite::Result<T>;

/// Builds the journal under another name, so that one that exists is always whole.
fn create(path: &Path) -> Result<()> {
    // SQLite would replay a lost journal's log into the new one.
    let log = path.with_extension("sqlite-wal");
    ensure!(
        !fs::metadata(&log).is_ok_and(|log| log.len() > 0),
        "the journal {} is missing, though its log is there; restore it, or remove {}",
        path.display(),
        log.display()
    );
    let draft = path.with_extension("new");
    let failed = || format!("cannot make the journal {}", path.display());
    private_file().truncate(true).open(&draft).with_context(failed)?;
    let connection = Connection::open(&draft)?;
    connection.execute_batch(&format!(
        "PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = MEMORY; BEGIN;
         PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {SCHEMA_VERSION}; {}",
        include_str!("schema.sql")
    ))?;
    connection.execute(
        "INSERT INTO run (name, epoch) VALUES (?, ?)",
        (super::unique_name(), unix_time()),
    )?;
    connection.execute_batch("COMMIT")?;
    drop(connection);
    fs::rename(&draft, path).with_context(failed)
}

fn unix_time() -> f64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs_f64()
}

/// Says what an error from SQLite means for the journal in `folder`. Other errors pass unchanged.
pub fn explain(error: anyhow::Error, folder: &Path) -> anyhow::Error {
    let Some(cause) = error.downcast_ref::<rusqlite::Error>() else {
        return error;
    };
    let journal = format!("the journal {}", folder.join("journal.sqlite").display());
    match cause.sqlite_error_code() {
        Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure) => anyhow::anyhow!(
            "cannot write {journal}: {cause}\nIs the disk full? All that was accepted is safe: \
             make room, and run the same command again"
        ),
        Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase | ErrorCode::Unknown) | None => {
            anyhow::anyhow!("{journal} is damaged: {cause}\n{ADVICE}")
        }
        Some(_) => anyhow::anyhow!("cannot use {journal}: {cause}"),
    }
}

/// A value that is stored as JSON text.
struct Json<T>(T);

impl<T: serde::Serialize> ToSql for Json<T> {
    fn to_sql(&self, to: Assign) -> rusqlite::Result<()> {
        let text = serde_json::to_string(&self.0);
        text.map_err(|error| rusqlite::Error::ToSqlConversionFailure(error.into()))?.to_sql(to)
    }
}

/// Null reads as the default.
impl<T: serde::de::DeserializeOwned + Default> FromSql for Json<T> {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        let parsed = value.as_str_or_null()?.map(serde_json::from_str).transpose();
        Ok(Self(parsed.map_err(FromSqlError::other)?.unwrap_or_default()))
    }
}

impl ToSql for State {
    fn to_sql(&self, to: Assign) -> rusqlite::Result<()> {
        self.name().to_sql(to)
    }
}

impl FromSql for State {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        Self::from_name(value.as_str()?).ok_or(FromSqlError::InvalidType)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn syncing_reaches_past_the_drives_cache() {
        let scratch = tempfile::tempdir().unwrap();
        let journal = Journal::write(&Folder::create(scratch.path()).unwrap(), false).unwrap();
        journal.sync_every_commit().unwrap();
        let setting = |name| journal.value::<i64>(&format!("PRAGMA {name}"), []).unwrap();
        assert_eq!(["synchronous", "fullfsync"].map(setting), [2, 1]);
    }
}
