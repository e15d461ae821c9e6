//! A worker's heartbeats, and the lease that their answers renew.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};
use tokio::time::Instant;

use super::{Event, Session};
use crate::live::job::Serial;
use crate::live::nats::worker::Next;
use crate::live::nats::worker::endpoint::Answer;
use crate::live::nats::worker::slot::Slot;
use crate::live::remote::{Heartbeat, HeartbeatReply, OpenAttempt, REVISION};
use crate::live::supervisor::{Instruction, host_clock};

/// Heartbeats in a lease, of which all but one may be lost. There is at least one a second.
const BEATS_PER_LEASE: f64 = 5.0;
/// The least wait for an answer. The first is sent before the lease is known.
const MIN_WAIT: Duration = Duration::from_secs(3);

impl Session<'_> {
    /// Sends a heartbeat. It waits for its answer apart, so that a slow one delays no other.
    pub(super) fn beat(&mut self) -> Option<Next> {
        let sent = host_clock();
        if self.quit_at.is_some_and(|quit_at| quit_at <= sent) {
            return Some(Next::Exit);
        }
        let heartbeat = Heartbeat {
            session: self.endpoint.session.clone(),
            name: self.config.slot.name.clone(),
            speed: self.config.slot.speed,
            seen: self.slots.iter().map(Slot::seen).collect(),
            draining: self.is_draining,
            revision: REVISION,
            labels: self.config.slot.labels.clone(),
        };
        self.next_beat = Instant::now() + self.beat_interval;
        let wait = self.beat_interval.mul_f64(BEATS_PER_LEASE).max(MIN_WAIT);
        let (endpoint, events) = (Arc::clone(&self.endpoint), self.events.clone());
        self.tasks.spawn(async move {
            events.send(Event::Answered(sent, endpoint.beat(&heartbeat, wait).await));
        });
        None
    }

    pub(super) fn hear(&mut self, sent: f64, answer: Answer) -> Result<Option<Next>> {
        // A heartbeat's fate is old news once a later one has been answered.
        if sent < self.last_answered {
            return Ok(None);
        }
        if !matches!(answer, Answer::Silence) {
            self.last_answered = sent;
        }
        let is_heard = matches!(answer, Answer::Reply(_));
        match (std::mem::replace(&mut self.is_heard, is_heard), &answer) {
            (false, Answer::Reply(HeartbeatReply::Member { .. })) => {
                (self.config.note)(&format!("working for pool {}", self.config.pool));
            }
            (true, Answer::Silence) => (self.config.note)("the dispatcher does not answer"),
            _ => {}
        }
        match answer {
            Answer::Reply(HeartbeatReply::Member { lease, first_serial, open }) => {
                self.renew(sent, lease, first_serial, &open).map(|()| None)
            }
            Answer::Reply(HeartbeatReply::Refused(cause)) => {
                bail!("the dispatcher refuses: {cause}")
            }
            Answer::Reply(HeartbeatReply::Released) => Ok(Some(Next::Exit)),
            Answer::Foreign => Ok(Some(if self.is_draining { Next::Exit } else { Next::Rejoin })),
            Answer::Silence if self.is_draining && self.unreported == 0 => Ok(Some(Next::Exit)),
            Answer::Silence => {
                self.explain_wait();
                Ok(None)
            }
        }
    }

    fn explain_wait(&mut self) {
        let is_idle = self.slots.iter().all(|slot| slot.running.is_none());
        if self.is_draining && is_idle && !std::mem::replace(&mut self.has_explained_wait, true) {
            (self.config.note)(
                "waiting to hand over the output and results of finished jobs: start the \
                 dispatcher again, or press Ctrl-C to drop them, and the jobs will run again",
            );
        }
    }

    fn renew(
        &mut self,
        sent: f64,
        lease: f64,
        first_serial: Serial,
        open: &[OpenAttempt],
    ) -> Result<()> {
        self.first_serial = self.first_serial.max(first_serial);
        self.lease_end = self.lease_end.max(sent + lease);
        self.supervisor.instruct(&Instruction::Lease(self.lease_end))?;
        self.beat_interval = Duration::from_secs_f64((lease / BEATS_PER_LEASE).clamp(0.02, 1.0));
        for &attempt in open {
            if attempt.stop {
                self.stop(attempt)?;
            }
            let slot = self.slots.get_mut(attempt.slot as usize);
            if let Some(report) = slot.and_then(|slot| slot.take_overdue(attempt.serial, sent)) {
                self.report(attempt.slot as usize, async { Some(report) });
            }
        }
        (0..self.slots.len()).try_for_each(|slot| self.launch(slot))
    }
}
