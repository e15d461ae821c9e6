//! Release 0.2: the readers, the studies, the reports and the command.

use std::error::Error;
use std::ffi::OsString;
use std::fmt::Debug;
use std::path::Path;
use std::process::ExitCode;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use flowtime::bound::{Bracket, Search};
use flowtime::cli;
use flowtime::formats::{
    self, Column, Log, PoolBasis, ReadError, ReadErrorKind, ReadOptions, RecordedRun, Texts, Values,
};
use flowtime::model::{AbandonedRun, Budget, JobId, Pool, Schedule, Workload};
use flowtime::policy::{PolicyError, PolicyKind, Scheduler, Settings};
use flowtime::report::{Page, Report};
use flowtime::simulate::Summary;
use flowtime::study::{
    self, Bounds, Capacity, CapacityPlan, Comparison, Contender, Offer, Plan, Progress, Row, Run,
    StudyError,
};

use super::{Plain, any};

traits! {
    Clone, Debug, Default, Send, Sync, Unpin => CapacityPlan, Plan;
    Clone, Debug, From<Settings>, Send, Sync, Unpin => Contender;
    Clone, Debug, Page, Report, Send, Sync, Unpin => Capacity, Comparison;
    Clone, Debug, Report, Send, Sync, Unpin => Run;
    Clone, Debug, Send, Sync, Unpin => Row;
    Clone, Default, FromIterator<String>, Plain => Texts;
    Clone, Default, Plain => ReadOptions;
    Clone, Error, PartialEq, Plain => StudyError;
    Clone, Error, Plain => ReadError;
    Clone, From<Workload>, Plain => Log;
    Clone, Plain => Column, Values;
    Clone, Plain, Report => Bounds, study::Verdict;
    Copy, Eq, Plain => ReadErrorKind, PoolBasis;
    Copy, FromStr<Err = StudyError>, PartialEq, Plain => Offer;
    Copy, PartialEq, Plain => RecordedRun;
}

values! {
    study::NO_PROGRESS => Progress<'_>;
}

variants! {
    ReadErrorKind => Io, Option, Content, Mismatch;
    PoolBasis => Given, RecordedPeak, Load;
    StudyError => Stopped;
}

built! {
    Values::Floats { 0: Vec<f64> }
    Values::Integers { 0: Vec<i64> }
    Values::Text { 0: Texts }
    Values::Dates { nanoseconds: Vec<i64>, is_utc: bool }
    Values::Durations { 0: Vec<i64> }
    StudyError::Request { 0: String }
    StudyError::Policy { job: Option<String>, problem: String }
}

fields! {
    RecordedRun { start: f64, end: f64 }
    CapacityPlan { speed: f64, offers: Vec<Offer>, met: f64, policies: Vec<PolicyKind>, custom:
        Vec<Contender>, budget: Option<Budget>, settings: Settings, plots: bool }
    Plan { pools: Vec<Pool>, policies: Vec<PolicyKind>, custom: Vec<Contender>, budgets:
        Vec<Budget>, settings: Settings }
}

