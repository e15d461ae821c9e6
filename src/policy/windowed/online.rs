//! The online algorithms: B (section 4), which is given F, and D (section 5.2), which guesses it.

use std::cell::OnceCell;
use std::collections::HashMap;

use super::Window;
use super::algorithm1_rejection::Counts;
use super::algorithm3_assignment::{Assignee, Assignment};
use super::algorithm4_machines::Machine;
use super::held::{Held, Line, Withdrawn};
use crate::model::{Job, JobId, MachineId, Reason};
use crate::policy::{Decisions, Event, Hold, Policy, PolicyError, Settings, Wait};

/// The multiple of Algorithm 1's rate at which each machine rejects again: Algorithm 4, line 5.
const SECOND_RATE_OF_B: u64 = 2;
/// The same for D: section 5.2.
const SECOND_RATE_OF_D: u64 = 3;

pub(super) struct Online {
    assignment: Assignment,
    /// Jobs that came since the last decision. The windows that end now must close without them.
    arrivals: Line,
    /// The earliest time since the last decision that called for another.
    decision_due: f64,
    pool_changed: bool,
    cluster: Cluster,
}

/// The machines, and what they do with the jobs that they are given.
struct Cluster {
    /// By number. `None` for one that is not in the pool.
    machines: Vec<Option<Machine>>,
    /// The machines that came free or were given jobs since the last decision.
    stirred: Vec<MachineId>,
    withdrawn: Withdrawn,
    /// The number of withdrawn jobs at which it pays to clear them out of every line.
    sweep_at: usize,
    /// Where each queued job is. It is built when somebody asks, as most runs never do.
    whereabouts: OnceCell<HashMap<JobId, MachineId>>,
    q: u64,
    second_rate: u64,
    may_cut_off: bool,
    /// Whether all has gone as Theorems 10 and 14 assume.
    as_in_the_proof: bool,
}

impl Online {
    pub(super) fn new(settings: &Settings) -> Self {
        let epsilon = settings.epsilon.unwrap_or_default();
        let cluster = Cluster {
            machines: Vec::new(),
            stirred: Vec::new(),
            withdrawn: Withdrawn::default(),
            sweep_at: 0,
            whereabouts: OnceCell::new(),
            q: epsilon.denominator().into(),
            second_rate: settings.optimum.map_or(SECOND_RATE_OF_D, |_| SECOND_RATE_OF_B),
            may_cut_off: settings.cut_off,
            as_in_the_proof: settings.cut_off,
        };
        Self {
            assignment: Assignment::new(epsilon, settings.optimum),
            arrivals: Line::new(),
            decision_due: f64::INFINITY,
            pool_changed: false,
            cluster,
        }
    }

    /// The proof has no room for delays: an overrun, a late timer or a job that comes back.
    fn expect_by(&mut self, due: f64, now: f64) {
        self.cluster.as_in_the_proof &= now <= due + 2.0 * self.assignment.grid().slack(now);
    }

    fn ended(&mut self, now: f64, id: MachineId) {
        let Some(machine) = self.cluster.machine(id) else { return };
        let due = machine.due().unwrap_or(now);
        machine.set_free();
        self.cluster.stirred.push(id);
        self.expect_by(due, now);
    }

    fn joined(&mut self, id: MachineId, speed: f64) {
        self.left(id);
        if self.cluster.machines.len() <= id.index() {
            self.cluster.machines.resize_with(id.index() + 1, || None);
        }
        self.cluster.machines[id.index()] = Some(Machine::new(speed));
        self.pool_changed = true;
    }

    /// The jobs in its queue count as released again.
    fn left(&mut self, id: MachineId) {
        let Some(machine) = self.cluster.machines.get_mut(id.index()).and_then(Option::take) else {
            return;
        };
        self.arrivals.extend(machine.queued());
        self.assignment.forget(id);
        self.cluster.whereabouts.take();
        self.cluster.as_in_the_proof = false;
        self.pool_changed = true;
    }

    /// Now and then it sweeps every line, so that memory follows the jobs that still wait.
    fn withdrawn(&mut self, id: JobId) {
        let Cluster { machines, withdrawn, sweep_at, .. } = &mut self.cluster;
        withdrawn.insert(id);
        if withdrawn.len() < *sweep_at {
            return;
        }
        *sweep_at = machines.len();
        let queues = machines.iter_mut().flatten().flat_map(Machine::lines);
        for line in queues.chain(self.assignment.lines()).chain([&mut self.arrivals]) {
            withdrawn.drop_from(line);
            *sweep_at += line.len() / 2;
        }
        *withdrawn = Withdrawn::default();
    }
}

impl Policy for Online {
    fn observe(&mut self, now: f64, event: Event) {
        match event {
            Event::Arrived(id, job) => {
                self.arrivals.push_back(Held::new(id, &job));
                self.decision_due = self.decision_due.min(job.release());
            }
            Event::Ended(machine) => self.ended(now, machine),
            Event::Withdrawn(id) => self.withdrawn(id),
            Event::Joined(machine, speed) => self.joined(machine, speed),
            Event::Located { .. } => {}
            Event::Left(machine) => self.left(machine),
        }
    }

