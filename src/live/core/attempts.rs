//! The attempts that have been ordered, and have no result yet.

use std::collections::BTreeMap;

use super::context::Context;
use super::protocol::{Effect, SlotId};
use crate::live::job::{Ending, Report, Serial};
use crate::live::record::{AttemptRecord, Write};
use crate::live::remote::{OpenAttempt, RESEND_AFTER};
use crate::model::JobId;

/// Up to this many seconds of starting an attempt and hearing of its end count as its own time.
const MAX_OVERHEAD: f64 = 0.25;
/// The most seconds between two sendings of an order that a worker has not seen.
const MAX_RESEND_WAIT: f64 = 8.0;

#[derive(Debug)]
pub struct Attempt {
    pub record: AttemptRecord,
    /// Its slots, of which the policy named the first. A dead dispatcher's local slots are gone.
    pub slots: Vec<SlotId>,
    pub speed: f64,
    /// The scheduler's id for its job, unless an earlier dispatcher started it.
    pub arrival: Option<JobId>,
    /// When its order was last sent.
    sent: f64,
    pub is_stopping: bool,
    /// The limit on output, once its worker has sent more.
    pub passed_limit: Option<u64>,
    /// Whether the dispatcher has been away since it started, which may have cost it its lease.
    is_excused: bool,
}

impl Attempt {
    /// With no `arrival`, it is one that an earlier dispatcher left.
    pub fn new(
        record: AttemptRecord,
        slots: Vec<SlotId>,
        speed: f64,
        arrival: Option<JobId>,
    ) -> Self {
        Self {
            sent: if arrival.is_some() { record.started } else { f64::NEG_INFINITY },
            is_stopping: record.abandoned.is_some(),
            passed_limit: None,
            is_excused: arrival.is_none(),
            record,
            slots,
            speed,
            arrival,
        }
    }

    pub fn is_local(&self) -> bool {
        self.record.remote.is_none()
    }

    /// Whether this dispatcher is stopping it so that its job can run again.
    pub fn is_abandoned(&self) -> bool {
        self.arrival.is_some() && self.record.abandoned.is_some()
    }

    /// When it ended. A result that is heard late is dated by the runner's own timing.
    pub fn end(&self, report: &Report, now: f64) -> f64 {
        let timed = self.record.started + report.seconds;
        if report.is_timed() && now - timed > MAX_OVERHEAD { timed } else { now }
    }

    /// Whether ending so, with no verdict, counts against `--lost-retries`.
    pub fn is_loss(&self, report: &Report) -> bool {
        match report.ending {
            _ if self.is_local() => false,
            Ending::Lost => !self.is_excused,
            // A job that ran may be what filled the disk.
            Ending::Fault(_) => report.is_timed(),
            _ => false,
        }
    }

    /// The write that stores its end. One that came to its own end before it could be stopped was
    /// not abandoned after all.
    pub fn closed(&self, report: &Report, end: f64) -> Write {
        let abandoned = self.record.abandoned.filter(|_| report.ending.verdict().is_none());
        let result = abandoned.map_or_else(|| report.ending.to_string(), |_| "abandoned".into());
        Write::Attempt(Box::new(AttemptRecord {
            ended: Some(end.max(self.record.started)),
            seconds: Some(report.seconds),
            result: Some(result),
            exit_code: report.ending.exit_code(),
            abandoned,
            ..self.record.clone()
        }))
    }

    /// Says whether to send again an order that its worker has not seen. The worker's latest is
    /// `newest`, which became known at `advanced`.
    pub fn resend(&mut self, (newest, advanced): (Serial, f64), now: f64) -> bool {
        // Orders that are only slow must not pile up on a slow link. So the wait doubles, and an
        // order is not yet late while those before it keep arriving.
        let wait = (self.sent - self.record.started).clamp(RESEND_AFTER, MAX_RESEND_WAIT);
        let since = if self.record.serial > newest { self.sent.max(advanced) } else { self.sent };
        let is_late = !self.is_stopping && now - since > wait;
        if is_late {
            self.sent = now;
        }
        is_late
    }

    /// Asks its runner to stop it. Its slots are held until the runner says that it has.
    pub fn stop(&mut self, cx: &mut Context) {
        self.is_stopping = true;
        let serial = self.record.serial;
        cx.act(match self.record.remote.clone() {
            None => Effect::StopLocal(serial),
            Some((to, slot)) => Effect::StopRemote(to, OpenAttempt { serial, slot, stop: true }),
        });
    }
}

pub struct Attempts {
    open: BTreeMap<Serial, Attempt>,
    next_serial: Serial,
}

impl Attempts {
    pub fn new(next_serial: Serial) -> Self {
        Self { open: BTreeMap::new(), next_serial }
    }

    pub fn next_serial(&self) -> Serial {
        self.next_serial
    }

    pub fn len(&self) -> usize {
        self.open.len()
    }

    pub fn is_empty(&self) -> bool {
        self.open.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Attempt> {
        self.open.values()
    }

    pub fn get(&self, serial: Serial) -> Option<&Attempt> {
        self.open.get(&serial)
    }

    pub fn get_mut(&mut self, serial: Serial) -> Option<&mut Attempt> {
        self.open.get_mut(&serial)
    }

    pub fn insert(&mut self, attempt: Attempt) {
        self.next_serial = self.next_serial.max(attempt.record.serial + 1);
        self.open.insert(attempt.record.serial, attempt);
    }

    pub fn remove(&mut self, serial: Serial) -> Option<Attempt> {
        self.open.remove(&serial)
    }

    pub fn stop(&mut self, serial: Serial, cx: &mut Context) {
        self.open.get_mut(&serial).into_iter().for_each(|attempt| attempt.stop(cx));
    }

    pub fn stop_all(&mut self, cx: &mut Context) {
        self.open.values_mut().for_each(|attempt| attempt.stop(cx));
    }

    /// Lays no blame on any of their jobs if they are lost.
    pub fn excuse_all(&mut self) {
        self.open.values_mut().for_each(|attempt| attempt.is_excused = true);
    }
}
