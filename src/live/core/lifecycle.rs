//! Whether the run starts jobs, and the steps by which it stops.

use super::attempts::Attempts;
use super::context::Context;
use super::protocol::Effect;

/// A job that fails within this many seconds of the dispatcher's SIGTERM is taken to have had the
/// signal too, whatever exit status it made of it.
const COINCIDENCE: f64 = 0.25;
/// How many seconds the jobs of an earlier run wait for a piped list, which may amend them.
const LIST_WAIT: f64 = 0.25;

/// How far the run has gone towards stopping.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Phase {
    #[default]
    Running,
    /// No job starts.
    Draining,
    /// Running jobs have been told to stop.
    Stopping,
    /// Nothing is waited for.
    Quitting,
}

#[derive(Default)]
pub struct Lifecycle {
    phase: Phase,
    pub is_paused: bool,
    /// The cause, if a local job could not run for want of room or processes.
    pub fault: Option<String>,
    has_had_signal: bool,
    terminated_at: Option<f64>,
    /// Whether more of the run's own list may come.
    is_list_open: bool,
    /// No job is released before this time, unless the list ends first.
    pub held_until: Option<f64>,
}

impl Lifecycle {
    pub fn is_draining(&self) -> bool {
        self.phase > Phase::Running
    }

    pub fn starts_jobs(&self) -> bool {
        !self.is_draining() && !self.is_paused && self.fault.is_none()
    }

    pub fn is_done(&self, has_attempts: bool, has_work: bool) -> bool {
        match self.phase {
            Phase::Running => !has_attempts && !has_work && !self.is_list_open,
            Phase::Draining | Phase::Stopping => !has_attempts,
            Phase::Quitting => true,
        }
    }

    pub fn is_list_open(&self) -> bool {
        self.is_list_open
    }

    pub fn open_list(&mut self, has_jobs: bool, now: f64) {
        (self.is_list_open, self.held_until) = (true, has_jobs.then_some(now + LIST_WAIT));
    }

    pub fn close_list(&mut self) {
        (self.is_list_open, self.held_until) = (false, None);
    }

    pub fn terminate(&mut self, now: f64) {
        self.terminated_at.get_or_insert(now);
    }

    pub fn was_just_terminated(&self, now: f64) -> bool {
        self.terminated_at.is_some_and(|at| now - at < COINCIDENCE)
    }

    /// Takes the next step, for a signal. The first only ever drains, even a run that has halted.
    pub fn interrupt(&mut self, attempts: &mut Attempts, cx: &mut Context) {
        if !std::mem::replace(&mut self.has_had_signal, true) {
            cx.act(Effect::Shutdown);
            self.phase = self.phase.max(Phase::Draining);
            if let (Phase::Draining, running @ 1..) = (self.phase, attempts.len()) {
                cx.note(format!(
                    "draining ({running} running): press Ctrl-C again to kill the jobs"
                ));
            }
        } else if self.phase < Phase::Stopping {
            self.stop_jobs(attempts, cx);
        } else {
            self.phase = Phase::Quitting;
        }
    }

    /// Starts no more jobs, and says why.
    pub fn drain(&mut self, cause: &str, cx: &mut Context) {
        if self.phase == Phase::Running {
            self.phase = Phase::Draining;
            cx.note(format!("starting no more jobs: {cause}"));
        }
    }

    /// Stops the running jobs, which then wait for the next run.
    pub fn stop_jobs(&mut self, attempts: &mut Attempts, cx: &mut Context) {
        if self.phase < Phase::Stopping {
            self.phase = Phase::Stopping;
            if !attempts.is_empty() {
                cx.note("killing the running jobs");
            }
            attempts.stop_all(cx);
        }
    }
}
