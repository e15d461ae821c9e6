//! A small copy of a large log, on which a search is cheap.
//!
//! A share of the jobs, on the same share of a large pool, fares much as the whole does. That only
//! says where to look: each answer is then found, and each bound proved, on the whole log.

use crate::formats::Log;
use crate::model::{JobId, WorkloadBuilder};

/// A sample has at least this many jobs,
const LEAST_JOBS: usize = 12_000;
/// which keep this many of the fastest machines busy,
const LEAST_MACHINES: f64 = 24.0;
/// and the log is at least this many times as large.
const LEAST_SCALE: f64 = 4.0;

pub(super) struct Sample {
    pub log: Log,
    /// How many jobs of the log there are for each one here.
    pub scale: f64,
}

impl Sample {
    /// There is none if the log or its pool is small, or if jobs are wide, since widths do not scale.
    pub fn of(log: &Log, speed: f64) -> Option<Self> {
        let (workload, jobs) = (log.workload(), log.workload().jobs());
        let span = jobs.last()?.release() - jobs.first()?.release();
        let busy = workload.total().work / span / speed;
        let scale = ((jobs.len() / LEAST_JOBS) as f64).min(busy / LEAST_MACHINES);
        if scale < LEAST_SCALE || jobs.iter().any(|job| job.slots() > 1) {
            return None;
        }
        // Steps of the golden ratio spread the choice evenly, and fall in with no period of the log.
        let is_chosen = |&position: &u64| {
            (position.wrapping_mul(0x9e37_79b9_7f4a_7c15) as f64) * scale < u64::MAX as f64
        };
        let mut chosen = WorkloadBuilder::default();
        for id in (0..jobs.len() as u64).filter(is_chosen).map(JobId) {
            chosen.push(workload.id(id), jobs[id.index()], workload.estimate(id)).ok()?;
        }
        let log = Log::from(chosen.build().ok()?);
        log.has_deadlines().then_some(Self { log, scale })
    }
}
