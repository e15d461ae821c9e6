//! The library's [`Driver`], behind `Executor` and `Pool`.
//!
//! A method that decides also hands over its decisions before it returns. So where the receivers
//! are written in C, a `KeyboardInterrupt` cannot come between the two and lose a job.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, TryLockError};

use flowtime::driver::{self, Action, BackendId, Driver, Health};
use flowtime::model::{Job, JobId, Kind, ModelError};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors;
use crate::machines::Spec;
use crate::options::PolicyOptions;
use crate::policy::Choice;
use crate::work::Halt;

/// Gives each item of work to a backend's receiver, or with a reason to the receiver of rejections.
#[pyclass(frozen, generic, module = "flowtime._native")]
pub struct Dispatcher {
    state: Mutex<State>,
    on_reject: Py<PyAny>,
    on_health: Py<PyAny>,
    halt: Halt,
}

struct State {
    driver: Driver<Payload>,
    receivers: HashMap<BackendId, Py<PyAny>>,
    /// How many jobs with a deadline were rejected, or found the queue full.
    deadlines_refused: u64,
}

struct Payload {
    /// Given up when the job starts, so that no finalizer of the user's runs under a lock.
    item: Option<Py<PyAny>>,
    has_deadline: bool,
}

/// How a run ended. A fault is a failure that counts against the backend.
#[pyclass(frozen, eq, from_py_object, rename_all = "UPPERCASE", module = "flowtime._native")]
#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    Completed,
    Failed,
    Fault,
    Cancelled,
}

/// A job as a caller describes it, checked.
#[pyclass(frozen, module = "flowtime._native")]
pub struct Request(Job);

#[pymethods]
impl Request {
    #[new]
    #[pyo3(signature = (kind, weight = 1.0, deadline = None, size = None, needs = "", slots = 1))]
    fn new(
        kind: &str,
        weight: f64,
        deadline: Option<f64>,
        size: Option<f64>,
        needs: &str,
        slots: u32,
    ) -> PyResult<Self> {
        let job = || -> Result<Job, ModelError> {
            let job = Job::of_unknown_size(0.0, weight)?.with_kind(Kind::named(kind));
            let job = size.map_or(Ok(job), |size| job.with_size(size))?;
            let job = deadline.map_or(Ok(job), |deadline| job.with_deadline(deadline))?;
            job.with_needs(needs.parse()?).with_slots(slots)
        };
        job().map(Self).map_err(errors::input)
    }

    /// Return the same request, of another kind.
    fn of_kind(&self, kind: &str) -> Self {
        Self(self.0.with_kind(Kind::named(kind)))
    }

    /// Whether it has needs or takes several slots.
    #[getter]
    fn is_constrained(&self) -> bool {
        self.0.is_constrained()
    }

    #[getter]
    fn needs(&self) -> Vec<&'static str> {
        self.0.needs().words().collect()
    }

    #[getter]
    fn slots(&self) -> u32 {
        self.0.slots()
    }
}

#[pymethods]
impl Dispatcher {
    /// `on_reject` gets `(item, reason)`, and `on_health` gets `(backend, is_up)`.
    #[new]
    fn new(
        policy: Choice,
        options: PolicyOptions,
        ejects: bool,
        on_reject: Py<PyAny>,
        on_health: Py<PyAny>,
    ) -> PyResult<Self> {
        let halt = Halt::default();
        let scheduler = policy.scheduler(options.settings()?, &halt)?;
        let driver = Driver::new(scheduler).with_health(ejects.then(Health::default));
        let state = State { driver, receivers: HashMap::new(), deadlines_refused: 0 };
        Ok(Self { state: Mutex::new(state), on_reject, on_health, halt })
    }

    /// How many items wait.
    #[getter]
    fn waiting(&self) -> PyResult<usize> {
        Ok(self.state()?.driver.stats().waiting)
    }

    /// The id that an item would get if it were submitted now.
    #[getter]
    fn next_id(&self) -> PyResult<u64> {
        Ok(self.state()?.driver.next_id().0)
    }

