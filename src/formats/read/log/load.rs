//! Reading jobs and pools together, since each can bear on the other.

use std::path::Path;

use anyhow::{Context, Result, bail};
use rand::{RngExt, SeedableRng};

use super::Log;
use super::pools::read_specs;
use crate::formats::read::cells::Table;
use crate::formats::read::cells::typed::Column;
use crate::formats::read::error::ReadError;
use crate::formats::read::jobs::{self, Collected, Traits};
use crate::formats::read::machines::Machines;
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
    load(options, |options| read_files(&paths, options)).map_err(ReadError::of)
}

/// Reads several files as a log for each value of `column`, such as a partition or a runner's label,
/// with those of the most jobs first. The `machines`, `load` and `deadline-map auto` options apply
/// to each log apart.
///
/// # Errors
/// As for [`read_log`], or if the column has more than 1,000 values.
pub fn read_logs_by_pool(
    paths: &[impl AsRef<Path>],
    column: &str,
    options: &ReadOptions,
) -> Result<Vec<(String, Log)>, ReadError> {
    options.check()?;
    let paths: Vec<_> = paths.iter().map(AsRef::as_ref).collect();
    load_by_pool(column, options, |options| read_files(&paths, options)).map_err(ReadError::of)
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
    load(options, |options| read_table(name, columns, options)).map_err(ReadError::of)
}

/// As [`read_logs_by_pool`], from columns in memory that messages call `name`.
///
/// # Errors
/// As for [`read_columns`] and [`read_logs_by_pool`].
pub fn read_columns_by_pool(
    name: &str,
    columns: Vec<Column>,
    column: &str,
    options: &ReadOptions,
) -> Result<Vec<(String, Log)>, ReadError> {
    options.check()?;
    load_by_pool(column, options, |options| read_table(name, columns, options))
        .map_err(ReadError::of)
}

fn read_table(name: &str, columns: Vec<Column>, options: &ReadOptions) -> Result<Collected> {
    jobs::read_table(Table::of_columns(name, "columns", columns)?, options)
}

fn read_files(paths: &[&Path], options: &ReadOptions) -> Result<Collected> {
    let piped = paths.iter().filter(|&&path| path == Path::new("-")).count();
    if paths.is_empty() {
        bail!("no file of jobs was given");
    } else if piped > 1 {
        bail!("only one file can come from standard input");
    } else if piped > 0 && options.machines.iter().any(|spec| spec == "-") {
        bail!("the jobs and the machines cannot both come from standard input");
    }
    jobs::read_files(paths, options)
}

fn load(
    options: &ReadOptions,
    read: impl FnOnce(&ReadOptions) -> Result<Collected>,
) -> Result<Log> {
    let loader = Loader::new(options)?;
    loader.log(read(&loader.options)?, false)
}

fn load_by_pool(
    column: &str,
    options: &ReadOptions,
    read: impl FnOnce(&ReadOptions) -> Result<Collected>,
) -> Result<Vec<(String, Log)>> {
    let mut loader = Loader::new(options)?;
    loader.options.pool_column = Some(column.to_owned());
    let parts = read(&loader.options)?.split_by_pool(column)?;
    parts.into_iter().map(|(name, part)| Ok((name, loader.log(part, true)?))).collect()
}

/// The options, and the pools that they name. `--load` and flops go by the first pool.
struct Loader {
    options: ReadOptions,
    machines: Vec<Option<Machines>>,
}

impl Loader {
    fn new(options: &ReadOptions) -> Result<Self> {
        let mut options = options.clone();
        let machines = read_specs(&options.machines, options.conventions.decimal)?;
        options.flops = options.flops.or(machines.iter().flatten().find_map(|pool| pool.flops));
        if options.load.is_some() && machines.is_empty() {
            bail!("--load needs --machines");
        }
        Ok(Self { options, machines })
    }

    /// A part of a log may go without assumed tiers, so that it does not spoil the other parts.
    fn log(&self, Collected { jobs, notes, traits, .. }: Collected, is_part: bool) -> Result<Log> {
        let (options, source) = (&self.options, notes.source.clone());
        let (workload, details) = jobs.build().context(source.clone())?;
        let bare_release = traits.bare_release.clone().filter(|_| options.load.is_none());
        let mut log = Log {
            details,
            notes,
            is_times_processors: options.times_processors,
            flops: options.flops,
            decimal: options.conventions.decimal,
            traits: Traits { bare_release, ..traits },
            ..workload.into()
        };
        log.has_deadlines |= log.traits.has_deadlines && log.workload.jobs().is_empty();
        if options.load.is_some() || log.traits.lacks_waits {
            log.set_runs_aside();
        }
        if let Some(load) = options.load {
            let capacity = match &self.machines[0] {
                Some(machines) => machines.pool_relative_to(options.flops)?.capacity(),
                None => log
                    .suggested_machines()
                    .context("--load needs --machines, as this log has no starts")?
                    as f64,
            };
            scale_arrivals(&mut log, load * capacity).context(source.clone())?;
        }
        if let Some(factor) = options.size_error {
            log.workload = with_size_errors(log.workload, factor, options.seed)?;
            log.notes.remark(format!(
                "policies are told sizes that are wrong by a factor of up to {factor} (seed {})",
                options.seed
            ));
        }
        if let Some(deadlines) = &options.assumed_deadlines {
            let by_label = !log.details.tiers.names().is_empty();
            match log.assume_tiers(deadlines, by_label) {
                Ok(()) => {}
                Err(why) if is_part => {
                    log.notes.warn(format!("{source}: no tiers are assumed, as {why}"))
                }
                Err(why) => bail!("{source}: --deadline-map auto can assume no tiers, as {why}"),
            }
        }
        log.on(self.machines.clone())
    }
}

/// Makes this much work arrive in a second, on average.
fn scale_arrivals(log: &mut Log, work_rate: f64) -> Result<()> {
    let jobs = log.workload.jobs_mut();
    let (Some(first), Some(last)) = (jobs.first().map(Job::release), jobs.last().map(Job::release))
    else {
        return Ok(());
    };
    let work: f64 = jobs.iter().map(Job::work).sum();
    if last == first || work == 0.0 {
        bail!("--load needs jobs that have some work, and more than one release time");
    }
    let factor = work / work_rate / (last - first);
    for job in jobs {
        *job = job.with_release(first + (job.release() - first) * factor)?;
    }
    log.notes.remark(format!("--load multiplied the gaps between releases by {}", number(factor)));
    Ok(())
}

/// Gives each job an estimate whose ratio to its size is log-uniform from 1/`factor` to `factor`.
fn with_size_errors(workload: Workload, factor: f64, seed: u64) -> Result<Workload> {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    let estimated =
        workload.with_estimates(|job| job.size() * factor.powf(random.random_range(-1.0..=1.0)));
    estimated.context("--size-error")
}
