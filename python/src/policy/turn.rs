//! What a Python policy sees and does. Each decision is checked as it is made, so that a traceback
//! ends at the line that made it.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use flowtime::model::{JobId, MachineId, Reason};
use flowtime::policy::{Decisions, Event};
use pyo3::prelude::*;

use super::loan::Loan;
use super::records::{Job, Machine, Running};
use crate::errors::PolicyError;

/// The other reasons belong to the policies with a theorem, and the verifier treats some apart.
const REASONS: [Reason; 5] =
    [Reason::Late, Reason::Overload, Reason::CutOff, Reason::Expired, Reason::Unstated];

/// What a policy sees and does when it decides. It is of use only inside `Policy.decide`.
///
/// Each list is made anew when it is asked for, and shows the decisions made so far.
#[pyclass(module = "flowtime")]
pub struct Turn {
    /// The time, in seconds.
    #[pyo3(get)]
    pub(super) now: f64,
    waiting: BTreeMap<JobId, Py<Job>>,
    machines: BTreeMap<Rank, Py<Machine>>,
    ranks: HashMap<MachineId, Rank>,
    idle: BTreeSet<Rank>,
    running: BTreeMap<MachineId, Py<Running>>,
    /// Where each running job is, unless it has been rejected.
    places: HashMap<JobId, MachineId>,
    may_cut_off: bool,
    loan: Loan,
}

/// Orders machines fastest first: speeds are positive, so their inverted bits fall as they rise.
type Rank = (u64, MachineId);

/// An event that a policy has a method for.
pub enum Notification {
    Arrived(Py<Job>),
    Withdrawn(Py<Job>),
    Ended(Py<Job>, Py<Machine>),
}

#[pymethods]
impl Turn {
    /// The jobs that wait, earliest first.
    #[getter]
    fn waiting(&self, py: Python<'_>) -> Vec<Py<Job>> {
        self.waiting.values().map(|job| job.clone_ref(py)).collect()
    }

    /// The machines that are free, fastest first.
    #[getter]
    fn idle(&self, py: Python<'_>) -> Vec<Py<Machine>> {
        self.idle.iter().map(|rank| self.machines[rank].clone_ref(py)).collect()
    }

    /// All the machines, fastest first.
    #[getter]
    fn machines(&self, py: Python<'_>) -> Vec<Py<Machine>> {
        self.machines.values().map(|machine| machine.clone_ref(py)).collect()
    }

    /// The jobs that run and have not been rejected, by machine.
    #[getter]
    fn running(&self, py: Python<'_>) -> Vec<Py<Running>> {
        let stands = |run: &&Py<Running>| self.places.contains_key(&run.get().job.get().id);
        self.running.values().filter(stands).map(|run| run.clone_ref(py)).collect()
    }

    /// How much more weight the budget allows to be rejected now.
    #[getter]
    fn weight_left(&self) -> PyResult<f64> {
        self.act(|decisions| decisions.ledger().left().weight)
    }

    /// How much more work the budget allows to be rejected now.
    #[getter]
    fn work_left(&self) -> PyResult<f64> {
        self.act(|decisions| decisions.ledger().left().work)
    }

    /// Start a waiting job on a free machine.
    fn start(&mut self, job: &Bound<'_, Job>, machine: &Bound<'_, Machine>) -> PyResult<()> {
        let (py, id, on) = (job.py(), job.get().id, machine.get().id);
        let Some(job) = self.waiting.get(&id) else {
            return Err(PolicyError::new_err(format!("{job:?} cannot start: it is not waiting")));
        };
        let Some(&rank) = self.ranks.get(&on).filter(|rank| self.idle.contains(rank)) else {
            return Err(PolicyError::new_err(format!("{machine:?} is not free")));
        };
        let (job, machine) = (job.clone_ref(py), self.machines[&rank].clone_ref(py));
        let run = Py::new(py, Running { job, machine, start: self.now })?;
        self.act(|decisions| decisions.start(id, on))?;
        self.waiting.remove(&id);
        self.idle.remove(&rank);
        self.running.insert(on, run);
        self.places.insert(id, on);
        Ok(())
    }

