//! Reading jobs and pools together, since each can bear on the other.

use std::path::Path;
use std::sync::OnceLock;

use anyhow::{Context, Result, bail};
use rand::{RngExt, SeedableRng};

use super::Log;
use super::pools::read_specs;
use crate::formats::read::cells::Table;
use crate::formats::read::cells::typed::Column;
use crate::formats::read::error::ReadError;
use crate::formats::read::jobs::{self, Collected, JobList, ReadNotes};
use crate::formats::read::options::ReadOptions;
use crate::model::{Job, Workload};
use crate::wording::number;

/// Reads the jobs in a file, or in standard input for `-`.
///
/// # Errors
/// If the file or a pool cannot be read, or the options do not go together.
pub fn read_log(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Log, ReadError> {
    read_logs(&[path], options)
}

/// Reads several files as one log. A job that two of them list counts once.
///
/// # Errors
/// As for [`read_log`].
pub fn read_logs(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Log, ReadError> {
    options.check()?;
    let paths: Vec<_> = paths.iter().map(AsRef::as_ref).collect();
    load_files(&paths, options).map_err(ReadError::of)
}

/// Reads jobs from columns in memory, just as from a file with those columns. Messages call the
/// table `name`, and count its rows from 1.
///
/// ```
/// use flowtime::formats::{Column, ReadOptions, Values, read_columns};
///
/// let columns = vec![
///     Column::new("submit", Values::Floats(vec![0.0, 2.5])),
///     Column::new("duration_ms", Values::Integers(vec![1500, 500])),
/// ];
/// let log = read_columns("my jobs", columns, &ReadOptions::default())?;
/// assert_eq!(log.workload().total().work, 2.0);
/// # Ok::<(), flowtime::formats::ReadError>(())
/// ```
///
/// # Errors
/// As for [`read_log`], or if the columns differ in length.
pub fn read_columns(
    name: &str,
    columns: Vec<Column>,
    options: &ReadOptions,
) -> Result<Log, ReadError> {
    options.check()?;
    let read =
        |options: &_| jobs::read_table(Table::of_columns(name, "columns", columns)?, options);
    load(options, read).map_err(ReadError::of)
}

fn load_files(paths: &[&Path], options: &ReadOptions) -> Result<Log> {
    let piped = paths.iter().filter(|&&path| path == Path::new("-")).count();
    if paths.is_empty() {
        bail!("no file of jobs was given");
    } else if piped > 1 {
        bail!("only one file can come from standard input");
    } else if piped > 0 && options.machines.iter().any(|spec| spec == "-") {
        bail!("the jobs and the machines cannot both come from standard input");
    }
    load(options, |options| jobs::read_files(paths, options))
}

/// `--load` and flops go by the first pool.
fn load(
    options: &ReadOptions,
    read: impl FnOnce(&ReadOptions) -> Result<Collected>,
) -> Result<Log> {
    let (mut options, decimal) = (options.clone(), options.conventions.decimal);
    let machines = read_specs(&options.machines, decimal)?;
    options.flops = options.flops.or(machines.iter().flatten().find_map(|machines| machines.flops));
    if options.load.is_some() && machines.is_empty() {
        bail!("--load needs --machines");
    }
    let Collected { mut jobs, mut notes, has_deadlines, lacks_waits, bare_release, bare_size } =
        read(&options)?;
    let (peak_running, parallel_jobs) = (OnceLock::new(), jobs.parallel());
    // The runs tell of the peak even where they are no guide to flow times.
    let forgets_runs = options.load.is_some() || lacks_waits;
    let peak = forgets_runs.then(|| *peak_running.get_or_init(|| jobs.peak_running())).flatten();
    if let Some(load) = options.load {
        let capacity = match &machines[0] {
            Some(machines) => machines.pool_relative_to(options.flops)?.capacity(),
            None => peak.context("--load needs --machines, as this log has no starts")? as f64,
        };
        scale_arrivals(&mut jobs, load * capacity, &mut notes).context(notes.source.clone())?;
    }
    if forgets_runs {
        jobs.details_mut().forget_runs();
    }
    let (mut workload, details) = jobs.build().context(notes.source.clone())?;
    if let Some(factor) = options.size_error {
        workload = with_size_errors(workload, factor, options.seed)?;
        notes.remark(format!(
            "policies are told sizes that are wrong by a factor of up to {factor} (seed {})",
            options.seed
        ));
    }
    let log = Log {
        details,
        notes,
        peak_running,
        parallel_jobs,
        has_deadlines,
        is_times_processors: options.times_processors,
        flops: options.flops,
        decimal,
        bare_release: bare_release.filter(|_| options.load.is_none()),
        bare_size,
        ..workload.into()
    };
    log.on(machines)
}

/// Makes this much work arrive in a second, on average.
fn scale_arrivals(jobs: &mut JobList, work_rate: f64, notes: &mut ReadNotes) -> Result<()> {
    if jobs.count() == 0 {
        return Ok(());
    }
    let (first, last) = jobs.releases();
    let work: f64 = jobs.jobs_mut().iter().map(Job::size).sum();
    if last == first || work == 0.0 {
        bail!("--load needs jobs that have some work, and more than one release time");
    }
    let factor = work / work_rate / (last - first);
    jobs.move_releases(|release| first + (release - first) * factor)?;
    notes.remark(format!("--load multiplied the gaps between releases by {}", number(factor)));
    Ok(())
}

/// Gives each job an estimate whose ratio to its size is log-uniform from 1/`factor` to `factor`.
fn with_size_errors(workload: Workload, factor: f64, seed: u64) -> Result<Workload> {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    let estimated =
        workload.with_estimates(|job| job.size() * factor.powf(random.random_range(-1.0..=1.0)));
    estimated.context("--size-error")
}
