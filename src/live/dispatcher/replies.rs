//! The replies that wait for attempts to stop, or for jobs to finish.

use std::collections::HashSet;

use super::handle::Responder;
use crate::live::job::{Number, Serial, State};
use crate::live::request::Reply;

/// Each held reply takes a thread and a descriptor, even if its client has left. Any more clients
/// are answered at once, and ask again.
const MAX_WAITERS: usize = 128;

struct Waiter {
    unfinished: HashSet<Number>,
    finished: Vec<(Number, State)>,
    responder: Responder<Reply>,
}

#[derive(Default)]
pub struct HeldReplies {
    cancellations: Vec<(Vec<Serial>, Responder<Reply>, Reply)>,
    waiters: Vec<Waiter>,
}

impl HeldReplies {
    pub fn until_stopped(&mut self, stopping: Vec<Serial>, to: Responder<Reply>, reply: Reply) {
        self.cancellations.push((stopping, to, reply));
    }

    pub fn until_finished(
        &mut self,
        mut unfinished: HashSet<Number>,
        finished: Vec<(Number, State)>,
        responder: Responder<Reply>,
    ) {
        if self.waiters.len() >= MAX_WAITERS {
            unfinished.clear();
        }
        self.waiters.push(Waiter { unfinished, finished, responder });
    }

    pub fn hear(&mut self, job: Number, state: State) {
        for waiter in &mut self.waiters {
            if waiter.unfinished.remove(&job) {
                waiter.finished.push((job, state));
            }
        }
    }

    /// Those that wait no longer, given which attempts are still open.
    pub fn take_ready(
        &mut self,
        is_open: impl Fn(Serial) -> bool,
    ) -> Vec<(Responder<Reply>, Reply)> {
        let stopped = self.cancellations.extract_if(.., |(stopping, ..)| {
            stopping.retain(|&serial| is_open(serial));
            stopping.is_empty()
        });
        let finished = self.waiters.extract_if(.., |waiter| waiter.unfinished.is_empty());
        let finished = finished.map(|it| (it.responder, Reply::Finished(it.finished)));
        stopped.map(|(_, responder, reply)| (responder, reply)).chain(finished).collect()
    }
}
