//! One attempt at a job, from its launch to the end of its last process.

use std::path::Path;
use std::process::ExitStatus;

use nix::sys::signal::Signal;
use nix::unistd::Pid;

use super::capture::Capture;
use super::command::{self, cannot_start};
use super::output::is_full;
use super::process::{self, host_clock, signal_group};
use super::spawn::spawn;
use super::{Setup, SlotConfig};
use crate::live::job::{Ending, Order, Report, Serial};

/// How many seconds a process has to end by itself after its job's shell has, as one that was just
/// killed, or that reads the shell's output, is about to.
const AFTERMATH: f64 = 0.1;
/// How many seconds the report of a job that was terminated is held back, in case its runner is
/// next. A shutdown signals every process, in no fixed order.
const SHUTDOWN_SPREAD: f64 = 0.5;

pub struct Attempt {
    pub serial: Serial,
    pub tag: String,
    /// The job's shell, whose id is also that of its process group.
    pub shell: Pid,
    /// How the shell ended and when, once it has.
    pub exit: Option<(ExitStatus, f64)>,
    /// The process groups that the job is known to have.
    groups: Vec<Pid>,
    /// The strongest signal that they have been sent.
    signal: Option<Signal>,
    /// When to send the next one: at the timeout, and then at the end of the grace period.
    pub deadline: Option<f64>,
    /// Why the supervisor ended the job, if it did.
    cause: Option<Ending>,
    waits_for_background: bool,
    left_background: bool,
    /// Whether the supervisor itself was signalled meanwhile, as every process is at a shutdown.
    pub saw_shutdown: bool,
    started: f64,
    /// When its last process was found gone.
    ended: Option<f64>,
    pub capture: Capture,
}

impl Attempt {
    pub fn launch(order: &Order, slot: &SlotConfig, setup: &Setup) -> Result<Self, Ending> {
        let failed = |error| cannot_start(order, &error);
        let (mut capture, writers) =
            Capture::open(Path::new(&setup.output), order).map_err(failed)?;
        let tag = format!("{}.{}", setup.name, order.serial);
        let mut command = command::for_order(order, slot);
        command.env(process::TAG, &tag);
        let is_whole = order.options.environment.as_ref().is_some_and(|it| it.is_whole);
        let started = host_clock();
        let shell = spawn(command, !is_whole, &writers).map_err(failed)?;
        capture.writers = Some(writers);
        Ok(Self {
            serial: order.serial,
            tag,
            shell,
            exit: None,
            groups: vec![shell],
            signal: None,
            deadline: order.timeout.map(|timeout| started + timeout),
            cause: None,
            waits_for_background: order.options.waits_for_background,
            left_background: false,
            saw_shutdown: false,
            started,
            ended: None,
            capture,
        })
    }

    /// Sends SIGTERM, unless the job is being ended already.
    pub fn stop(&mut self, cause: Ending, kill_at: f64) {
        if self.signal.is_none() {
            self.send(Signal::SIGTERM, cause);
            self.deadline = Some(kill_at);
        }
    }

    pub fn kill(&mut self, cause: Ending) {
        self.send(Signal::SIGKILL, cause);
        self.deadline = None;
    }

    pub fn is_killed(&self) -> bool {
        self.signal == Some(Signal::SIGKILL)
    }

    fn send(&mut self, signal: Signal, cause: Ending) {
        // A job that has ended by itself keeps that result, whatever it left running.
        if self.exit.is_none() || (self.waits_for_background && self.has_processes()) {
            self.cause.get_or_insert(cause);
        }
        if self.exit.is_none() {
            // Once the shell is dead, nothing shows whose an untagged descendant is.
            for group in process::groups_under(self.shell) {
                if !self.groups.contains(&group) {
                    self.groups.push(group);
                }
            }
        }
        self.signal = Some(signal);
        self.groups.retain(|&group| signal_group(group, Some(signal)));
    }

    pub fn enforce_limits(&mut self, now: f64, grace: f64) {
        if let Some(trouble) = self.capture.trouble.clone() {
            self.stop(trouble, now + grace);
        }
        match (self.deadline, self.signal) {
            (Some(deadline), None) if deadline <= now => self.stop(Ending::TimedOut, now + grace),
            (Some(deadline), Some(_)) if deadline <= now => self.kill(Ending::TimedOut),
            _ => {}
        }
    }

    /// Takes on a group that broke away, and sends it what the others have had.
    pub fn adopt(&mut self, group: Pid) {
        if !self.groups.contains(&group) && signal_group(group, self.signal) {
            self.groups.push(group);
        }
    }

    pub fn has_processes(&mut self) -> bool {
        self.groups.retain(|&group| signal_group(group, None));
        !self.groups.is_empty()
    }

    /// Stops what the shell has left in the background, unless that is to be waited for.
    pub fn stop_background(&mut self, now: f64, grace: f64) {
        let is_overdue = self.exit.is_some_and(|(_, at)| now - at >= AFTERMATH);
        if is_overdue && !self.waits_for_background && self.signal.is_none() {
            self.left_background = true;
            self.stop(Ending::Interrupted, now + grace);
        }
    }

    /// The report of an attempt whose shell ended with `status`, and that has no process left.
    /// There is none yet if it may turn out that a shutdown ended it.
    pub fn report(
        &mut self,
        status: ExitStatus,
        now: f64,
        is_shutting_down: bool,
    ) -> Option<Report> {
        let ended = *self.ended.get_or_insert(now);
        let own = Ending::from(status);
        let ending = match self.cause.clone().or_else(|| self.capture.trouble.clone()) {
            Some(cause) => cause,
            None if status.success() => own,
            None if self.saw_shutdown || (is_shutting_down && own.is_termination()) => {
                Ending::Interrupted
            }
            None if own.is_termination() && now - ended < SHUTDOWN_SPREAD => return None,
            // With no room on the disk, any job would fail. It deserves another attempt.
            None if is_full(self.capture.path()) => {
                Ending::Fault("the disk that holds the jobs' output is full".to_owned())
            }
            None => own,
        };
        let (serial, left_background) = (self.serial, self.left_background);
        Some(Report { serial, ending, seconds: ended - self.started, left_background })
    }
}
