//! A circuit breaker for slots, workers and backends.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

/// The fewest failures in a row that take a unit out of use.
const MIN_STREAK: u32 = 3;
/// A streak counts against a unit if a sound one would have it no more often than this.
const CHANCE: f64 = 0.002;
/// About how many of a unit's latest jobs its failure rate reflects.
const WINDOW: u32 = 20;

/// Whether a unit takes jobs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum State {
    /// It is in use.
    Up,
    /// It is out of use.
    Down {
        /// When it is next tried; infinite while it awaits [a check](Health::with_own_checks).
        until: f64,
    },
    /// It is on trial, and takes one job at a time until one succeeds or fails.
    Probing,
}

/// Takes a *unit* (a slot, a worker, a backend) out of use when it fails where others succeed.
///
/// A broken unit fails at once, so it is always free, and would take the whole queue. It goes
/// [down](State::Down) after three or more failures in a row, if such a streak is improbable at the
/// rate at which the others fail. After a pause it is [probed](State::Probing) with one job, and
/// each probe that fails doubles the pause.
///
/// Jobs that fail everywhere do not disable the pool: failures never take the last unit down, and
/// once all that are up are failing too, the rest come back.
///
/// ```
/// use flowtime::driver::{Health, State};
///
/// let mut health = Health::default();
/// health.add("a");
/// health.add("b");
/// (0..3).for_each(|_| health.failed(0.0, &"a"));
/// assert_eq!(health.poll(0.0), Some(("a", State::Down { until: 1.0 })));
/// assert_eq!(health.poll(1.0), Some(("a", State::Probing)));
/// health.succeeded(&"a");
/// assert_eq!(health.poll(1.5), Some(("a", State::Up)));
/// ```
#[derive(Debug, Clone)]
pub struct Health<K> {
    units: BTreeMap<K, Unit>,
    /// Those that are not up, so that a healthy pool costs nothing to poll.
    out: BTreeSet<K>,
    changes: VecDeque<(K, State)>,
    first_pause: f64,
    longest_pause: f64,
    has_own_checks: bool,
}

#[derive(Debug, Clone)]
struct Unit {
    state: State,
    streak: u32,
    reports: u32,
    failure_rate: f64,
    /// Its last pause, or zero if it has succeeded since.
    pause: f64,
    /// Whether it is out for refusing, which no job is to blame for.
    has_refused: bool,
}

impl Unit {
    fn record(&mut self, has_failed: bool) {
        self.streak = if has_failed { self.streak.saturating_add(1) } else { 0 };
        self.reports = WINDOW.min(self.reports + 1);
        let step = f64::from(u8::from(has_failed)) - self.failure_rate;
        self.failure_rate += step / f64::from(self.reports + 1);
    }

    /// How likely its next job is to fail. A streak shows a change sooner than the rate does.
    fn risk(&self) -> f64 {
        let streak = f64::from(self.streak);
        self.failure_rate.max(streak / (streak + 2.0))
    }
}

impl<K> Default for Health<K> {
    fn default() -> Self {
        Self {
            units: BTreeMap::new(),
            out: BTreeSet::new(),
            changes: VecDeque::new(),
            first_pause: 1.0,
            longest_pause: 30.0,
            has_own_checks: false,
        }
    }
}

impl<K: Ord + Clone> Health<K> {
    /// Sets the seconds before the first probe, and the most between two: 1 and 30 by default.
    ///
    /// # Panics
    /// Unless 0 < `first` ≤ `longest` < ∞.
    #[must_use]
    pub fn with_pauses(self, first: f64, longest: f64) -> Self {
        assert!(0.0 < first && first <= longest && longest.is_finite(), "pauses are out of range");
        Self { first_pause: first, longest_pause: longest, ..self }
    }

    /// For units that you check yourself: one that has refused is probed with no job, and stays
    /// down until it is [reached](Self::reached).
    #[must_use]
    pub fn with_own_checks(self) -> Self {
        Self { has_own_checks: true, ..self }
    }

    /// Adds a unit, which is up. One that is known keeps its record.
    pub fn add(&mut self, key: K) {
        self.units.entry(key).or_insert(Unit {
            state: State::Up,
            streak: 0,
            reports: 0,
            failure_rate: 0.0,
            pause: 0.0,
            has_refused: false,
        });
    }

    /// Forgets a unit. Reports about a unit that is not known are ignored.
    pub fn remove(&mut self, key: &K) {
        self.units.remove(key);
        self.out.remove(key);
        self.changes.retain(|(changed, _)| changed != key);
        self.restore_if_all_fail();
    }

    /// A job succeeded on the unit, which is therefore up.
    pub fn succeeded(&mut self, key: &K) {
        let Some(unit) = self.units.get_mut(key) else { return };
        unit.record(false);
        unit.pause = 0.0;
        self.set(key, State::Up);
    }