    /// When to decide again: infinity if there is no need.
    #[getter]
    fn next_wake(&self) -> PyResult<f64> {
        let driver = &self.state()?.driver;
        // With nothing waiting, a policy that cannot stop jobs has nothing to wake for.
        let wake = (driver.stats().waiting > 0).then(|| driver.next_wake());
        Ok(wake.flatten().unwrap_or(f64::INFINITY))
    }

    /// Limit how many items may wait.
    fn set_max_queue(&self, limit: Option<usize>) -> PyResult<()> {
        self.state()?.driver.set_max_queue(limit);
        Ok(())
    }

    /// Add a backend, or change the one with this `id`, and return its id. Then call `decide`.
    #[pyo3(signature = (now, machine, slots, receiver, id = None))]
    fn set_backend(
        &self,
        now: f64,
        machine: Spec,
        slots: u32,
        receiver: Py<PyAny>,
        id: Option<u64>,
    ) -> PyResult<u64> {
        let (machine, mut state) = (machine.machine()?, self.state()?);
        let id = match id.map(BackendId) {
            Some(id) => state.driver.update_backend(now, id, machine, slots).map(|()| id),
            None => state.driver.add_backend(now, machine, slots),
        };
        let id = id.map_err(errors::input)?;
        state.receivers.insert(id, receiver);
        Ok(id.0)
    }

    /// Give a backend no more work. Then call `decide`.
    fn remove_backend(&self, now: f64, id: u64) -> PyResult<()> {
        let mut state = self.state()?;
        state.driver.remove_backend(now, BackendId(id));
        state.receivers.remove(&BackendId(id));
        Ok(())
    }

    /// Return how many of a backend's slots have a job.
    fn load(&self, backend: u64) -> PyResult<u32> {
        Ok(self.state()?.driver.load(BackendId(backend)))
    }

    /// Return the backend of each slot that a job runs on.
    fn backends_of(&self, job: u64) -> PyResult<Vec<u64>> {
        Ok(self.state()?.driver.backends_of(JobId(job)).map(|backend| backend.0).collect())
    }

    /// Raise unless the policy can honour a request, and return whether the open slots could.
    fn admit(&self, request: &Request) -> PyResult<bool> {
        let state = self.state()?;
        state.driver.scheduler().admits(&request.0).map_err(errors::of_policy)?;
        Ok(state.driver.scheduler().can_serve(&request.0))
    }

    /// Queue an item and `decide`. Return False, and forget it, if the queue is full.
    #[pyo3(signature = (now, request, item, avoid = Vec::new()))]
    fn submit(
        &self,
        py: Python<'_>,
        now: f64,
        request: &Request,
        item: Py<PyAny>,
        avoid: Vec<u64>,
    ) -> PyResult<bool> {
        let mut state = self.state()?;
        let job = request.0.with_release(now.max(state.driver.now())).map_err(errors::input)?;
        let payload = Payload { item: Some(item), has_deadline: job.deadline().is_some() };
        let avoid = avoid.into_iter().map(BackendId).collect();
        let overflowed = state.driver.stats().overflowed;
        state.driver.submit_avoiding(now, job, payload, avoid).map_err(errors::of_policy)?;
        Ok(self.dispatch(py, now, state)?.overflowed == overflowed)
    }

    /// Take back an item and return it, or None unless it waits. Then call `decide`.
    fn cancel(&self, now: f64, job: u64) -> PyResult<Option<Py<PyAny>>> {
        Ok(self.state()?.driver.cancel(now, JobId(job)).and_then(|payload| payload.item))
    }

    /// Take back every waiting item, and return them in order of arrival.
    fn cancel_all(&self, now: f64) -> PyResult<Vec<Py<PyAny>>> {
        let payloads = self.state()?.driver.cancel_all(now);
        Ok(payloads.into_iter().filter_map(|payload| payload.item).collect())
    }

    /// Free a job's slots, and `decide`. Only a job that completed teaches anything about sizes.
    fn end(&self, py: Python<'_>, now: f64, job: u64, outcome: Outcome) -> PyResult<()> {
        let outcome = match outcome {
            Outcome::Completed => driver::Outcome::Completed,
            Outcome::Failed => driver::Outcome::Invalid,
            Outcome::Fault => driver::Outcome::Failed,
            Outcome::Cancelled => driver::Outcome::Cancelled,
        };
        let mut state = self.state()?;
        state.driver.end(now, JobId(job), outcome);
        self.dispatch(py, now, state).map(drop)
    }

