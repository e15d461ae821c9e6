//! The runner's promises, checked against what processes do and what is committed.

use std::collections::{BTreeMap, BTreeSet};

use super::store::{Row, Store};
use crate::live::core::{Config, Launch};
use crate::live::job::{Ending, Number, Serial, State};

/// What some of a few hundred seeds must show.
pub const EXPECTED: &[&str] = &[
    "a crash before a commit",
    "a crash between a commit and its effects",
    "a drained run",
    "a wide job",
    "a retry",
    "an unmet prerequisite",
    "completed",
    "failed",
    "rejected",
    "cancelled",
    "abandoned",
    "interrupted",
    "worker lost",
];

/// A device that a slot stands for.
#[derive(Debug, Clone, PartialEq)]
pub struct Unit {
    pub host: String,
    pub name: String,
    pub has_label: bool,
    pub revision: u32,
}

pub struct Checker {
    budget: f64,
    retries: u32,
    running: BTreeMap<Serial, (Number, Vec<Unit>)>,
    endings: BTreeMap<Serial, Ending>,
    outcomes: BTreeMap<Number, State>,
    /// How many attempts each job had had when it got its outcome.
    attempts: BTreeMap<Number, u32>,
    seen: BTreeSet<String>,
}

impl Checker {
    pub fn new(config: &Config) -> Self {
        let budget = config.settings.budget.map_or(0.0, |budget| budget.weight());
        let (running, endings, outcomes, attempts, seen) = Default::default();
        Self { budget, retries: config.retries, running, endings, outcomes, attempts, seen }
    }

    pub fn saw(&mut self, kind: &str) {
        self.seen.insert(kind.to_owned());
    }

    pub fn started(&mut self, store: &Store, launch: &Launch, units: Vec<Unit>) {
        let (&Launch { serial, job, .. }, row) = (launch, &store.jobs[&launch.job]);
        let record = store.attempts.get(&serial);
        assert!(
            record.is_some_and(|it| it.job == job),
            "job {job} started before it was committed"
        );
        assert!(
            record.is_some_and(|it| it.ended.is_none()),
            "job {job} started after it was given up"
        );
        assert!(!self.endings.contains_key(&serial), "an attempt of job {job} started twice");
        for (other, held) in self.running.values() {
            assert_ne!(*other, job, "a job runs twice at once");
            assert!(
                !held.iter().any(|it| units.contains(it)),
                "jobs {job} and {other} share a slot"
            );
        }
        assert_eq!(units.len() as u32, row.options.slots.unwrap_or(1), "the slots of job {job}");
        let revision = if units.len() > 1 { 2 } else { u32::from(row.needs_newer_worker) };
        for unit in &units {
            assert_eq!(unit.host, units[0].host, "job {job} spans hosts");
            assert!(unit.has_label || row.options.needs.is_none(), "job {job} lacks its label");
            assert!(unit.revision >= revision, "job {job} is on a worker that cannot run it");
        }
        for earlier in &row.after {
            assert_eq!(
                self.outcomes.get(earlier),
                Some(&State::Completed),
                "job {job} ran before {earlier}"
            );
        }
        if units.len() > 1 {
            self.saw("a wide job");
        }
        self.running.insert(serial, (job, units));
    }

    pub fn ended(&mut self, serial: Serial, ending: &Ending) {
        self.running.remove(&serial);
        self.endings.insert(serial, ending.clone());
    }

    pub fn committed(&mut self, store: &Store) {
        let (mut arrived, mut rejected) = (0.0, 0.0);
        for (&job, Row { progress, options, .. }) in &store.jobs {
            if progress.state.is_final() || self.outcomes.contains_key(&job) {
                let outcome = *self.outcomes.entry(job).or_insert(progress.state);
                assert_eq!(outcome, progress.state, "job {job} has two outcomes");
                let attempts = *self.attempts.entry(job).or_insert(progress.attempts);
                assert_eq!(attempts, progress.attempts, "job {job} was started after its outcome");
            }
            arrived += if progress.charged.is_some() { options.weight() } else { 0.0 };
            rejected += if progress.state == State::Rejected { options.weight() } else { 0.0 };
        }
        assert!(rejected <= self.budget * arrived + 1e-9, "{rejected} of {arrived} is rejected");
        for (job, _) in self.running.values() {
            assert_eq!(store.jobs[job].progress.ended, None, "job {job} has ended, and still runs");
        }
    }

    /// Checks that every job got the outcome that it earned. Gives the kinds of things that happened.
    pub fn close(mut self, store: &Store) -> BTreeSet<String> {
        for (&job, row) in &store.jobs {
            assert!(row.progress.ended.is_some(), "job {job} never finished: {row:?}");
            let attempts: Vec<_> = store.attempts.values().filter(|it| it.job == job).collect();
            for attempt in &attempts {
                let real = self.endings.get(&attempt.serial).and_then(Ending::exit_code);
                assert!(
                    attempt.exit_code.is_none_or(|code| Some(code) == real),
                    "{attempt:?} is untrue"
                );
                self.saw(attempt.result.as_deref().expect("every attempt has a result"));
            }
            let count =
                |code| attempts.iter().filter(|it| it.exit_code == Some(code)).count() as u32;
            let (successes, failures) = (count(0), count(1));
            let tries = 1 + row.options.retries.unwrap_or(self.retries);
            assert!(successes <= 1 && failures <= tries, "job {job} ran too often: {attempts:?}");
            let is_unmet = row.after.iter().any(|it| self.outcomes[it] != State::Completed);
            let was_lost =
                attempts.last().is_some_and(|it| it.remote.is_some() && it.exit_code.is_none());
            let is_earned = match row.progress.state {
                State::Completed => successes == 1,
                State::Failed => successes == 0 && (failures == tries || was_lost),
                State::Cancelled => is_unmet || row.progress.reason.is_none(),
                _ => !is_unmet,
            };
            assert!(is_earned, "job {job} has the wrong outcome: {row:?} {attempts:?}");
            self.saw(row.progress.state.name());
            self.seen.extend(is_unmet.then(|| "an unmet prerequisite".to_owned()));
            self.seen.extend((row.progress.failures > 0).then(|| "a retry".to_owned()));
        }
        self.seen
    }
}
