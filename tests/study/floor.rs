//! The proved floor for the misses, against brute force.

use flowtime::formats::Log;
use flowtime::model::{Budget, Job, Pool, Workload};
use flowtime::policy::PolicyKind;
use flowtime::report::Report;
use flowtime::study::{NO_PROGRESS, Plan, compare};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng as Random;
use serde_json::Value;

use crate::brute_force;

fn job(release: f64, size: f64, deadline: f64) -> Job {
    Job::new(release, size, deadline.recip()).unwrap().with_deadline(deadline).unwrap()
}

/// The impossible jobs and the floor for the others, together.
fn proved(jobs: &[Job], pool: &Pool) -> u32 {
    let mut plan = Plan::default();
    (plan.pools, plan.policies) = (vec![pool.clone()], vec![PolicyKind::Fifo]);
    let log = Log::from(Workload::new(jobs.iter().copied()).unwrap());
    let answer = compare(log, &plan, NO_PROGRESS).unwrap().to_json();
    let pool = &serde_json::from_str::<Value>(&answer).unwrap()["pools"][0];
    ["impossible_jobs", "avoidable_misses_at_least"]
        .map(|it| pool[it].as_u64().unwrap() as u32)
        .iter()
        .sum()
}

fn fewest_late(jobs: &[Job], pool: &Pool) -> u32 {
    let mut sets: Vec<u32> = (0..1 << jobs.len()).collect();
    sets.sort_by_key(|late| late.count_ones());
    let works = |late: &u32| {
        let kept = jobs.iter().enumerate().filter(|(bit, _)| late >> bit & 1 == 0);
        let kept = Workload::new(kept.map(|(_, job)| *job)).unwrap();
        brute_force::optimum(&kept, pool, Budget::NONE) <= 1.0 + 1e-9
    };
    sets.into_iter().find(works).unwrap().count_ones()
}

#[test]
fn the_floor_is_never_above_the_fewest_misses_and_often_is_it() {
    let (mut crowded, mut exact) = (0, 0);
    for seed in 0..200 {
        let random = &mut Random::seed_from_u64(seed);
        let pool: Pool =
            ["1x1", "2x1", "1x2,1x1", "1x4,2x0.5"].choose(random).unwrap().parse().unwrap();
        let draw = |_| {
            let size = f64::from(random.random_range(0..9));
            let deadline =
                (size + [-2.0, 0.0, 0.0, 1.0, 2.0, 6.0].choose(random).unwrap()).max(1.0);
            job(f64::from(random.random_range(0..5)), size, deadline)
        };
        let jobs: Vec<Job> = (0..3 + seed % 4).map(draw).collect();
        let (proved, fewest) = (proved(&jobs, &pool), fewest_late(&jobs, &pool));
        assert!(proved <= fewest, "seed {seed}: {proved} > {fewest}");
        crowded += usize::from(fewest > 0);
        exact += usize::from(fewest > 0 && proved == fewest);
    }
    assert!(crowded > 80 && exact * 10 >= crowded * 8, "{exact} of {crowded}");
}

#[test]
fn the_misses_of_separate_bursts_add_up() {
    // In each burst, two machines have time for 20 of the 25 jobs.
    let jobs = (0..1000).map(|number| job(f64::from(number / 25) * 100.0, 1.0, 10.0));
    assert_eq!(proved(&jobs.collect::<Vec<_>>(), &"2x1".parse().unwrap()), 40 * 5);
}
