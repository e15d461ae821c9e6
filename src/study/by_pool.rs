//! One question, asked of each pool that a log covers.

use super::error::StudyError;
use super::progress::Progress;
use crate::formats::Log;

/// An answer for each pool of a log, or why that pool has none.
#[derive(Debug, Clone)]
pub struct ByPool<T> {
    pub(crate) column: String,
    pub(crate) parts: Vec<Part<T>>,
}

#[derive(Debug, Clone)]
pub(crate) struct Part<T> {
    pub name: String,
    pub jobs: usize,
    pub answer: Result<T, StudyError>,
}

/// Asks a question of each of the logs that [`read_logs_by_pool`](crate::formats::read_logs_by_pool)
/// gives for `column`, as `--pool-column` does.
///
/// # Errors
/// If no pool has an answer, or `progress` stops the work.
pub fn by_pool<T>(
    column: &str,
    logs: Vec<(String, Log)>,
    progress: Progress<'_>,
    ask: impl Fn(Log, Progress<'_>) -> Result<T, StudyError>,
) -> Result<ByPool<T>, StudyError> {
    let all: usize = logs.iter().map(|(_, log)| log.workload().jobs().len()).sum();
    let (mut parts, mut before) = (Vec::new(), 0);
    for (name, log) in logs {
        let jobs = log.workload().jobs().len();
        let share = |done: f64| (before as f64 + done * jobs as f64) / all.max(1) as f64;
        match ask(log, &|done| progress(share(done))) {
            Err(StudyError::Stopped) => return Err(StudyError::Stopped),
            answer => parts.push(Part { name, jobs, answer }),
        }
        before += jobs;
    }
    match parts.first().map(|part| &part.answer) {
        Some(Err(error)) if parts.iter().all(|part| part.answer.is_err()) => Err(error.clone()),
        _ => Ok(ByPool { column: column.to_owned(), parts }),
    }
}

impl<T> ByPool<T> {
    /// Each pool's name and its answer, those of the most jobs first.
    pub fn answers(&self) -> impl Iterator<Item = (&str, Result<&T, &StudyError>)> {
        self.parts.iter().map(|part| (part.name.as_str(), part.answer.as_ref()))
    }
}
