//! Random workloads follow their distributions.

use flowtime::generate::{Arrivals, Random, Sizes, Tiers, Weights};
use flowtime::model::{Job, Pool, Workload};

const COUNT: usize = 50_000;

fn pool() -> Pool {
    "2x4,4x2,10x1".parse().unwrap()
}

fn jobs(change: impl FnOnce(&mut Random)) -> Vec<Job> {
    let mut random = Random::default();
    change(&mut random);
    random.jobs(&pool()).unwrap().take(COUNT).collect()
}

fn share(jobs: &[Job], holds: impl Fn(&Job) -> bool) -> f64 {
    jobs.iter().filter(|job| holds(job)).count() as f64 / jobs.len() as f64
}

#[track_caller]
fn assert_near(value: f64, expected: f64) {
    assert!((value / expected - 1.0).abs() < 0.08, "{value} is not near {expected}");
}

#[test]
fn every_distribution_gives_the_chosen_load() {
    for (arrivals, sizes, mean_size) in [
        (Arrivals::Poisson, Sizes::LogNormal { sigma: 1.5 }, 1.0),
        (Arrivals::Poisson, Sizes::Pareto { shape: 2.5 }, 1e-9),
        (Arrivals::Bursty { jobs: 20.0 }, Sizes::Exponential, 1e9),
        (Arrivals::Bursty { jobs: 1.0 }, Sizes::Fixed, 30.0),
    ] {
        let jobs = jobs(|random| {
            (random.arrivals, random.sizes) = (arrivals, sizes);
            (random.load, random.mean_size) = (1.5, mean_size);
        });
        assert!(jobs.is_sorted_by_key(Job::release));
        let workload = Workload::new(jobs).unwrap();
        assert_near(workload.load(&pool()).unwrap(), 1.5);
        assert_near(workload.total().work, COUNT as f64 * mean_size);
    }
}

#[test]
fn bursts_put_most_jobs_close_together() {
    let close = |arrivals| {
        let jobs = jobs(|random| random.arrivals = arrivals);
        let mean_gap = 1.0 / (0.8 * pool().capacity());
        let gaps = jobs.windows(2).map(|two| two[1].release() - two[0].release());
        gaps.filter(|gap| *gap < mean_gap / 2.0).count() as f64 / COUNT as f64
    };
    assert_near(close(Arrivals::Poisson), 1.0 - (-0.5f64).exp());
    assert!(close(Arrivals::Bursty { jobs: 100.0 }) > 0.97);
}

#[test]
fn a_pareto_tail_falls_as_a_power() {
    let jobs = jobs(|random| random.sizes = Sizes::Pareto { shape: 1.5 });
    let smallest = 1.0 / 3.0;
    assert_near(share(&jobs, |job| job.size() > 4.0 * smallest), 1.0 / 8.0);
    assert_near(share(&jobs, |job| job.size() > 9.0 * smallest), 1.0 / 27.0);
}

#[test]
fn tiers_have_their_shares() {
    let tiers = Tiers::new([(1.0, 90.0), (50.0, 10.0)]).unwrap();
    let jobs = jobs(|random| random.weights = Weights::Tiers(tiers));
    assert_near(share(&jobs, |job| job.weight() == 50.0), 0.1);
    assert_near(share(&jobs, |job| job.weight() == 1.0), 0.9);
}

#[test]
fn other_weights_and_another_load_leave_the_sizes_alone() {
    let stretch = jobs(|random| (random.weights, random.load) = (Weights::Stretch, 2.0));
    for (plain, stretched) in jobs(|_| {}).iter().zip(stretch) {
        assert_eq!(plain.size(), stretched.size());
        assert_eq!(stretched.weight(), 1.0 / plain.size().max(0.01));
    }
}
