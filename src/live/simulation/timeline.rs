//! The clock, what is to happen, and the only source of chance.

use std::collections::BTreeMap;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::live::core::Launch;
use crate::live::job::{Report, Serial};
use crate::live::remote::{Heartbeat, HeartbeatReply, OpenAttempt};

/// When the faults and the users stop.
pub const CALM: f64 = 30.0;

#[derive(Debug, Clone)]
pub enum Happening {
    Dispatcher(Input),
    /// For the worker with this session.
    Worker(String, ToWorker),
    /// A process comes to its end.
    Exit(Serial),
    StartWorker,
    Restart,
    Calm,
}

#[derive(Debug, Clone)]
pub enum Input {
    Timer,
    /// With the life of the dispatcher whose supervisor sent it, unless a worker did.
    Ended(Report, Option<u32>),
    /// With when it was sent.
    Heartbeat(Heartbeat, f64),
    User(Wish),
}

#[derive(Debug, Clone, Copy)]
pub enum Wish {
    Submit,
    Cancel,
    Update,
    Pause(bool),
    Slots,
    Interrupt,
}

#[derive(Debug, Clone)]
pub enum ToWorker {
    Order(Launch),
    Stop(OpenAttempt),
    /// With when its heartbeat was sent.
    Reply(HeartbeatReply, f64),
    Beat,
    LeaseCheck,
    Drain,
    CutOff,
    Die,
}

pub struct Timeline {
    pub now: f64,
    random: ChaCha8Rng,
    /// By the bits of their times, and then in the order planned.
    future: BTreeMap<(u64, u64), Happening>,
    planned: u64,
    /// The chance that a message is lost, that it is repeated, and that it is very late.
    noise: f64,
}

impl Timeline {
    pub fn new(seed: u64) -> Self {
        let (random, future) = (ChaCha8Rng::seed_from_u64(seed), BTreeMap::new());
        let mut timeline = Self { now: 0.0, random, future, planned: 0, noise: 0.0 };
        timeline.noise = timeline.pick(&[0.0, 0.05, 0.25]);
        timeline
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.random.random_bool(probability)
    }

    /// As [`chance`](Self::chance), until the calm.
    pub fn fault(&mut self, probability: f64) -> bool {
        self.now < CALM && self.chance(probability)
    }

    pub fn up_to(&mut self, most: f64) -> f64 {
        self.random.random::<f64>() * most
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.random.random_range(0..count)
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    pub fn at(&mut self, time: f64, happening: Happening) {
        self.planned += 1;
        self.future.insert((time.max(self.now).to_bits(), self.planned), happening);
    }

    pub fn within(&mut self, seconds: f64, happening: Happening) {
        let delay = self.up_to(seconds);
        self.at(self.now + delay, happening);
    }

    /// Sends a message over the network.
    pub fn send(&mut self, message: Happening) {
        let copies = usize::from(!self.fault(self.noise)) + usize::from(self.fault(self.noise));
        for _ in 0..copies {
            let delay = if self.fault(self.noise) { 12.0 } else { 0.05 };
            self.within(delay, message.clone());
        }
    }

    /// Moves on to what happens next, or to the dispatcher's `timer` if that is sooner.
    pub fn advance(&mut self, timer: Option<f64>) -> Option<Happening> {
        let next = self.future.first_key_value().map(|(&(bits, _), _)| f64::from_bits(bits));
        if let Some(timer) = timer.filter(|&timer| next.is_none_or(|next| timer < next)) {
            self.now = self.now.max(timer);
            return Some(Happening::Dispatcher(Input::Timer));
        }
        self.now = next?;
        self.future.pop_first().map(|(_, happening)| happening)
    }
}
