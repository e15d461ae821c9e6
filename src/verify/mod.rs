//! Is this a legal schedule? The checks share no logic with any policy or with the simulator.

mod constraints;
mod restarts;

use crate::model::{
    AbandonedRun, Amount, Budget, Job, JobId, MachineId, Outcome, Pool, Schedule, Status, Workload,
};

/// Two times may differ by this share of their size: a few roundings, or 15 printed digits.
const TIME_TOLERANCE: f64 = 1e-14;
/// A run's length, or a sum of weights or sizes, may be off by this share.
const AMOUNT_TOLERANCE: f64 = 1e-9;

/// A way in which a schedule breaks the rules.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// The job has no outcome.
    Missing,
    /// There is an outcome for a job that the workload lacks.
    Unknown,
    /// A time is NaN or infinite, or the end is before the start.
    ImpossibleTime,
    /// The job starts, or is rejected, before its release.
    Early,
    /// The job is completed but has no machine, or is on one that the pool lacks.
    NoMachine,
    /// The job is completed in less time than it needs.
    ShortRun,
    /// The job holds its machine for longer than it needs.
    LongRun,
    /// The job starts while this other one holds the machine.
    Overlap(JobId),
    /// Rejecting the job overdraws the weight budget.
    WeightOverdrawn,
    /// Rejecting the job overdraws the work budget.
    WorkOverdrawn,
    /// An abandoned run overlaps another run of its job, or comes after the job's outcome.
    OutOfTurn,
    /// Abandoning the job's run throws away more than the allowed share of the work done.
    TooMuchAbandoned,
    /// The job is on a machine that lacks a label which it needs.
    Unsuitable,
    /// The job has more or fewer machines than it has slots.
    WrongWidth,
    /// The job's machines are on different hosts.
    SpansHosts,
}

/// A [`Fault`], and whose it is.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Violation {
    /// The job at fault.
    pub job: JobId,
    /// What is wrong.
    pub fault: Fault,
    message: String,
}

/// Checks that `schedule` is a legal schedule of `workload` on `pool`, and, given a `budget`, that
/// rejections stay within it at every moment. Those of [the guard](crate::model::Reason::is_the_guards)
/// count against the weight budget alone.
///
/// # Errors
/// The first violation found.
pub fn verify(
    workload: &Workload,
    pool: &Pool,
    schedule: &Schedule,
    budget: Option<Budget>,
) -> Result<(), Violation> {
    let check = Check::new(workload, pool, schedule);
    check.one_outcome_each()?;
    check.jobs().try_for_each(|(id, job, outcome)| {
        check.one_job(id, job, outcome, schedule.machines(id))
    })?;
    check.abandoned_runs()?;
    check.no_overlap()?;
    budget.map_or(Ok(()), |budget| check.within(budget))
}

/// Checks, of a schedule that [`verify`] accepts, that the work abandoned is at no moment more than
/// `share` of all the work that the machines have done.
///
/// # Errors
/// The first violation found.
pub fn verify_restarts(
    workload: &Workload,
    pool: &Pool,
    schedule: &Schedule,
    share: f64,
) -> Result<(), Violation> {
    let check = Check::new(workload, pool, schedule);
    check.one_outcome_each()?;
    check.abandoned_runs()?;
    check.abandons_at_most(share)
}

struct Check<'a> {
    workload: &'a Workload,
    pool: &'a Pool,
    schedule: &'a Schedule,
    outcomes: &'a [Outcome],
    abandoned: &'a [AbandonedRun],
}

impl<'a> Check<'a> {
    fn new(workload: &'a Workload, pool: &'a Pool, schedule: &'a Schedule) -> Self {
        Self {
            workload,
            pool,
            schedule,
            outcomes: schedule.outcomes(),
            abandoned: schedule.abandoned(),
        }
    }

    fn jobs(&self) -> impl Iterator<Item = (JobId, &Job, &Outcome)> {
        let pairs = self.workload.jobs().iter().zip(self.outcomes);
        pairs.zip(0..).map(|((job, outcome), id)| (JobId(id), job, outcome))
    }

    /// A time as the source of the jobs would show it.
    fn shown(&self, time: f64) -> f64 {
        self.workload.origin() + time
    }

    fn slack(&self, time: f64) -> f64 {
        TIME_TOLERANCE * time.abs() + 2.0 * f64::EPSILON * self.workload.origin().abs()
    }

    fn fail(&self, job: JobId, fault: Fault, problem: &str) -> Result<(), Violation> {
        Err(Violation { job, fault, message: format!("job {:?} {problem}", self.workload.id(job)) })
    }

