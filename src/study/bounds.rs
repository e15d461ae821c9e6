//! How good any schedule of a log could be.

use std::sync::Arc;
use std::time::Duration;

use super::deadlines::{BestSpeeds, ON_TIME, miss_floor};
use super::error::{StudyError, require};
use super::progress::{Meter, Progress};
use crate::bound::{Bracket, Search, bracket_until};
use crate::formats::Log;
use crate::model::{Amount, Budget, Job, JobId, Pool, Status};

/// An exact search may never end, so it gets this long unless it is given a limit.
pub(crate) const EXACT_TIME_LIMIT: Duration = Duration::from_secs(10);

/// The bounds on a log's optimum, with the question that they answer.
#[derive(Debug, Clone)]
pub struct Bounds {
    pub(crate) log: Arc<Log>,
    pub(crate) pool: Pool,
    pub(crate) budget: Option<Budget>,
    pub(crate) search: Search,
    /// The fewest avoidable misses of any schedule, if the log has deadlines.
    pub(crate) miss_floor: Option<usize>,
    bracket: Bracket,
}

/// Brackets the least worst weighted flow time of any schedule, as `flowtime bound` does.
///
/// An exact search without a time limit gets ten seconds.
/// The length of the work is not known, so `progress` is always told zero.
///
/// # Errors
/// If the pool has no place for a job, an exact search is asked of jobs that have needs or are wide,
/// or `progress` stops the work.
pub fn bound(
    log: impl Into<Arc<Log>>,
    pool: &Pool,
    budget: Option<Budget>,
    mut search: Search,
    progress: Progress<'_>,
) -> Result<Bounds, StudyError> {
    let (log, meter) = (log.into(), Meter::new(progress, 1));
    let (workload, speeds) = (log.workload(), BestSpeeds::on(pool, log.workload()));
    require(
        !(search.exact && workload.is_constrained()),
        "--exact does not cover jobs that have needs or take several slots; the bounds hold without it",
    )?;
    if let Some(job) = workload.jobs().iter().position(|job| speeds.run_time(job).is_infinite()) {
        let problem = "needs labels, or more slots on one host, than this pool has".to_owned();
        let job = Some(workload.id(JobId(job as u64)).to_owned());
        return Err(StudyError::Policy { job, problem });
    }
    search.time_limit = search.time_limit.or(search.exact.then_some(EXACT_TIME_LIMIT));
    let allowed = budget.unwrap_or(Budget::NONE);
    let bracket = bracket_until(workload, pool, allowed, search, &|| meter.is_stopped());
    // The search may prove a miss where the floor sees none.
    let is_share = |job: &Job| job.deadline().is_some_and(|it| job.weight() * it <= ON_TIME);
    let must_miss = bracket.lower() > ON_TIME * ON_TIME
        && workload.jobs().iter().all(|job| is_share(job) && !speeds.is_impossible(job));
    let miss_floor = miss_floor(&log, pool, &|| meter.is_stopped());
    let miss_floor = miss_floor.map(|floor| floor.max(usize::from(must_miss)));
    meter.check()?;
    Ok(Bounds { log, pool: pool.clone(), budget, search, miss_floor, bracket })
}

impl Bounds {
    /// The two bounds, and the schedule behind the upper one.
    pub fn bracket(&self) -> &Bracket {
        &self.bracket
    }

    /// The shares that the schedule behind the upper bound rejects.
    pub(crate) fn rejected(&self) -> Amount {
        let workload = self.log.workload();
        let mut rejected = Amount::default();
        for (job, outcome) in workload.jobs().iter().zip(self.bracket.schedule().outcomes()) {
            if outcome.status() != Status::Completed {
                rejected += job.into();
            }
        }
        rejected.share_of(workload.total())
    }
}