    /// A job failed on the unit. Leave out one that had failed elsewhere: it says nothing of this.
    pub fn failed(&mut self, now: f64, key: &K) {
        let Some(unit) = self.units.get_mut(key) else { return };
        unit.record(true);
        let (state, streak) = (unit.state, unit.streak);
        if matches!(state, State::Down { .. }) {
            return;
        }
        // It took the job, so whatever is wrong now is no refusal.
        let had_refused = std::mem::take(&mut unit.has_refused);
        if (state == State::Probing && !had_refused) || self.is_outlier(key, streak) {
            self.take_down(now, key);
        } else {
            self.set(key, State::Up);
        }
        self.restore_if_all_fail();
    }

    /// The unit could not be reached. It is down at once, even if it is the last.
    pub fn refused(&mut self, now: f64, key: &K) {
        let Some(unit) = self.units.get_mut(key) else { return };
        unit.has_refused = true;
        if self.has_own_checks {
            self.set(key, State::Down { until: f64::INFINITY });
        } else if !matches!(unit.state, State::Down { .. }) {
            self.take_down(now, key);
        }
        self.restore_if_all_fail();
    }

    /// The unit can be reached again. If it was out for refusing, it is up.
    pub fn reached(&mut self, key: &K) {
        if let Some(unit) = self.units.get_mut(key).filter(|unit| unit.has_refused) {
            unit.pause = 0.0;
            self.set(key, State::Up);
        }
    }

    /// A unit's state, as of the last [`poll`](Self::poll). One that is not known is up.
    pub fn state(&self, key: &K) -> State {
        self.units.get(key).map_or(State::Up, |unit| unit.state)
    }

    /// Whether some unit other than these is up, so that a retry has somewhere else to go.
    pub fn has_alternative(&self, tried: &[K]) -> bool {
        self.units.iter().any(|(key, unit)| unit.state == State::Up && !tried.contains(key))
    }

    /// When the next probe is due.
    pub fn next_probe(&self) -> Option<f64> {
        self.pauses().map(|(_, until)| until).min_by(f64::total_cmp)
    }

    /// The next change of state. Take them all after each report, and at the
    /// [next probe](Self::next_probe).
    pub fn poll(&mut self, now: f64) -> Option<(K, State)> {
        if self.changes.is_empty() {
            let due = self.pauses().filter(|&(_, until)| until <= now);
            let due: Vec<K> = due.map(|(key, _)| key.clone()).collect();
            due.iter().for_each(|key| self.set(key, State::Probing));
        }
        self.changes.pop_front()
    }

    fn pauses(&self) -> impl Iterator<Item = (&K, f64)> {
        self.out.iter().filter_map(|key| match self.state(key) {
            State::Down { until } if until.is_finite() => Some((key, until)),
            _ => None,
        })
    }

    /// The others are judged by their lower quartile, since several may be broken at once.
    fn is_outlier(&self, key: &K, streak: u32) -> bool {
        if streak < MIN_STREAK || !self.has_sound_unit() {
            return false;
        }
        let others = self.units.iter().filter(|(other, unit)| *other != key && !unit.has_refused);
        let mut risks: Vec<f64> = others.map(|(_, unit)| unit.risk()).collect();
        let quartile = (risks.len() - 1) / 4;
        let (_, risk, _) = risks.select_nth_unstable_by(quartile, f64::total_cmp);
        risk.powf(f64::from(streak)) <= CHANCE
    }

    fn has_sound_unit(&self) -> bool {
        self.units.values().any(|unit| unit.state == State::Up && unit.streak < MIN_STREAK)
    }

    fn restore_if_all_fail(&mut self) {
        if !self.out.is_empty() && !self.has_sound_unit() {
            let blamed = self.out.iter().filter(|key| !self.units[key].has_refused);
            let blamed: Vec<K> = blamed.cloned().collect();
            blamed.iter().for_each(|key| self.set(key, State::Up));
        }
    }

    fn take_down(&mut self, now: f64, key: &K) {
        let Some(unit) = self.units.get_mut(key) else { return };
        unit.pause = (2.0 * unit.pause).clamp(self.first_pause, self.longest_pause);
        let until = now + unit.pause;
        self.set(key, State::Down { until });
    }

    fn set(&mut self, key: &K, state: State) {
        let Some(unit) = self.units.get_mut(key).filter(|unit| unit.state != state) else { return };
        unit.state = state;
        if state == State::Up {
            unit.has_refused = false;
            self.out.remove(key);
        } else {
            self.out.insert(key.clone());
        }
        self.changes.push_back((key.clone(), state));
    }
}