    fn one_outcome_each(&self) -> Result<(), Violation> {
        let (jobs, outcomes) = (self.workload.jobs().len(), self.outcomes.len());
        if outcomes < jobs {
            return self.fail(
                JobId(outcomes as u64),
                Fault::Missing,
                "is missing from the schedule",
            );
        }
        if outcomes > jobs {
            let message = format!("the schedule has {outcomes} outcomes for {jobs} jobs");
            return Err(Violation { job: JobId(jobs as u64), fault: Fault::Unknown, message });
        }
        Ok(())
    }

    fn one_job(
        &self,
        id: JobId,
        job: &Job,
        outcome: &Outcome,
        machines: &[MachineId],
    ) -> Result<(), Violation> {
        let end = outcome.end();
        let (verb, begin) = outcome.run().map_or(("leaves", end), |(_, start)| ("starts", start));
        if !(begin.is_finite() && end.is_finite() && begin <= end) {
            let problem = format!("cannot run from {} to {}", self.shown(begin), self.shown(end));
            return self.fail(id, Fault::ImpossibleTime, &problem);
        }
        if begin < job.release() - self.slack(begin) {
            let (begin, release) = (self.shown(begin), self.shown(job.release()));
            return self.fail(
                id,
                Fault::Early,
                &format!("{verb} at {begin}, before its release at {release}"),
            );
        }
        let completed = outcome.status() == Status::Completed;
        let Some((_, start)) = outcome.run() else {
            return if completed {
                self.fail(id, Fault::NoMachine, "is completed on no machine")
            } else {
                Ok(())
            };
        };
        self.machines_suit(id, job, machines)?;
        // The pool's machines are numbered fastest first.
        let machine = machines.iter().map(|machine| machine.index()).max().unwrap_or(0);
        let speed = self.pool.speeds()[machine];
        let (ran, needed) = (end - start, job.size() / speed);
        let slack = self.slack(start.abs().max(end.abs())) + AMOUNT_TOLERANCE * needed;
        let (fault, how) = if completed && ran < needed - slack {
            (Fault::ShortRun, "short")
        } else if ran > needed + slack {
            (Fault::LongRun, "long")
        } else {
            return Ok(());
        };
        self.fail(
            id,
            fault,
            &format!("runs too {how}: {ran} on machine {machine}, where it needs {needed}"),
        )
    }

    fn no_overlap(&self) -> Result<(), Violation> {
        let mut runs: Vec<_> = self
            .jobs()
            .filter_map(|(id, _, outcome)| Some((id, outcome.run()?.1, outcome.end())))
            .flat_map(|(id, start, end)| {
                self.schedule.machines(id).iter().map(move |&machine| (machine, start, end, id))
            })
            .chain(self.abandoned.iter().map(|run| (run.machine, run.start, run.end, run.job)))
            .collect();
        runs.sort_unstable_by(|a, b| {
            a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)).then(a.2.total_cmp(&b.2))
        });
        for (&(machine, _, end, holder), &(next_machine, start, _, id)) in
            runs.iter().zip(runs.iter().skip(1))
        {
            if machine == next_machine && start < end - self.slack(end) {
                let problem = format!(
                    "overlaps job {:?} on machine {}: it starts at {}, and that one ends at {}",
                    self.workload.id(holder),
                    machine.0,
                    self.shown(start),
                    self.shown(end),
                );
                return self.fail(id, Fault::Overlap(holder), &problem);
            }
        }
        Ok(())
    }

    fn within(&self, budget: Budget) -> Result<(), Violation> {
        let is_rejected = |outcome: &Outcome| matches!(outcome.status(), Status::Rejected(_));
        let mut rejections: Vec<_> =
            self.jobs().filter(|(_, _, outcome)| is_rejected(outcome)).collect();
        rejections.sort_by(|a, b| a.2.end().total_cmp(&b.2.end()));
        let mut arrivals = self.workload.jobs().iter().peekable();
        let (mut arrived, mut lost) = (Amount::default(), Amount::default());
        for (id, job, outcome) in rejections {
            let now = outcome.end();
            while let Some(arrival) =
                arrivals.next_if(|next| next.release() <= now + self.slack(now))
            {
                arrived += arrival.into();
            }
            let is_exempt =
                matches!(outcome.status(), Status::Rejected(reason) if reason.is_the_guards());
            lost += Amount { weight: job.weight(), work: if is_exempt { 0.0 } else { job.work() } };
            for (fault, name, lost, allowed) in [
                (Fault::WeightOverdrawn, "weight", lost.weight, budget.weight() * arrived.weight),
                (Fault::WorkOverdrawn, "work", lost.work, budget.work() * arrived.work),
            ] {
                if lost > allowed * (1.0 + AMOUNT_TOLERANCE) {
                    let now = self.shown(now);
                    let problem = format!(
                        "overdraws the {name} budget at {now}: {lost} rejected, {allowed} allowed"
                    );
                    return self.fail(id, fault, &problem);
                }
            }
        }
        Ok(())
    }
}