    /// Start and reject items.
    fn decide(&self, py: Python<'_>, now: f64) -> PyResult<()> {
        self.dispatch(py, now, self.state()?).map(drop)
    }

    /// Return a request's likely size.
    fn estimate(&self, request: &Request) -> PyResult<f64> {
        Ok(self.state()?.driver.scheduler().estimate(&request.0))
    }

    /// Return the fields of `Stats`.
    fn stats<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (fields, state) = (PyDict::new(py), self.state()?);
        let (stats, ledger) = (state.driver.stats(), state.driver.scheduler().ledger());
        let share = ledger.rejected().share_of(ledger.arrived());
        fields.set_item("waiting", stats.waiting)?;
        fields.set_item("running", stats.running)?;
        fields.set_item("completed", stats.completed)?;
        fields.set_item("failed", stats.failed)?;
        fields.set_item("cancelled", stats.cancelled)?;
        fields.set_item("rejected", stats.rejected)?;
        fields.set_item("rejected_weight_share", share.weight)?;
        fields.set_item("rejected_work_share", share.work)?;
        fields.set_item("max_weighted_flow", stats.max_weighted_flow)?;
        fields.set_item("overflowed", stats.overflowed)?;
        fields.set_item("deadlines_met", stats.on_time)?;
        fields.set_item("deadlines_missed", stats.late + state.deadlines_refused)?;
        Ok(fields)
    }
}

impl Dispatcher {
    /// To wait for the state while holding the GIL could hang.
    fn state(&self) -> PyResult<MutexGuard<'_, State>> {
        match self.state.try_lock() {
            Ok(state) => Ok(state),
            Err(TryLockError::Poisoned(state)) => Ok(state.into_inner()),
            Err(TryLockError::WouldBlock) => {
                let problem = "the queue was used from another thread, or from its own policy";
                Err(PyRuntimeError::new_err(problem))
            }
        }
    }

    /// Decides, and calls the receivers: even if the policy fails, with what it had decided.
    fn dispatch(
        &self,
        py: Python<'_>,
        now: f64,
        mut state: MutexGuard<'_, State>,
    ) -> PyResult<driver::Stats> {
        let (actions, failure) = match state.driver.decide(now) {
            Ok(actions) => (actions, None),
            Err(error) => (state.driver.take_actions(), Some(error)),
        };
        let mut calls = Vec::with_capacity(actions.len());
        for action in actions {
            calls.extend(self.call_for(py, &mut state, action)?);
        }
        let stats = state.driver.stats();
        drop(state);
        for (receiver, message) in calls {
            receiver.call1(py, (message,))?;
        }
        self.halt.check()?;
        failure.map_or(Ok(stats), |error| Err(errors::of_policy(error)))
    }

    /// Who must hear of an action, and what.
    fn call_for(
        &self,
        py: Python<'_>,
        state: &mut State,
        action: Action<Payload>,
    ) -> PyResult<Option<(Py<PyAny>, Py<PyAny>)>> {
        if let Action::Reject { payload, .. } | Action::Overflow { payload, .. } = &action {
            state.deadlines_refused += u64::from(payload.has_deadline);
        }
        let (receiver, message) = match action {
            Action::Start { job, backend } => {
                let item = state.driver.payload_mut(job).and_then(|payload| payload.item.take());
                (&state.receivers[&backend], item.expect("a job starts once"))
            }
            Action::Reject { payload, reason, .. } => {
                (&self.on_reject, (payload.item, reason.name()).into_py_any(py)?)
            }
            Action::Health { backend, state } if state != driver::State::Probing => {
                (&self.on_health, (backend.0, state == driver::State::Up).into_py_any(py)?)
            }
            // With no cut-offs and no restarts, nothing that runs is stopped.
            _ => return Ok(None),
        };
        Ok(Some((receiver.clone_ref(py), message)))
    }
}
