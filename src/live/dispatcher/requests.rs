//! Carrying out what clients ask.

use anyhow::Result;

use super::handle::Responder;
use super::{Dispatcher, Effect};
use crate::live::control::{Reply, Request};
use crate::live::job::{Number, Serial};
use crate::live::journal::Receipt;
use crate::live::submission::Submission;

/// A reply that is held until some attempts have stopped.
pub struct Cancellation {
    stopping: Vec<Serial>,
    responder: Responder<Reply>,
    reply: Reply,
}

impl Dispatcher<'_> {
    /// Takes a job of the run's own list, before the run begins. It is stored at the next commit.
    pub fn preload(&mut self, job: &Submission, retry: bool) -> Result<Receipt> {
        let release = self.start.0 + job.spec.delay;
        let receipt = self.journal.accept(job, release, retry)?;
        if let Receipt::Done { number, .. } = receipt {
            self.queue.expect(number, release);
        }
        Ok(receipt)
    }

    pub(super) fn answer(&mut self, request: Request, responder: Responder<Reply>) -> Result<()> {
        let reply = match &request {
            Request::View(jobs) => Reply::View(Box::new(self.view(jobs))),
            _ => request.apply(self.journal, self.start.0, self.now)?,
        };
        let mut stopping = Vec::new();
        for number in changed(&reply) {
            let record = self.journal.job(number)?;
            if record.state.is_final() {
                stopping.extend(self.remove_job(&record)?);
            } else {
                self.queue.expect(number, record.release);
            }
        }
        if stopping.is_empty() {
            self.effects.push(Effect::answer(responder, reply));
        } else {
            self.cancellations.push(Cancellation { stopping, responder, reply });
        }
        Ok(())
    }

    pub(super) fn answer_cancellations(&mut self) {
        let has_stopped = |held: &mut Cancellation| {
            held.stopping.retain(|serial| self.attempts.contains_key(serial));
            held.stopping.is_empty()
        };
        let ready = self.cancellations.extract_if(.., has_stopped);
        self.effects.extend(ready.map(|held| Effect::answer(held.responder, held.reply)));
    }
}

fn changed(reply: &Reply) -> impl Iterator<Item = Number> {
    let receipts = if let Reply::Receipts(receipts) = reply { receipts.as_slice() } else { &[] };
    receipts.iter().filter_map(|receipt| match receipt {
        Receipt::Done { number, .. } => Some(*number),
        _ => None,
    })
}
