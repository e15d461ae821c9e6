//! Inputs too large for brute force, held to optima known in other ways.

use std::time::Duration;

use flowtime::bound::{Search, bracket, lower_bound};
use flowtime::model::{Budget, Job, Pool, Workload};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng as Random;

use crate::optimum::{check_schedule, exact};

fn workload(jobs: impl IntoIterator<Item = (f64, f64, f64)>) -> Workload {
    Workload::new(jobs.into_iter().map(|(r, p, w)| Job::new(r, p, w).unwrap())).unwrap()
}

/// Poisson arrivals with sizes from 0.1 to 10, and tier or stretch weights.
fn random_workload(seed: u64, jobs: usize, load: f64, pool: &Pool) -> Workload {
    let (mut random, mut now) = (Random::seed_from_u64(seed), 0.0);
    workload((0..jobs).map(|_| {
        now -= random.random::<f64>().ln() * 2.15 / (load * pool.capacity());
        let size = 10f64.powf(random.random_range(-1.0..1.0));
        let tier = 10f64.powi(random.random_range(0..3));
        (now, size, if seed.is_multiple_of(2) { tier } else { size.recip() })
    }))
}

/// Whether, for some speed, some interval holds the whole windows of more work than the machines of
/// that speed or more can do in it, counting only jobs too long for any slower machine.
fn some_interval_overflows(jobs: &[Job], pool: &Pool, target: f64) -> bool {
    let due = |job: &Job| job.release() + target / job.weight();
    let mut by_due = jobs.to_vec();
    by_due.sort_by(|a, b| due(a).total_cmp(&due(b)));
    let speeds = pool.speeds();
    (1..=speeds.len()).any(|machines| {
        let capacity: f64 = speeds[..machines].iter().sum();
        let slower = speeds.get(machines).unwrap_or(&0.0);
        let confined: Vec<_> =
            by_due.iter().filter(|job| job.weight() * job.size() > target * slower).collect();
        confined.iter().any(|from| {
            let mut work = 0.0;
            confined.iter().filter(|job| job.release() >= from.release()).any(|job| {
                work += job.size();
                work > capacity * (due(job) - from.release())
            })
        })
    })
}

#[test]
fn no_overfull_interval_is_missed_however_many_speeds_there_are() {
    let many = Pool::new((0..40).map(|step| (1, 0.9f64.powi(step)))).unwrap();
    for pool in [many, "2x4,4x2,10x1".parse().unwrap(), "1x1".parse().unwrap()] {
        for seed in 0..4 {
            let workload = random_workload(seed, 300, 3.0, &pool);
            let lower = lower_bound(&workload, &pool, Budget::NONE);
            assert!(!some_interval_overflows(workload.jobs(), &pool, lower * 1.001), "{pool}");
        }
    }
}

#[test]
fn a_planted_schedule_is_never_beaten_by_the_bound() {
    let pool: Pool = "1x4,2x2,3x1".parse().unwrap();
    for seed in 0..6 {
        // Every machine is always busy, and every job ends with a weighted flow time of 1.
        let mut random = Random::seed_from_u64(seed);
        let mut jobs = Vec::new();
        for speed in pool.speeds() {
            let mut end = 0.0;
            while end < 100.0 {
                let run = random.random_range(0.1..2.0);
                let flow = run + random.random_range(0.0..0.5) * seed as f64;
                end += run;
                jobs.push((end - flow, run * speed, flow.recip()));
            }
        }
        let planted = workload(jobs.clone());
        let lower = lower_bound(&planted, &pool, Budget::NONE);
        assert!((0.5..=1.0 + 1e-12).contains(&lower), "{lower}");

        // Intruders that the budget pays for exactly leave the same schedule possible.
        jobs.extend((0..40).map(|_| (random.random_range(40.0..42.0), 2.0, 1.5)));
        let crowded = workload(jobs);
        let total = crowded.total();
        let budget = Budget::new(60.0 / total.weight, 80.0 / total.work).unwrap();
        assert!(lower_bound(&crowded, &pool, budget) <= 1.0 + 1e-12);
        assert!(lower_bound(&crowded, &pool, Budget::NONE) > 2.0);
    }
}

