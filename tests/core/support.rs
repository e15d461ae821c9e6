//! Small workloads, by hand and at random.

use flowtime::model::{Budget, Job, Pool, Schedule, Workload};
use flowtime::policy::{PolicyKind, Scheduler, Settings};
use flowtime::simulate::simulate;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// Jobs from `(release, size, weight)`.
pub fn workload(jobs: impl IntoIterator<Item = (f64, f64, f64)>) -> Workload {
    Workload::new(
        jobs.into_iter().map(|(release, size, weight)| Job::new(release, size, weight).unwrap()),
    )
    .unwrap()
}

pub fn pool(spec: &str) -> Pool {
    spec.parse().unwrap()
}

pub fn run(workload: &Workload, pool: &Pool, settings: &Settings) -> Schedule {
    simulate(workload, pool, &mut Scheduler::new(settings).unwrap()).unwrap()
}

pub fn adaptive_with(weight: f64, work: f64) -> Settings {
    let mut settings = Settings::default();
    settings.budget = Some(Budget::new(weight, work).unwrap());
    settings
}

/// Every policy, and again with a budget where it takes one. Baselines shed at `shed_after`.
pub fn every_setting(shed_after: f64) -> Vec<Settings> {
    let mut all = Vec::new();
    for &kind in PolicyKind::ALL {
        let mut settings = Settings::new(kind);
        all.push(settings);
        if kind == PolicyKind::Windowed {
            settings.epsilon = Some("1/2".parse().unwrap());
        } else {
            settings.budget = Some(Budget::new(0.1, 0.3).unwrap());
            settings.shed_after = kind.is_baseline().then_some(shed_after);
        }
        all.push(settings);
    }
    all
}

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(2019),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Bursts and gaps, with many ties, sizes of zero, and a few very long jobs.
pub fn any_jobs() -> impl Strategy<Value = Vec<(f64, f64, f64)>> {
    let gap = prop_oneof![3 => Just(0u32), 5 => 1..6u32, 1 => 20..200u32];
    let size = prop_oneof![1 => Just(0u32), 8 => 1..20u32, 1 => 50..900u32];
    let weight = prop::sample::select(vec![0.25, 1.0, 1.0, 1.0, 3.0, 10.0, 100.0]);
    prop::collection::vec((gap, size, weight), 0..90).prop_map(|jobs| {
        let mut release = 0.0;
        let place = |(gap, size, weight)| {
            release += f64::from(gap);
            (release, f64::from(size), weight)
        };
        jobs.into_iter().map(place).collect()
    })
}

pub fn any_pool() -> impl Strategy<Value = Pool> {
    let group = (1..4usize, prop::sample::select(vec![0.5, 1.0, 2.0, 3.0, 8.0]));
    prop::collection::vec(group, 1..4).prop_map(|groups| Pool::new(groups).unwrap())
}
