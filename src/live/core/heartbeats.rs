//! What workers' heartbeats, and their silence, mean for the attempts on them.

use anyhow::Result;

use super::Core;
use super::protocol::{Effect, Launch};
use crate::live::job::{Ending, Report};
use crate::live::remote::{Heartbeat, HeartbeatReply, OpenAttempt};

impl Core {
    /// The one event that has an answer, which is an effect too and must wait for the commit. It
    /// lists the worker's open attempts. The orders that it should have had by now are sent again.
    pub fn hear(&mut self, heartbeat: &Heartbeat) -> Result<HeartbeatReply> {
        if let Err(error) = heartbeat.check() {
            return Ok(HeartbeatReply::Refused(error.to_string()));
        }
        let Self { workers, slots, attempts, cx, .. } = self;
        let worker = workers.hear(heartbeat, attempts.next_serial(), slots, cx)?;
        let (first_serial, mut open) = (worker.first_serial, Vec::new());
        for (&slot, &machine) in &worker.slots {
            let attempt = slots.get(machine).attempt.and_then(|serial| attempts.get_mut(serial));
            let Some(attempt) = attempt.filter(|it| it.slots[0] == machine) else { continue };
            let serial = attempt.record.serial;
            open.push(OpenAttempt { serial, slot, stop: attempt.is_stopping });
            let is_unseen = heartbeat.seen.get(slot as usize).is_some_and(|&seen| seen < serial);
            if is_unseen && attempt.resend(worker.newest, cx.now) {
                cx.trace(|| {
                    format!("worker {} gets an order again: it has not seen it", worker.name)
                });
                cx.act(Effect::Start(Launch {
                    is_repeat: true,
                    ..slots.launch(&attempt.record, &attempt.slots)
                }));
            }
        }
        if heartbeat.draining && open.is_empty() {
            cx.note(format!("worker {} left", heartbeat.name));
            let gone = workers.remove(&heartbeat.session).into_iter();
            gone.flat_map(|worker| worker.slots.into_values()).for_each(|it| slots.remove(it));
            return Ok(HeartbeatReply::Released);
        }
        Ok(HeartbeatReply::Member { lease: self.config.lease, first_serial, open })
    }

    /// Gives up on the workers whose time is up.
    pub(super) fn expire_workers(&mut self) -> Result<()> {
        while let Some(worker) = self.workers.take_silent(&mut self.slots, &mut self.cx) {
            for &machine in worker.slots.values() {
                if let Some(serial) = self.slots.get(machine).attempt {
                    self.end_attempt(Report::untimed(serial, Ending::Lost))?;
                }
            }
            worker.slots.into_values().for_each(|machine| self.slots.remove(machine));
        }
        Ok(())
    }
}
