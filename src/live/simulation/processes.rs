//! The jobs' processes, on every host.

use std::collections::BTreeMap;

use super::checker::{Checker, Unit};
use super::store::Store;
use super::timeline::{Happening, Timeline};
use crate::live::core::Launch;
use crate::live::job::{Ending, Report, Serial};

/// The most seconds from SIGTERM to a process's end.
const GRACE: f64 = 1.0;

struct Process {
    /// A worker's session, unless it is local.
    runner: Option<String>,
    started: f64,
    /// When it ends, and how.
    fate: (f64, Ending),
}

/// All that is outside the dispatcher and the workers.
pub struct Outside {
    pub timeline: Timeline,
    pub store: Store,
    pub checker: Checker,
    processes: BTreeMap<Serial, Process>,
}

impl Outside {
    pub fn new(timeline: Timeline, checker: Checker) -> Self {
        Self { timeline, checker, store: Store::default(), processes: BTreeMap::new() }
    }

    pub fn spawn(&mut self, launch: &Launch, runner: Option<&str>, speed: f64, units: Vec<Unit>) {
        let (row, now) = (&self.store.jobs[&launch.job], self.timeline.now);
        let fate = if units.iter().any(|unit| unit.name.contains("broken")) {
            (now + 0.01, Ending::Exited(1))
        } else {
            (now + row.size / speed, Ending::Exited(self.timeline.chance(row.failure_rate).into()))
        };
        self.checker.started(&self.store, launch, units);
        self.timeline.at(fate.0, Happening::Exit(launch.serial));
        let process = Process { runner: runner.map(str::to_owned), started: now, fate };
        self.processes.insert(launch.serial, process);
    }

    /// Sends SIGTERM. The process may yet come to its own end first.
    pub fn stop(&mut self, serial: Serial) {
        let end = self.timeline.now + self.timeline.up_to(GRACE);
        if let Some(process) = self.processes.get_mut(&serial).filter(|it| end < it.fate.0) {
            process.fate = (end, Ending::Interrupted);
            self.timeline.at(end, Happening::Exit(serial));
        }
    }

    /// Ends a process, as it was fated to unless it is killed. Gives its runner and its report.
    pub fn end(
        &mut self,
        serial: Serial,
        killed: Option<Ending>,
    ) -> Option<(Option<String>, Report)> {
        let Process { runner, started, fate } = self.processes.remove(&serial)?;
        let (ending, seconds) = (killed.unwrap_or(fate.1), self.timeline.now - started);
        self.checker.ended(serial, &ending);
        Some((runner, Report { serial, ending, seconds, left_background: false }))
    }

    pub fn kill_all(&mut self, runner: Option<&str>) -> Vec<Report> {
        let own = self.processes.iter().filter(|(_, process)| process.runner.as_deref() == runner);
        let own: Vec<_> = own.map(|(&serial, _)| serial).collect();
        own.into_iter().filter_map(|serial| Some(self.end(serial, Some(Ending::Lost))?.1)).collect()
    }
}
