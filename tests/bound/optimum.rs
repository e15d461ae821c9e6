//! The bounds enclose the true optimum, and the exact search finds it.

use std::path::Path;
use std::time::Duration;

use flowtime::bound::{Bracket, Search, bracket, lower_bound};
use flowtime::model::{Budget, Job, Pool, Workload};
use flowtime::simulate::Summary;
use flowtime::verify::verify;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng as Random;

use crate::brute_force;

const POOLS: [&str; 7] = ["1x1", "2x1", "1x4,1x1", "1x3,2x0.7", "3x2", "1x9,1x0.5,1x0.49", "9x1"];

pub fn exact(workload: &Workload, pool: &Pool, budget: Budget) -> Bracket {
    let mut search = Search::default();
    (search.exact, search.time_limit) = (true, Some(Duration::from_secs(120)));
    bracket(workload, pool, budget, search)
}

/// Checks that a bracket's schedule is legal and worth its upper bound.
pub fn check_schedule(found: &Bracket, workload: &Workload, pool: &Pool, budget: Budget) {
    verify(workload, pool, found.schedule(), Some(budget)).unwrap();
    assert_eq!(Summary::new(workload, pool, found.schedule()).max_weighted_flow, found.upper());
    assert!(found.lower() <= found.upper());
}

/// Holds the bounds to brute force on inputs of up to seven jobs drawn by `draw`, half of them with
/// a budget. Returns the share whose optimum was proved, and nearly met by the quick bound.
fn share_proved(draw: impl Fn(&mut Random) -> [f64; 3]) -> f64 {
    const CASES: u64 = 200;
    let proved = (0..CASES).filter(|&seed| {
        let random = &mut Random::seed_from_u64(seed);
        let jobs = (0..random.random_range(0..8)).map(|_| draw(random));
        let workload = Workload::new(jobs.map(|[r, p, w]| Job::new(r, p, w).unwrap())).unwrap();
        let pool: Pool = POOLS.choose(random).unwrap().parse().unwrap();
        let mut share = || *[0.0, 0.125, 0.25, 0.3, 0.5, 1.0].choose(random).unwrap();
        let budget =
            if seed % 2 == 0 { Budget::NONE } else { Budget::new(share(), share()).unwrap() };
        let context = format!("seed {seed}: {:?} on {pool} with {budget:?}", workload.jobs());

        let truth = brute_force::optimum(&workload, &pool, budget);
        let lower = lower_bound(&workload, &pool, budget);
        assert!(lower <= truth, "{lower} > {truth}, {context}");
        let found = exact(&workload, &pool, budget);
        check_schedule(&found, &workload, &pool, budget);
        assert!(!found.timed_out(), "{context}");
        assert!(found.lower() <= truth * (1.0 + 1e-10), "{} > {truth}, {context}", found.lower());
        let Some(optimum) = found.optimum() else { return false };
        assert!((optimum - truth).abs() <= 1e-6 * optimum, "{optimum} is not {truth}, {context}");
        lower >= 0.999 * truth
    });
    proved.count() as f64 / CASES as f64
}

fn magnitude(random: &mut Random, powers: f64) -> f64 {
    10f64.powf(random.random_range(-powers..powers))
}

#[test]
fn whole_numbers_with_ties_and_zero_sizes_are_all_proved() {
    let draw =
        |random: &mut Random| [0..5, 0..6, 1..4].map(|range| random.random_range(range).into());
    assert_eq!(share_proved(draw), 1.0);
}

#[test]
fn real_numbers_around_time_zero_are_all_proved() {
    let draw = |random: &mut Random| {
        [random.random_range(-3.0..3.0), magnitude(random, 1.0), magnitude(random, 1.0)]
    };
    assert_eq!(share_proved(draw), 1.0);
}

#[test]
fn stretch_weights_are_all_proved() {
    let draw = |random: &mut Random| {
        let size = magnitude(random, 1.5);
        [random.random_range(0.0..2.0), size, size.recip()]
    };
    assert_eq!(share_proved(draw), 1.0);
}

#[test]
fn extreme_weights_are_all_proved() {
    let draw = |random: &mut Random| {
        [random.random_range(0.0..4.0), magnitude(random, 1.0), magnitude(random, 9.0)]
    };
    assert_eq!(share_proved(draw), 1.0);
}

#[test]
fn the_whole_range_of_numbers_gives_sound_bounds() {
    let draw = |random: &mut Random| [(); 3].map(|()| magnitude(random, 29.0));
    assert!(share_proved(draw) > 0.8);
}

#[test]
fn runs_lost_in_the_rounding_of_epoch_times_give_sound_bounds() {
    let draw = |random: &mut Random| {
        [
            1.7e9 + random.random_range(0.0..2e-6),
            5e-7 * magnitude(random, 1.0),
            magnitude(random, 1.0),
        ]
    };
    assert!(share_proved(draw) > 0.2);
}

/// Each optimum was proved by OR-Tools CP-SAT.
#[test]
fn the_optima_of_an_independent_solver_are_enclosed_and_proved() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/bound/optimum");
    let mut cases = csv::Reader::from_path(folder.join("cases.csv")).unwrap();
    let cases: Vec<(String, String, f64)> = cases.deserialize().map(Result::unwrap).collect();
    assert_eq!(cases.len(), 24);
    for (file, machines, truth) in cases {
        let mut rows = csv::Reader::from_path(folder.join(&file)).unwrap();
        let job = |(_id, r, p, w): (u32, f64, f64, f64)| Job::new(r, p, w).unwrap();
        let workload = Workload::new(rows.deserialize().map(|row| job(row.unwrap()))).unwrap();
        let pool: Pool = machines.parse().unwrap();
        let quick = bracket(&workload, &pool, Budget::NONE, Search::default());
        assert!(quick.lower() <= truth && truth <= quick.upper(), "{file}");
        let found = exact(&workload, &pool, Budget::NONE);
        check_schedule(&found, &workload, &pool, Budget::NONE);
        assert_eq!((found.lower(), found.optimum()), (truth, Some(truth)), "{file}");
    }
}