functions! {
    cli::main: () -> ExitCode;
    cli::main_as: (Vec<OsString>, Vec<OsString>) -> u8;
    Column::new: (String, Values) -> Column;
    Column::with_nulls: (Column, Vec<bool>) -> Column;
    Texts::push: (&mut Texts, &str) -> ();
    ReadError::kind: (&ReadError) -> ReadErrorKind;
    ReadError::io_kind: (&ReadError) -> Option<std::io::ErrorKind>;
    Log::describe: (&Log) -> String;
    Log::with_machines: (Log, &[String]) -> Result<Log, ReadError>;
    Log::workload: (&Log) -> &Workload;
    Log::into_workload: (Log) -> Workload;
    Log::source: (&Log) -> &str;
    Log::with_source: (Log, &str) -> Log;
    Log::skipped: (&Log) -> usize;
    Log::notes: (&Log) -> &[String];
    Log::warnings: (&Log) -> &[String];
    Log::pools: (&Log) -> &[Pool];
    Log::pool_basis: (&Log) -> PoolBasis;
    Log::has_recorded_runs: (&Log) -> bool;
    Log::recorded_run: (&Log, JobId) -> Option<RecordedRun>;
    Log::peak_running: (&Log) -> Option<usize>;
    Log::tier: (&Log, JobId) -> Option<&str>;
    Log::has_deadlines: (&Log) -> bool;
    Log::with_deadlines: (Log) -> Log;
    Log::parallel_jobs: (&Log) -> usize;
    Log::is_times_processors: (&Log) -> bool;
    formats::read_columns: (&str, Vec<Column>, &ReadOptions) -> Result<Log, ReadError>;
    formats::read_log: (&Path, &ReadOptions) -> Result<Log, ReadError>;
    formats::read_logs: (&[&Path], &ReadOptions) -> Result<Log, ReadError>;
    formats::read_pool: (&str) -> Result<Pool, ReadError>;
    ReadOptions::set: (&mut ReadOptions, &str, &str) -> Result<&mut ReadOptions, ReadError>;
    ReadOptions::with: (ReadOptions, &str, &str) -> Result<ReadOptions, ReadError>;
    formats::parse_duration: (&str) -> Result<Duration, String>;
    formats::read_abandoned: (&Path, &Log, &ReadOptions) -> Result<Vec<AbandonedRun>, ReadError>;
    formats::read_abandoned_columns: (&str, Vec<Column>, &Log, &ReadOptions) ->
        Result<Vec<AbandonedRun>, ReadError>;
    formats::read_schedule: (&Path, &Log, &ReadOptions) -> Result<Schedule, ReadError>;
    formats::read_schedule_columns: (&str, Vec<Column>, &Log, &ReadOptions) -> Result<Schedule,
        ReadError>;
    Report::to_text: (&Run) -> String;
    Report::to_json: (&Run) -> String;
    Page::to_html: (&Comparison) -> String;
    Bounds::bracket: (&Bounds) -> &Bracket;
    study::bound: (Arc<Log>, &Pool, Option<Budget>, Search, Progress<'_>) -> Result<Bounds,
        StudyError>;
    Capacity::at_least: (&Capacity) -> Option<usize>;
    Offer::new: (f64, f64) -> Result<Offer, StudyError>;
    study::capacity: (Arc<Log>, &CapacityPlan, Progress<'_>) -> Result<Capacity, StudyError>;
    Comparison::around: (&Run, Progress<'_>) -> Result<Comparison, StudyError>;
    Comparison::add_budget_sweep: (&mut Comparison, Progress<'_>) -> Result<(), StudyError>;
    study::compare: (Arc<Log>, &Plan, Progress<'_>) -> Result<Comparison, StudyError>;
    Contender::custom: (&str, Settings, fn() -> Result<Scheduler, PolicyError>) -> Contender;
    Run::workload: (&Run) -> &Workload;
    Run::schedule: (&Run) -> &Schedule;
    Run::summary: (&Run) -> &Summary;
    study::simulate: (Arc<Log>, &Pool, Contender, Progress<'_>) -> Result<Run, StudyError>;
    Row::policy: (&Row) -> &str;
    Row::settings: (&Row) -> &Settings;
    Row::summary: (&Row) -> &Summary;
    Row::lower_bound: (&Row) -> Option<f64>;
    study::Verdict::invalid: (&str) -> study::Verdict;
    study::Verdict::is_valid: (&study::Verdict) -> bool;
    study::verify: (&Log, &Pool, &Schedule, Option<Budget>, Option<f64>) -> study::Verdict;
}

iterators! {
    ReadOptions::flags: () -> &'static str;
    Comparison::rows: (&Comparison, usize) -> &Row;
}