#[test]
fn either_budget_can_be_the_one_that_binds() {
    // Whichever allows less, 10 of these go, and the last of the other 90 ends at 90.
    let (burst, pool) = (workload([(0.0, 1.0, 1.0); 100]), "1x1".parse().unwrap());
    for budget in [Budget::new(0.1, 0.5), Budget::new(0.5, 0.1)].map(Result::unwrap) {
        let lower = lower_bound(&burst, &pool, budget);
        assert!((89.99..=90.0).contains(&lower), "{lower}");
    }
}

#[test]
fn jobs_that_cannot_be_split_raise_the_bound() {
    // Two machines could share three long jobs and end at 150, but one of them must run two.
    let small = (0..500).map(|second| (second.into(), 0.01, 1.0));
    let jobs = workload(small.chain([(0.0, 100.0, 1.0); 3]));
    let lower = lower_bound(&jobs, &"2x1".parse().unwrap(), Budget::NONE);
    assert!((199.9..=200.0).contains(&lower), "{lower}");
}

#[test]
fn a_tight_packing_is_solved_exactly() {
    // Released together on two machines, this is the most even split of the sizes.
    let mut random = Random::seed_from_u64(7);
    let sizes: Vec<f64> = (0..15).map(|_| random.random_range(9.0..10.0)).collect();
    let work =
        |set: u32| (0..15).filter(|bit| set >> bit & 1 == 1).map(|bit| sizes[bit]).sum::<f64>();
    let truth = (0..1 << 15).map(|set| (work(set) / 1.5).max(work(!set))).fold(f64::MAX, f64::min);
    let jobs = workload(sizes.iter().map(|&size| (0.0, size, 1.0)));
    let optimum = exact(&jobs, &"1x1.5,1x1".parse().unwrap(), Budget::NONE).optimum().unwrap();
    assert!((optimum - truth).abs() < 1e-9, "{optimum} is not {truth}");
}

#[test]
fn hundreds_of_jobs_are_solved_exactly_when_the_conflict_is_local() {
    let pool: Pool = "1x4,2x1".parse().unwrap();
    let jobs = random_workload(2, 400, 0.6, &pool);
    let (first, again) = (exact(&jobs, &pool, Budget::NONE), exact(&jobs, &pool, Budget::NONE));
    check_schedule(&first, &jobs, &pool, Budget::NONE);
    assert!(first.optimum().is_some());
    assert_eq!((first.lower(), first.schedule()), (again.lower(), again.schedule()));
}

#[test]
fn any_time_limit_leaves_a_sound_bracket() {
    let pool: Pool = "2x4,4x2,10x1".parse().unwrap();
    let jobs = random_workload(1, 2000, 1.5, &pool);
    for budget in [Budget::NONE, Budget::of_weight(0.02).unwrap()] {
        let brackets = [0, 400].map(|milliseconds| {
            let mut search = Search::default();
            (search.exact, search.time_limit) = (true, Some(Duration::from_millis(milliseconds)));
            bracket(&jobs, &pool, budget, search)
        });
        for found in &brackets {
            check_schedule(found, &jobs, &pool, budget);
            assert!(found.timed_out() && found.optimum().is_none());
            assert!(brackets.iter().all(|other| found.lower() <= other.upper()));
        }
    }
}

#[test]
fn estimates_change_nothing() {
    let pool: Pool = "1x2,2x1".parse().unwrap();
    let truthful = random_workload(4, 200, 0.9, &pool);
    let misled = truthful.clone().with_estimates(|job| job.size().recip()).unwrap();
    let [a, b] =
        [truthful, misled].map(|jobs| bracket(&jobs, &pool, Budget::NONE, Search::default()));
    assert_eq!((a.lower(), a.schedule()), (b.lower(), b.schedule()));
}