    fn decide(&mut self, now: f64, decisions: &mut Decisions<'_>) -> Result<(), PolicyError> {
        self.expect_by(self.decision_due, now);
        if std::mem::take(&mut self.pool_changed) {
            self.assignment.set_machines(self.cluster.present().map(|(id, one)| (id, one.speed())));
        }
        let slack = self.assignment.grid().slack(now);
        let mut instant = Instant { now, slack, cluster: &mut self.cluster, decisions };
        if !self.assignment.advance(now, &mut self.arrivals, &mut instant)? {
            return Ok(());
        }
        instant.start_jobs();
        self.decision_due = self.assignment.next_end().unwrap_or(f64::INFINITY);
        if self.decision_due.is_finite() {
            decisions.wake_at(self.decision_due);
        }
        Ok(())
    }

    fn guess(&self) -> Option<f64> {
        Some(self.assignment.grid().guess).filter(|&guess| guess > 0.0)
    }

    /// F/ε⁸ by Theorems 10 and 14, and another 1/ε for the rounding of weights.
    fn guarantee(&self) -> Option<f64> {
        let guess = self.guess().filter(|_| self.cluster.as_in_the_proof)?;
        Some(guess * (self.cluster.q as f64).powi(9))
    }

    fn why_waiting(&self, now: f64, id: JobId, job: &Job) -> Wait {
        if let Some(&machine) = self.cluster.whereabouts().get(&id) {
            return Wait::Machine(machine);
        }
        let end = self.assignment.end_for(job.weight()).filter(|&end| end >= now);
        end.map_or(Wait::Turn, |until| Wait::Window { until })
    }

    fn why_idle(&self, _now: f64, machine: MachineId) -> Option<Hold> {
        let machine = self.cluster.machines.get(machine.index())?.as_ref()?;
        machine.due().is_none().then_some(Hold::NothingPlaced)
    }
}

impl Cluster {
    fn machine(&mut self, id: MachineId) -> Option<&mut Machine> {
        self.machines.get_mut(id.index())?.as_mut()
    }

    fn present(&self) -> impl Iterator<Item = (MachineId, &Machine)> {
        let numbered = self.machines.iter().zip(0..);
        numbered.filter_map(|(machine, number)| Some((MachineId(number), machine.as_ref()?)))
    }

    fn whereabouts(&self) -> &HashMap<JobId, MachineId> {
        self.whereabouts.get_or_init(|| {
            self.present().flat_map(|(id, one)| one.queued().map(move |job| (job.id, id))).collect()
        })
    }
}

/// The cluster during one decision.
struct Instant<'a, 'b> {
    now: f64,
    slack: f64,
    cluster: &'a mut Cluster,
    decisions: &'a mut Decisions<'b>,
}

impl Instant<'_, '_> {
    fn start_jobs(&mut self) {
        let Cluster { machines, stirred, withdrawn, .. } = self.cluster;
        for id in stirred.drain(..) {
            if let Some(machine) = &mut machines[id.index()]
                && let Some(job) = machine.start_next(self.now, withdrawn)
            {
                self.decisions.start(job.id, id);
            }
        }
    }
}

fn reject(decisions: &mut Decisions<'_>, job: Held, reason: Reason) {
    decisions.reject_outside_budget(job.id, &job.as_charged(), reason);
}

const IN_THE_POOL: &str = "jobs are placed only on machines of the pool";

impl Assignee for Instant<'_, '_> {
    fn review(&mut self, jobs: &mut Line) {
        self.cluster.withdrawn.drop_from(jobs);
    }

    fn rejected(&mut self, _window: &Window, job: Held) {
        reject(self.decisions, job, Reason::LongestInWindow);
    }

    fn placed(&mut self, window: &Window, job: Held, machine: MachineId) {
        self.cluster.machine(machine).expect(IN_THE_POOL).enqueue(window.class, job);
    }

    fn filled(&mut self, window: &Window, id: MachineId, counts: Counts) {
        let Self { now, slack, ref mut cluster, ref mut decisions } = *self;
        let Cluster { q, second_rate, may_cut_off, .. } = **cluster;
        cluster.stirred.push(id);
        cluster.whereabouts.take();
        // In a window too short to measure, rounding alone can pass the bound.
        cluster.as_in_the_proof &= window.start < window.end || window.guess == 0.0;

        let machine = cluster.machine(id).expect(IN_THE_POOL);
        let count = counts.to_reject(second_rate, q);
        machine.reject_again(window.class, counts.own as usize, count, |job| {
            reject(decisions, job, Reason::LongestOnMachine);
        });
        // Ends come first at an instant, even one that rounding has put a little later.
        let is_ending = machine.due().is_some_and(|due| now < due && due <= now + slack);
        let joined = counts.own.saturating_sub(count as u64);
        if may_cut_off
            && !is_ending
            && let Some(job) = machine.cut_off(now, window.class, joined, q)
        {
            reject(decisions, job, Reason::CutOff);
        }
    }
}
