//! What the end of an attempt means for its job, its slots and the scheduler.

use anyhow::Result;

use super::Core;
use super::attempts::Attempt;
use super::jobs::Stage;
use super::protocol::{Notice, SlotId};
use crate::live::job::{Ending, Number, Report, State};
use crate::model::JobId;
use crate::wording::{counted, duration};

/// A back-off doubles until it is this many seconds.
const MAX_BACKOFF: f64 = 600.0;
/// For how many seconds the journal may lack work that was done. Losing that in a crash only makes
/// the budgets smaller, and waiting saves a page in most commits.
const LEDGER_LAG: f64 = 1.0;

impl Core {
    /// The one way in which an attempt ends: by its runner's word, with its worker, or with the
    /// dispatcher that started it.
    pub(super) fn end_attempt(&mut self, mut report: Report) -> Result<()> {
        let Some(open) = self.attempts.remove(report.serial) else { return Ok(()) };
        self.interpret(&open, &mut report.ending);
        let (job, now) = (open.record.job, self.cx.now);
        let task = self.jobs.task(job);
        let (state, losses) = (task.progress.state, task.progress.losses);
        // A rejection must not be dated before the arrivals that paid for it.
        let end = if state == State::Rejected { now } else { open.end(&report, now) };
        self.cx.trace(|| {
            let took = duration(end - open.record.started);
            format!("job {:?} ends after {took}: {}", task.id, report.ending)
        });
        self.cx.write(open.closed(&report, end));
        self.cx.save_ledger_within(LEDGER_LAG);
        let verdict = if state.is_final() { Some(state) } else { report.ending.verdict() };
        let queued = self.tell_scheduler(&open, verdict, end)?;
        self.judge_slots(&open, verdict);
        open.slots.iter().try_for_each(|&slot| self.slots.vacate(slot, &mut self.cx))?;
        let is_loss = open.is_loss(&report);
        match verdict {
            _ if state.is_final() => self.finish(job, end),
            Some(State::Completed) => self.conclude(job, State::Completed, report.remark(), end),
            Some(_) => self.fail(job, &report.ending, end),
            None if is_loss && losses >= self.config.lost_retries => {
                // If the policy has taken it back, it is thus withdrawn.
                queued.into_iter().for_each(|id| self.jobs.set_stage(job, Stage::Queued(id)));
                self.conclude(job, State::Failed, report.remark(), end);
            }
            None => {
                let progress = &mut self.jobs.task_mut(job).progress;
                progress.losses += u32::from(is_loss);
                let stage = queued.map_or(Stage::Due(progress.release), Stage::Queued);
                self.requeue(job, stage);
            }
        }
        Ok(())
    }

    /// Corrects an ending by what only the dispatcher knows, and heeds a fault of its runner.
    fn interpret(&mut self, open: &Attempt, ending: &mut Ending) {
        let had_signal = open.is_local() && self.lifecycle.was_just_terminated(self.cx.now);
        match (&*ending, open.passed_limit, &open.record.remote) {
            (_, Some(limit), _) => *ending = Ending::OutputLimit(limit),
            (Ending::Exited(1..) | Ending::Signalled(_), ..) if had_signal => {
                *ending = Ending::Interrupted;
            }
            (Ending::Fault(cause), _, None) => self.lifecycle.fault = Some(cause.clone()),
            (Ending::Fault(cause), _, Some((session, _))) => {
                self.workers.drain_faulty(session, cause, &mut self.slots, &mut self.cx);
            }
            _ => {}
        }
    }

    /// Frees the attempt's machines, with a sample of its job's size if there is one. Gives the
    /// job's id if the scheduler has thereby taken it back.
    fn tell_scheduler(
        &mut self,
        open: &Attempt,
        verdict: Option<State>,
        end: f64,
    ) -> Result<Option<JobId>> {
        let cx = &mut self.cx;
        let offered = open
            .slots
            .first()
            .map(|&it| self.slots.get(it))
            .filter(|it| it.is_offered)
            .map(|it| it.id);
        if verdict == Some(State::Completed) {
            let task = self.jobs.task(open.record.job);
            let size = (end - open.record.started) * open.speed;
            self.samples.keep(task, size, open.record.serial, cx);
            if let Some(machine) = offered.filter(|_| end == cx.now) {
                cx.scheduler.completed(cx.now, machine);
                return Ok(None);
            }
            // The scheduler did not see the run to its end, so it cannot time it.
            cx.scheduler.recall(&task.job()?, size);
        }
        let Some(machine) = offered else { return Ok(None) };
        if open.is_abandoned() && verdict.is_none() {
            cx.scheduler.abandoned(cx.now, machine);
            return Ok(open.arrival);
        }
        cx.scheduler.ended(cx.now, machine);
        Ok(None)
    }

