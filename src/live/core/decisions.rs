//! Asking the policy, and carrying out what it decides.

use anyhow::{Context, Result, anyhow, bail};

use super::Core;
use super::attempts::Attempt;
use super::diversions::Filter;
use super::jobs::{Stage, number};
use super::protocol::Effect;
use crate::live::job::{Number, State};
use crate::live::record::{AttemptRecord, Write};
use crate::model::{JobId, MachineId, Reason};
use crate::policy::{Decision, PolicyError};
use crate::wording::{self, counted, duration};

/// For how many seconds runs that were given up together are waited for. In a simulation they stop
/// at one instant. Told of one alone, a policy might give its slot straight back to the same job.
const RESTART_WAIT: f64 = 0.1;

impl Core {
    /// Says whether a job was diverted, which leaves the policy a slot to decide about again.
    pub(super) fn ask_policy(&mut self) -> Result<bool> {
        let decisions = match self.cx.scheduler.decide(self.cx.now) {
            Ok(decisions) => decisions.to_vec(),
            Err(error) => return Err(self.describe(error)),
        };
        let restarts = self.cx.scheduler.restarts().to_vec();
        let mut has_diverted = false;
        for decision in decisions {
            match decision {
                Decision::Start { job, machine } => has_diverted |= !self.start(job, machine)?,
                Decision::Reject { job, reason } => self.reject(number(job), reason)?,
            }
        }
        self.restarting_until = (restarts.len() > 1).then_some(self.cx.now + RESTART_WAIT);
        restarts.into_iter().try_for_each(|restart| self.preempt(restart.machine))?;
        Ok(has_diverted)
    }

    fn describe(&self, error: PolicyError) -> anyhow::Error {
        match error.job().and_then(|job| self.jobs.get(number(job))) {
            Some((task, _)) => anyhow!("job {:?} {error}", task.id),
            None => error.into(),
        }
    }

    /// Says whether the job did start.
    fn start(&mut self, arrival: JobId, machine: MachineId) -> Result<bool> {
        let Self { jobs, slots, attempts, cx, .. } = self;
        let job = number(arrival);
        if jobs.stage(job) != Some(Stage::Queued(arrival)) {
            bail!("the policy started a job that was not waiting");
        }
        let (serial, started, now) = (attempts.next_serial(), cx.now, cx.now);
        let (width, filter) = (jobs.task(job).slots, Filter::of(jobs.task(job), slots));
        let machines =
            if width > 1 { cx.scheduler.machines_of(machine).to_vec() } else { vec![machine] };
        let occupy =
            |&id: &MachineId| slots.occupy(id, serial, width > 1, |it| filter.excludes(it));
        let held: Vec<_> = machines.iter().map(occupy).collect::<Result<_>>()?;
        if let Some(&unsuitable) = held.iter().find(|&&it| filter.excludes(slots.get(it))) {
            cx.scheduler.ended(now, machine);
            held.iter().try_for_each(|&slot| slots.vacate(slot, cx))?;
            self.diversions.divert(jobs.task_mut(job), filter, slots.get(unsuitable), slots, cx);
            jobs.set_stage(job, Stage::Diverted);
            return Ok(false);
        }
        let slot = slots.get(held[0]);
        let speed = slot.machine.speed();
        jobs.set_stage(job, Stage::Running(serial));
        let (others, task) = (jobs.counts().queued, jobs.task_mut(job));
        self.samples.estimate(task, cx)?;
        let attempt = task.progress.attempts + 1;
        (task.progress.attempt, task.progress.attempts) = (Some(attempt), attempt);
        (task.progress.state, task.passed_over) = (State::Running, 0);
        cx.trace(|| {
            let ahead = match others {
                0 => "no other job waits".to_owned(),
                others => format!("the policy ranks it before {}", counted(others, "other job")),
            };
            format!(
                "job {:?} starts on {}: {ahead}; it has weight {}, has waited {} and should take {}",
                task.id,
                held.iter().map(|&it| &*slots.get(it).name).collect::<Vec<_>>().join(", "),
                wording::number(task.weight),
                duration(now - task.progress.release),
                duration(task.progress.estimate.unwrap_or(0.0) / speed),
            )
        });
        let remote = slot.place.remote().map(|(session, index)| (session.to_owned(), index));
        let others = held[1..].iter().map(|&it| slots.get(it));
        let others = others.map(|it| (it.row, it.place.remote().map_or(0, |it| it.1))).collect();
        let (machine, rest) = (slot.row, AttemptRecord::default());
        let record =
            AttemptRecord { job, attempt, serial, machine, remote, started, others, ..rest };
        cx.write(Write::Attempt(Box::new(record.clone())));
        cx.write(task.saved());
        cx.act(Effect::Start(slots.launch(&record, &held)));
        attempts.insert(Attempt::new(record, held, speed, Some(arrival)));
        Ok(true)
    }

    fn reject(&mut self, job: Number, reason: Reason) -> Result<()> {
        self.cx.save_ledger_within(0.0);
        let stage = self.jobs.stage(job).context("the policy rejected a job that it lacked")?;
        let task = self.jobs.task_mut(job);
        // The policy takes a cancelled job for running until its processes are gone.
        if task.progress.state.is_final() {
            return Ok(());
        }
        self.cx.trace(|| {
            format!("job {:?} is rejected, within the budget: {}", task.id, reason.name())
        });
        if let Stage::Queued(_) = stage {
            self.samples.estimate(task, &self.cx)?;
            // The policy has dropped the job already, and must not be told that it was withdrawn.
            self.jobs.set_stage(job, Stage::SetAside);
        }
        self.remove(job, State::Rejected, Some(reason.name().to_owned()));
        Ok(())
    }

    /// Stops the run on a machine, which the policy has given up so as to run its job again.
    fn preempt(&mut self, machine: MachineId) -> Result<()> {
        let serial = self
            .slots
            .get(self.slots.find(machine)?)
            .attempt
            .context("the policy restarted no job")?;
        let cx = &mut self.cx;
        if let Some(open) = self.attempts.get_mut(serial).filter(|open| !open.is_stopping) {
            open.record.abandoned = Some(cx.now);
            let task = self.jobs.task_mut(open.record.job);
            task.progress.restarts += 1;
            cx.trace(|| {
                format!("job {:?} is stopped, to run again: the policy needs its slot", task.id)
            });
            cx.write(Write::Attempt(Box::new(open.record.clone())));
            cx.write(task.saved());
            open.stop(cx);
        }
        cx.save_ledger_within(0.0);
        Ok(())
    }
}