    /// Reject a waiting or running job if the budget allows, and return whether it did.
    ///
    /// A running job is rejected only where cut-offs are allowed, and its machine is free at the
    /// next turn. `reason` goes into the schedule: "late", "overload", "cut_off" or "expired".
    #[pyo3(signature = (job, reason = "unstated"))]
    fn reject(&mut self, job: &Bound<'_, Job>, reason: &str) -> PyResult<bool> {
        let id = job.get().id;
        let reason = REASONS.into_iter().find(|known| known.name() == reason).ok_or_else(|| {
            let known = REASONS.map(Reason::name).join(", ");
            PolicyError::new_err(format!("there is no reason {reason:?}; choose from {known}"))
        })?;
        // The ledger is charged for the job that we were told of, whatever object stands for it.
        let told = match (self.waiting.get(&id), self.places.get(&id)) {
            (Some(waiting), _) => waiting.get().told,
            (_, Some(_)) if !self.may_cut_off => return Ok(false),
            (_, Some(machine)) => self.running[machine].get().job.get().told,
            (None, None) => {
                let problem = format!("{job:?} cannot be rejected: it neither waits nor runs");
                return Err(PolicyError::new_err(problem));
            }
        };
        let is_allowed = self.act(|decisions| decisions.reject(id, &told, reason))?;
        if is_allowed {
            self.waiting.remove(&id);
            self.places.remove(&id);
        }
        Ok(is_allowed)
    }

    /// Stop a machine's job to run it again from its beginning, and return whether that was allowed.
    ///
    /// It needs the option `restart`. At the next turn the machine is free and the job waits again.
    fn restart(&self, machine: &Machine) -> PyResult<bool> {
        self.act(|decisions| decisions.restart(machine.id))
    }

    /// Ask for a turn at a later time, if nothing happens first. It holds until the next turn.
    fn wake_at(&self, time: f64) -> PyResult<()> {
        if !(time > self.now && time.is_finite()) {
            let now = self.now;
            let problem = format!("wake_at() needs a finite time after {now:?}, not {time:?}");
            return Err(PolicyError::new_err(problem));
        }
        self.act(|decisions| decisions.wake_at(time))
    }

    /// Return a job's likely size by all that has been learned, which may be more than `Job.size`
    /// knew. Unless sizes are being learned, the two are the same.
    fn estimate(&self, job: &Job) -> PyResult<f64> {
        self.act(|decisions| decisions.estimate(job.id, &job.told))
    }

    fn __repr__(&self) -> String {
        let (waiting, running, idle) = (self.waiting.len(), self.places.len(), self.idle.len());
        format!("<Turn at {:?}: {waiting} waiting, {running} running, {idle} idle>", self.now)
    }
}

impl Turn {
    pub(super) fn new(loan: Loan, may_cut_off: bool) -> Self {
        Self {
            now: 0.0,
            waiting: BTreeMap::new(),
            machines: BTreeMap::new(),
            ranks: HashMap::new(),
            idle: BTreeSet::new(),
            running: BTreeMap::new(),
            places: HashMap::new(),
            may_cut_off,
            loan,
        }
    }

    pub(super) fn observe(
        &mut self,
        py: Python<'_>,
        event: Event,
    ) -> PyResult<Option<Notification>> {
        Ok(match event {
            Event::Arrived(id, told) => {
                let job = Py::new(py, Job { id, told })?;
                self.waiting.insert(id, job.clone_ref(py));
                Some(Notification::Arrived(job))
            }
            Event::Withdrawn(id) => self.waiting.remove(&id).map(Notification::Withdrawn),
            Event::Ended(id) => {
                self.idle.extend(self.ranks.get(&id));
                self.end_run(py, id)
            }
            Event::Joined(id, speed) => {
                let rank = (!speed.to_bits(), id);
                self.machines.insert(rank, Py::new(py, Machine { id, speed })?);
                self.ranks.insert(id, rank);
                self.idle.insert(rank);
                None
            }
            Event::Left(id) => {
                if let Some(rank) = self.ranks.remove(&id) {
                    self.machines.remove(&rank);
                    self.idle.remove(&rank);
                }
                self.end_run(py, id)
            }
            _ => None,
        })
    }

    fn end_run(&mut self, py: Python<'_>, machine: MachineId) -> Option<Notification> {
        let run = self.running.remove(&machine)?;
        let Running { job, machine, .. } = run.get();
        self.places.remove(&job.get().id);
        Some(Notification::Ended(job.clone_ref(py), machine.clone_ref(py)))
    }

    fn act<T>(&self, act: impl FnOnce(&mut Decisions<'_>) -> T) -> PyResult<T> {
        let over = || PolicyError::new_err("a Turn can be used only inside Policy.decide()");
        self.loan.with(act).ok_or_else(over)
    }
}
