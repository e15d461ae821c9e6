//! Room kept for heavy jobs that have not arrived yet.
//!
//! A heavy job cannot wait long, so for it a machine is *blocked* by any run that is longer than
//! its patience. For each weight, a rule limits how much of the pool may be blocked before a much
//! lighter job is refused another machine. Short runs block nothing, so reserved machines still
//! work.

use super::profile::Profile;
use super::tuning::{BURST_RESERVE, HEADROOM, LIGHTER, MAX_HEADROOM, PATIENCE, RESERVE};
use crate::model::Job;
use crate::policy::placement::{Group, Machines, Run};

/// The rules are drawn up again when the target has moved by this factor.
const DRIFT: f64 = 1.1;
/// They also are after this many arrivals, and one more for each machine.
const LIFETIME: u64 = 64;

/// The jobs that a full rule refuses: those that are both long and light.
#[derive(Clone, Copy)]
pub struct Gate {
    patience: f64,
    below_weight: f64,
}

impl Gate {
    pub const OPEN: Self = Self { patience: f64::INFINITY, below_weight: 0.0 };

    #[inline]
    pub fn is_blocked_by(&self, length: f64) -> bool {
        length > self.patience
    }

    #[inline]
    pub fn refuses(&self, job: &Job, length: f64) -> bool {
        self.is_blocked_by(length) & (job.weight() < self.below_weight)
    }
}

/// A part of the pool, in machines and in their speed: many jobs at once need the one, and a burst
/// of work needs the other.
#[derive(Clone, Copy, Default)]
struct Room {
    machines: f64,
    capacity: f64,
}

struct Rule {
    gate: Gate,
    /// How many runs block it, and how many may. At least one may: so a job is refused only while
    /// another runs, whose end will bring a new decision.
    runs: f64,
    most_runs: f64,
    /// What they block on average, as a run stops blocking when its end is near.
    blocked: Room,
    /// How much may be blocked before a job is refused that is not urgent.
    quota: Room,
}

impl Rule {
    #[inline]
    fn is_full(&self, urgent: bool) -> bool {
        let (blocked, quota) = (self.blocked, self.quota);
        let is_over =
            (blocked.machines + 1.0 > quota.machines) | (blocked.capacity >= quota.capacity);
        (self.runs >= self.most_runs) | ((self.runs > 0.0) & is_over & !urgent)
    }
}

#[derive(Default)]
pub struct Reserve {
    /// Heaviest first, so that each refuses all that the later ones do.
    rules: Vec<Rule>,
    /// The first full rule's gate, for ordinary jobs and for urgent ones.
    gates: [Option<Gate>; 2],
    /// The target that the rules were drawn up for, and the count of arrivals that ends them.
    target: f64,
    expires: u64,
}

impl Reserve {
    /// What is refused now, if anything.
    #[inline]
    pub fn gate(&self, urgent: bool) -> Option<Gate> {
        self.gates[usize::from(urgent)]
    }

    #[inline]
    pub fn add(&mut self, run: &Run) {
        if self.count(run, 1.0) {
            self.set_gates();
        }
    }

    #[inline]
    pub fn remove(&mut self, run: &Run) {
        if self.count(run, -1.0) {
            self.set_gates();
        }
    }

    /// Says whether the run blocks any rule.
    #[inline]
    fn count(&mut self, run: &Run, sign: f64) -> bool {
        let mut blocks = false;
        for rule in self.rules.iter_mut().take_while(|rule| rule.gate.is_blocked_by(run.length)) {
            let part = sign * (1.0 - rule.gate.patience / run.length);
            rule.runs += sign;
            rule.blocked.machines += part;
            rule.blocked.capacity += part * run.speed;
            blocks = true;
        }
        blocks
    }

    #[inline]
    fn set_gates(&mut self) {
        self.gates = [false, true].map(|urgent| {
            self.rules.iter().find(|rule| rule.is_full(urgent)).map(|rule| rule.gate)
        });
    }

    /// Drops the rules, because the pool or the weights have changed.
    pub fn expire(&mut self) {
        self.rules.clear();
        self.gates = [None; 2];
        self.expires = 0;
    }

    #[inline]
    pub fn is_stale(&self, target: f64, profile: &Profile) -> bool {
        profile.arrivals() >= self.expires
            || target > self.target * DRIFT
            || target * DRIFT < self.target
    }

    /// Draws up a rule for each weight, for the sake of the jobs of that weight or more. `part`
    /// scales the share of the pool that is kept.
    pub fn rebuild(&mut self, target: f64, profile: &Profile, machines: &Machines, part: f64) {
        self.expire();
        self.target = target;
        self.expires = profile.arrivals()
            + 1
            + (profile.arrivals() / 8).min(LIFETIME + machines.count() as u64);
        let count = machines.count() as f64;
        let capacity: f64 = machines.groups().iter().map(Group::capacity).sum();
        let all_work: f64 = profile.tiers().iter().map(|tier| tier.work).sum();
        let ratio = |some: f64, all: f64| if some > 0.0 { some / all } else { 0.0 };
        let (mut work, mut burst) = (0.0, 0.0f64);
        for tier in profile.tiers() {
            work += tier.work;
            let steady = RESERVE * ratio(work, all_work).sqrt().sqrt();
            // The share of the pool that would clear the worst burst within one allowance.
            burst = burst.max(ratio(tier.worst_burst * tier.weight, target * capacity));
            let share = part * steady.max((BURST_RESERVE * burst).min(1.0));
            let headroom = (HEADROOM * (profile.largest_weight() / tier.weight).log2())
                .min(MAX_HEADROOM * count)
                * part;
            self.rules.push(Rule {
                gate: Gate {
                    patience: PATIENCE * target / tier.weight,
                    below_weight: tier.weight / LIGHTER,
                },
                runs: 0.0,
                most_runs: (count - headroom.ceil().max(1.0)).max(1.0),
                blocked: Room::default(),
                quota: Room { machines: count * (1.0 - share), capacity: capacity * (1.0 - share) },
            });
        }
        for run in machines.working() {
            self.count(run, 1.0);
        }
        self.set_gates();
    }
}
