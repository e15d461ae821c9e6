//! A Python object as a [`Policy`].

use flowtime::policy::{Decisions, Event, Policy, PolicyError};
use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;

use super::loan::Loan;
use super::thread_state::ThreadState;
use super::turn::{Notification, Turn};
use crate::work::Halt;

pub struct Adapter {
    policy: Py<PyAny>,
    turn: Py<Turn>,
    loan: Loan,
    /// Kept until the next decision, so that the GIL is taken once for an instant.
    events: Vec<(f64, Event)>,
    halt: Halt,
    _thread_state: ThreadState,
}

/// Calls Python from any thread. An exception halts the work, whose caller raises it again.
pub fn in_python<T>(
    halt: &Halt,
    call: impl FnOnce(Python<'_>) -> PyResult<T>,
) -> Result<T, PolicyError> {
    if halt.is_raised() {
        return Err(PolicyError::Interrupted);
    }
    Python::try_attach(|py| call(py).map_err(|error| halt.raise(error)).ok())
        .flatten()
        .ok_or(PolicyError::Interrupted)
}

impl Adapter {
    pub fn new(policy: Bound<'_, PyAny>, may_cut_off: bool, halt: Halt) -> PyResult<Self> {
        let loan = Loan::default();
        let turn = Py::new(policy.py(), Turn::new(loan.clone(), may_cut_off))?;
        let _thread_state = ThreadState::new(policy.py());
        Ok(Self { policy: policy.unbind(), turn, loan, events: Vec::new(), halt, _thread_state })
    }

    fn notify(&mut self, py: Python<'_>) -> PyResult<()> {
        let policy = self.policy.bind(py);
        for (now, event) in self.events.drain(..) {
            let notification = self.turn.try_borrow_mut(py)?.observe(py, event)?;
            match notification {
                Some(Notification::Arrived(job)) => {
                    policy.call_method1(intern!(py, "arrived"), (now, job))
                }
                Some(Notification::Withdrawn(job)) => {
                    policy.call_method1(intern!(py, "withdrawn"), (now, job))
                }
                Some(Notification::Ended(job, machine)) => {
                    policy.call_method1(intern!(py, "ended"), (now, job, machine))
                }
                None => continue,
            }?;
        }
        Ok(())
    }

    fn ask(&self, py: Python<'_>, now: f64, decisions: &mut Decisions<'_>) -> PyResult<()> {
        self.turn.try_borrow_mut(py)?.now = now;
        let decide = || self.policy.call_method1(py, intern!(py, "decide"), (&self.turn,));
        // A list of decisions, a generator or a coroutine would otherwise be dropped in silence.
        if self.loan.lend(decisions, decide)?.is_none(py) {
            return Ok(());
        }
        Err(PyTypeError::new_err("decide() must return None: it acts by calling turn.start()"))
    }
}

impl Policy for Adapter {
    fn observe(&mut self, now: f64, event: Event) {
        self.events.push((now, event));
    }

    fn decide(&mut self, now: f64, decisions: &mut Decisions<'_>) -> Result<(), PolicyError> {
        in_python(&self.halt.clone(), |py| {
            self.notify(py)?;
            self.ask(py, now, decisions)
        })
    }
}