    /// Notes what a verdict says of the attempt's slots. A failure says nothing where no other slot
    /// could make a difference, and little if the job has failed elsewhere too.
    fn judge_slots(&mut self, open: &Attempt, verdict: Option<State>) {
        let Self { slots, jobs, cx, .. } = self;
        let task = jobs.task_mut(open.record.job);
        if verdict == Some(State::Completed) {
            return open.slots.iter().for_each(|&slot| slots.record_success(slot));
        }
        let may_matter = |&it: &SlotId| task.reads_its_slot || !slots.get(it).is_anonymous(it);
        if verdict != Some(State::Failed) || !open.slots.iter().any(may_matter) {
            return;
        }
        let rows: Vec<_> = open.slots.iter().map(|&slot| slots.get(slot).row).collect();
        let has_failed_elsewhere = task.failed_on.iter().any(|row| !rows.contains(row));
        if !has_failed_elsewhere && slots.with_labels(task.needs).sum::<u32>() > task.slots {
            open.slots.iter().for_each(|&slot| slots.record_failure(slot, cx.now));
        }
        task.failed_on.retain(|row| !rows.contains(row));
        task.failed_on.extend(rows);
        task.failed_on.sort_unstable();
    }

    /// Fails a job, unless it has a retry left.
    fn fail(&mut self, job: Number, ending: &Ending, end: f64) {
        let task = self.jobs.task_mut(job);
        let (failures, retries) = (task.progress.failures, task.retries);
        let retries = retries.unwrap_or(self.config.retries);
        // To write as much again would only fill the disk.
        if failures >= retries || matches!(ending, Ending::OutputLimit(_)) {
            return self.conclude(job, State::Failed, Some(ending.to_string()), end);
        }
        let doubled = self.config.backoff * f64::from(failures.min(64)).exp2();
        let pause = doubled.min(MAX_BACKOFF.max(self.config.backoff));
        let (id, retry, wait) = (&task.id, failures + 1, duration(pause));
        self.cx.note(format!("job {id:?}: {ending}; retry {retry} of {retries} in {wait}"));
        (task.progress.failures, task.progress.not_before) = (retry, Some(end + pause));
        self.requeue(job, Stage::Due(end + pause));
    }

    fn requeue(&mut self, job: Number, stage: Stage) {
        self.jobs.set_stage(job, stage);
        let task = self.jobs.task_mut(job);
        (task.progress.state, task.progress.attempt) = (State::Waiting, None);
        self.cx.write(task.saved());
    }

    /// Gives a waiting or running job a final state. A running one has finished once it has stopped.
    pub(super) fn remove(&mut self, job: Number, state: State, reason: Option<String>) {
        let Some(Stage::Running(serial)) = self.jobs.stage(job) else {
            return self.conclude(job, state, reason, self.cx.now);
        };
        let task = self.jobs.task_mut(job);
        (task.progress.state, task.progress.reason) = (state, reason);
        self.cx.write(task.saved());
        self.attempts.stop(serial, &mut self.cx);
    }

    fn conclude(&mut self, job: Number, state: State, reason: Option<String>, end: f64) {
        let progress = &mut self.jobs.task_mut(job).progress;
        (progress.state, progress.reason) = (state, reason);
        self.finish(job, end);
    }

    /// Lets go of a job that has its final state and no processes, and tells all who care.
    fn finish(&mut self, job: Number, end: f64) {
        let mut finished = vec![job];
        while let Some(job) = finished.pop() {
            let Some(mut task) = self.jobs.remove(job, &mut self.cx) else { continue };
            task.progress.ended = Some(end);
            self.cx.write(task.saved());
            self.cx.out.notices.push(Notice::Finished(job));
            self.tally.count(&task, end);
            self.dependencies.clear(job);
            finished.extend(self.pass_on(&task, end).into_iter().rev());
        }
        let failed = self.tally.finished[&State::Failed];
        if let Some(halt) = self.config.halt.filter(|halt| halt.failures <= failed) {
            let cause = format!("{} failed", counted(failed as usize, "job"));
            self.lifecycle.drain(&cause, &mut self.cx);
            if halt.stops_jobs {
                self.lifecycle.stop_jobs(&mut self.attempts, &mut self.cx);
            }
        }
    }
}
