//! Logs of jobs and pools of machines, in the forms that people have them.
//!
//! [`read_log`] reads whatever the `flowtime` command reads, with the same options and messages.
//!
//! ```no_run
//! use flowtime::formats::{ReadOptions, read_log};
//!
//! let options = ReadOptions::default().with("machines", "64x1")?.with("stretch", "true")?;
//! let log = read_log("jobs.swf.gz", &options)?;
//! eprint!("{}", log.describe());
//! let (workload, pool) = (log.workload(), &log.pools()[0]);
//! # Ok::<(), flowtime::formats::ReadError>(())
//! ```

// The command alone uses the writers, and the reader of commands.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

pub(crate) mod read;
pub(crate) mod write;

pub use self::read::cells::typed::{Column, Texts, Values};
pub use self::read::error::{ReadError, ReadErrorKind};
pub use self::read::log::{
    AssumedTier, Log, NoTiers, PoolBasis, RecordedRun, read_columns, read_columns_by_pool,
    read_log, read_logs, read_logs_by_pool, read_pool,
};
pub use self::read::options::ReadOptions;
pub use self::read::parse_duration;
pub use self::read::schedule::{
    read_abandoned, read_abandoned_columns, read_schedule, read_schedule_columns,
};
