//! The checks of abandoned runs.

use super::{AMOUNT_TOLERANCE, Check, Fault, Violation};
use crate::model::{AbandonedRun, JobId, MachineId, Outcome, Status};

impl Check<'_> {
    /// Each is a legal part of a run, and a job's runs follow each other.
    pub(super) fn abandoned_runs(&self) -> Result<(), Violation> {
        for run in self.abandoned {
            let Some(job) = self.workload.jobs().get(run.job.index()) else {
                let message = format!(
                    "an abandoned run is of a job that the workload lacks: number {}",
                    run.job.0
                );
                return Err(Violation { job: run.job, fault: Fault::Unknown, message });
            };
            let as_outcome = Outcome::ran(Status::Cancelled, run.machine, run.start, run.end);
            self.one_job(run.job, job, &as_outcome, &[run.machine]).map_err(|violation| {
                Violation { message: format!("in an abandoned run, {violation}"), ..violation }
            })?;
        }
        let mut runs: Vec<&AbandonedRun> = self.abandoned.iter().collect();
        runs.sort_by(|a, b| {
            a.job.cmp(&b.job).then(a.start.total_cmp(&b.start)).then(a.end.total_cmp(&b.end))
        });
        for (position, run) in runs.iter().enumerate() {
            let outcome = &self.outcomes[run.job.index()];
            let last = outcome.run().map_or(outcome.end(), |(_, start)| start);
            let next = runs.get(position + 1).filter(|next| next.job == run.job);
            let follows_at = next.map_or(last, |next| next.start);
            if follows_at < run.end - self.slack(run.end) {
                let problem = format!(
                    "has an abandoned run until {}, but runs again or leaves at {}",
                    self.shown(run.end),
                    self.shown(follows_at),
                );
                return self.fail(run.job, Fault::OutOfTurn, &problem);
            }
        }
        Ok(())
    }

    pub(super) fn abandons_at_most(&self, share: f64) -> Result<(), Violation> {
        if self.abandoned.is_empty() {
            return Ok(());
        }
        // Each is a time, the change in the speed at work, and a job with the work that it loses.
        let mut changes = Vec::new();
        let mut add = |machine: MachineId, start: f64, end: f64, loser: Option<JobId>| {
            let speed = self.pool.speeds().get(machine.index()).copied().unwrap_or(0.0);
            changes.push((start, speed, None));
            changes.push((end, -speed, loser.map(|job| (job, (end - start) * speed))));
        };
        for (id, _, outcome) in self.jobs() {
            let machines = self.schedule.machines(id);
            if let Some(((_, start), &slowest)) = outcome.run().zip(machines.iter().max()) {
                machines.iter().for_each(|_| add(slowest, start, outcome.end(), None));
            }
        }
        self.abandoned.iter().for_each(|run| add(run.machine, run.start, run.end, Some(run.job)));
        changes.sort_by(|a, b| a.0.total_cmp(&b.0));

        let (mut now, mut rate, mut done, mut lost) = (0.0, 0.0, 0.0, 0.0);
        let mut rounding = 0.0;
        for (time, change, loss) in changes {
            done += rate * (time - now);
            (now, rate) = (time, rate + change);
            let Some((job, work)) = loss else { continue };
            lost += work;
            rounding += self.slack(now) * change.abs();
            if lost > share * done * (1.0 + AMOUNT_TOLERANCE) + rounding {
                let (now, allowed) = (self.shown(now), share * done);
                let problem = format!(
                    "is restarted at {now}, which makes {lost} of work abandoned, \
                     where {allowed} is allowed"
                );
                return self.fail(job, Fault::TooMuchAbandoned, &problem);
            }
        }
        Ok(())
    }
}
