//! Algorithm 4, S_B: what one machine does with the jobs that are placed on it.

use super::algorithm1_rejection::reject_longest;
use super::classes::Class;
use super::held::{Held, Line, Withdrawn};

/// A machine and its queue.
pub(super) struct Machine {
    speed: f64,
    state: State,
    /// A line for each class that has jobs here, lowest first.
    queue: Vec<(Class, Line)>,
}

enum State {
    Free,
    Running {
        job: Held,
        class: Class,
        due: f64,
    },
    /// Its job was cut off, and the driver has yet to say that it is free.
    Stopping {
        due: f64,
    },
}

impl Machine {
    pub(super) fn new(speed: f64) -> Self {
        Self { speed, state: State::Free, queue: Vec::new() }
    }

    pub(super) fn speed(&self) -> f64 {
        self.speed
    }

    /// When it should come free, if it is busy and sizes are true.
    pub(super) fn due(&self) -> Option<f64> {
        match self.state {
            State::Free => None,
            State::Running { due, .. } | State::Stopping { due } => Some(due),
        }
    }

    pub(super) fn set_free(&mut self) {
        self.state = State::Free;
    }

    pub(super) fn queued(&self) -> impl Iterator<Item = &Held> {
        self.queue.iter().flat_map(|(_, line)| line)
    }

    pub(super) fn lines(&mut self) -> impl Iterator<Item = &mut Line> {
        self.queue.iter_mut().map(|(_, line)| line)
    }

    pub(super) fn enqueue(&mut self, class: Class, job: Held) {
        self.line(class).push_back(job);
    }

    /// Lines 1 to 6: rejects the `count` longest of the last `placed` jobs of this class.
    pub(super) fn reject_again(
        &mut self,
        class: Class,
        placed: usize,
        count: usize,
        reject: impl FnMut(Held),
    ) {
        let line = self.line(class);
        reject_longest(line, line.len() - placed, count, reject);
    }

    /// Lines 7 to 11: the running job, if `joined` new jobs of this class cut it off.
    pub(super) fn cut_off(&mut self, now: f64, class: Class, joined: u64, q: u64) -> Option<Held> {
        let State::Running { job, class: running, due } = self.state else {
            return None;
        };
        let outweighed =
            (class == running + 1 && joined >= q) || (class > running + 1 && joined > 0);
        outweighed.then(|| {
            self.state = State::Stopping { due: due.min(now) };
            job
        })
    }

    /// Lines 12 to 14: if the machine is free, starts the earliest job of the highest class.
    pub(super) fn start_next(&mut self, now: f64, withdrawn: &mut Withdrawn) -> Option<Held> {
        if self.due().is_some() {
            return None;
        }
        loop {
            let (class, line) = self.queue.last_mut()?;
            match line.pop_front() {
                None => drop(self.queue.pop()),
                Some(job) if withdrawn.claim(job.id) => {}
                Some(job) => {
                    let due = now + job.size / self.speed;
                    self.state = State::Running { job, class: *class, due };
                    return Some(job);
                }
            }
        }
    }

    fn line(&mut self, class: Class) -> &mut Line {
        let position = self.queue.partition_point(|&(other, _)| other < class);
        if self.queue.get(position).is_none_or(|&(other, _)| other != class) {
            self.queue.insert(position, (class, Line::new()));
        }
        &mut self.queue[position].1
    }
}
