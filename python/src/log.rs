//! Reading logs, pools and durations.

use std::mem;
use std::path::PathBuf;
use std::sync::Arc;

use flowtime::formats::{self, Column, ReadOptions};
use flowtime::model::Pool;
use pyo3::prelude::*;

use crate::errors;
use crate::frame::{Converted, Frame};
use crate::machines::{Machines, Pools};
use crate::options::parsed;
use crate::table::Table;
use crate::work::interruptibly;

const LABEL_COLUMNS: [&str; 2] = ["kind_column", "needs_column"];

/// Jobs that have been read, with the options that they were read with.
#[pyclass(frozen, module = "flowtime._native")]
pub struct Log {
    pub log: Arc<formats::Log>,
    pub options: ReadOptions,
    /// Whether the kinds came from a column of whole numbers, which they then go back to.
    pub has_whole_kinds: bool,
}

/// Where a table is.
pub enum Source {
    Files(Vec<PathBuf>),
    Columns(String, Vec<Converted>),
}

impl FromPyObject<'_, '_> for Source {
    type Error = PyErr;

    fn extract(source: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let Ok(frame) = source.cast::<Frame>() else { return source.extract().map(Self::Files) };
        let mut frame = frame.try_borrow_mut()?;
        Ok(Self::Columns(frame.name.clone(), mem::take(&mut frame.columns)))
    }
}

pub fn for_readers(columns: Vec<Converted>) -> Vec<Column> {
    columns.into_iter().map(|converted| converted.column).collect()
}

/// All that a reading needs, apart from the table.
struct Reading {
    options: ReadOptions,
    pools: Pools,
    whole_columns: Vec<String>,
}

impl Reading {
    fn new(source: &Source, flags: &[(String, String)], pools: Vec<Machines>) -> PyResult<Self> {
        let (mut options, pools) = (ReadOptions::default(), Pools::new(pools)?);
        let specs = pools.specs.iter().map(|spec| ("machines", spec));
        for (flag, value) in flags.iter().map(|(flag, value)| (&**flag, value)).chain(specs) {
            options.set(flag, value).map_err(errors::of_reading)?;
        }
        let columns = if let Source::Columns(_, columns) = source { &columns[..] } else { &[] };
        // Any text is a label, so the readers would take the excuse for one.
        for (flag, name) in flags.iter().filter(|(flag, _)| LABEL_COLUMNS.contains(&&**flag)) {
            let named = columns.iter().find(|column| column.name.eq_ignore_ascii_case(name));
            if let Some(problem) = named.and_then(|column| column.problem) {
                let problem = format!("it holds {problem}, and must hold text");
                return Err(errors::invalid(&flag.replace('_', "-"), name, problem));
            }
        }
        let whole = columns.iter().filter(|column| column.is_whole);
        Ok(Self { options, pools, whole_columns: whole.map(|it| it.name.clone()).collect() })
    }

    fn finish(&self, log: formats::Log) -> Log {
        let has_whole_kinds =
            self.whole_columns.iter().any(|name| Some(&**name) == log.kind_column());
        let log = Arc::new(self.pools.restore(log));
        Log { log, options: self.options.clone(), has_whole_kinds }
    }
}

#[pymethods]
impl Log {
    #[new]
    fn read(
        py: Python<'_>,
        source: Source,
        flags: Vec<(String, String)>,
        pools: Vec<Machines>,
    ) -> PyResult<Self> {
        let reading = Reading::new(&source, &flags, pools)?;
        let read = interruptibly(py, move |_| {
            let log = match source {
                Source::Files(paths) => formats::read_logs(&paths, &reading.options),
                Source::Columns(name, columns) => {
                    formats::read_columns(&name, for_readers(columns), &reading.options)
                }
            };
            log.map(|log| reading.finish(log))
        });
        read?.map_err(errors::of_reading)
    }

    /// Return a name and a log for each value of a column.
    #[staticmethod]
    fn by_pool(
        py: Python<'_>,
        source: Source,
        flags: Vec<(String, String)>,
        pools: Vec<Machines>,
        column: String,
    ) -> PyResult<Vec<(String, Self)>> {
        let reading = Reading::new(&source, &flags, pools)?;
        let read = interruptibly(py, move |_| {
            let options = &reading.options;
            let logs = match source {
                Source::Files(paths) => formats::read_logs_by_pool(&paths, &column, options),
                Source::Columns(name, columns) => {
                    formats::read_columns_by_pool(&name, for_readers(columns), &column, options)
                }
            };
            logs.map(|logs| {
                logs.into_iter().map(|(name, log)| (name, reading.finish(log))).collect()
            })
        });
        read?.map_err(errors::of_reading)
    }

    /// Return the same jobs on other pools.
    fn on(&self, py: Python<'_>, pools: Vec<Machines>) -> PyResult<Self> {
        let (log, pools) = (Arc::clone(&self.log), Pools::new(pools)?);
        let moved = interruptibly(py, move |_| {
            Arc::unwrap_or_clone(log).with_machines(&pools.specs).map(|log| pools.restore(log))
        })?;
        let log = Arc::new(moved.map_err(errors::of_reading)?);
        Ok(Self { log, options: self.options.clone(), ..*self })
    }

    fn __len__(&self) -> usize {
        self.log.workload().jobs().len()
    }

    #[getter]
    fn source(&self) -> &str {
        self.log.source()
    }

    #[getter]
    fn skipped(&self) -> usize {
        self.log.skipped()
    }

    #[getter]
    fn skipped_notes(&self) -> Vec<String> {
        self.log.skipped_notes()
    }

    #[getter]
    fn notes(&self) -> &[String] {
        self.log.notes()
    }

    #[getter]
    fn warnings(&self) -> &[String] {
        self.log.warnings()
    }

    #[getter]
    fn pools(&self) -> Vec<String> {
        self.log.pools().iter().map(Pool::to_string).collect()
    }

    /// Whether the text of its pools says all about them.
    #[getter]
    fn has_plain_pools(&self) -> bool {
        self.log.pools().iter().all(Pool::is_plain)
    }

    fn describe(&self) -> String {
        self.log.describe()
    }

    fn table(&self, py: Python<'_>) -> Table {
        py.detach(|| Table::of_jobs(&self.log, self.has_whole_kinds))
    }
}

impl Log {
    pub fn pool(&self) -> PyResult<Pool> {
        self.log.pools().first().cloned().ok_or_else(|| errors::input("no machines were given"))
    }
}

/// Return the name of every option for reading.
#[pyfunction]
pub fn option_names() -> Vec<String> {
    ReadOptions::flags().map(|flag| flag.replace('-', "_")).collect()
}

/// Return the seconds in a duration such as "5m", which is the value of the option `flag`.
#[pyfunction]
pub fn seconds(flag: &str, text: &str) -> PyResult<f64> {
    Ok(parsed(flag, text, formats::parse_duration)?.as_secs_f64())
}
