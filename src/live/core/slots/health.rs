//! Taking a slot out of use when jobs fail on it and not on others.

use anyhow::Result;

use super::{Slots, Withheld};
use crate::driver::{Health, State};
use crate::live::core::context::Context;
use crate::live::core::protocol::SlotId;
use crate::wording::duration;

/// The seconds before the first probe, and the most between two. A probe that fails costs a job
/// one of its tries, so they grow rare.
const PAUSES: (f64, f64) = (1.0, 600.0);

pub fn breaker() -> Health<SlotId> {
    Health::default().with_pauses(PAUSES.0, PAUSES.1)
}

impl Slots {
    pub fn record_success(&mut self, number: SlotId) {
        self.health.succeeded(&number);
    }

    pub fn record_failure(&mut self, number: SlotId, now: f64) {
        self.health.failed(now, &number);
    }

    /// Whether it takes jobs, and is not on trial.
    pub fn is_sound(&self, number: SlotId) -> bool {
        self.get(number).is_staying() && self.health.state(&number) == State::Up
    }

    pub fn next_probe(&self) -> Option<f64> {
        self.health.next_probe()
    }

    /// Takes slots out of use, and puts them back, as the circuit breaker now says.
    pub fn follow_health(&mut self, cx: &mut Context) -> Result<()> {
        while let Some((number, state)) = self.health.poll(cx.now) {
            let slot = format!("machine {number} ({})", self.get(number).name);
            match state {
                State::Down { until } => {
                    cx.note(format!(
                        "warning: jobs keep failing on {slot}, and not on others. It is out of \
                         use, and is tried again in {}",
                        duration(until - cx.now)
                    ));
                    self.withhold(number, Withheld::Broken, cx);
                    continue;
                }
                State::Probing => cx.trace(|| format!("{slot} is tried again")),
                State::Up => cx.note(format!("{slot} is back in use")),
            }
            self.restore(number, Withheld::Broken, cx)?;
        }
        Ok(())
    }
}
