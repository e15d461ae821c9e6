//! Extreme values give a legal schedule: no hang, no overflow and no NaN.

use flowtime::generate::{Random, Sizes};

use crate::support::Instance;

/// Runs C and D, and then A and B under an optimum that is certainly large enough.
fn check(instance: &Instance) {
    let jobs = instance.workload.jobs();
    let heaviest = jobs.iter().map(|job| job.weight()).fold(1.0, f64::max);
    let ample = (heaviest * instance.workload.total().work / instance.pool.speeds()[0]).max(1.0);
    for optimum in [None, Some(ample)] {
        let (plan, run) = (instance.offline(optimum), instance.online(optimum));
        assert!(run.summary.max_weighted_flow.is_finite());
        assert!([run.guess, run.guarantee].into_iter().flatten().all(f64::is_finite));
        assert!(plan.pieces.iter().all(|piece| piece.start <= piece.end && piece.end.is_finite()));
        let mut with_pieces: Vec<_> = plan.pieces.iter().map(|piece| piece.job).collect();
        with_pieces.dedup();
        let placed = plan.verdicts.iter().filter(|verdict| verdict.machine.is_some());
        assert_eq!(with_pieces.len(), placed.count());
    }
}

#[test]
fn no_jobs() {
    let instance = Instance::new(10, "1x1", []);
    check(&instance);
    assert_eq!(instance.online(None).guess, None);
}

#[test]
fn one_job_waits_for_its_window_at_any_epsilon() {
    for q in [2, 10, 1000, 1_000_000] {
        let instance = Instance::new(q, "1x2", [(0.0, 2.0, 1.0)]);
        check(&instance);
        assert_eq!(instance.online(None).starts(), [Some(f64::from(q).powi(3))]);
    }
}

#[test]
fn jobs_of_no_size_run_at_once_while_there_is_no_guess() {
    let instance = Instance::new(10, "2x1", (0..50).map(|turn| (f64::from(turn / 5), 0.0, 1.0)));
    check(&instance);
    let summary = instance.online(None).summary;
    assert_eq!((summary.completed, summary.max_weighted_flow), (50, 0.0));
}

#[test]
fn epoch_times_shift_the_schedule_and_nothing_else() {
    let starts = |epoch: f64| -> Vec<_> {
        let jobs =
            (0..200).map(|n| (epoch + f64::from(n), f64::from(1 + n % 3), f64::from(1 + n % 2)));
        let run = Instance::new(4, "1x2,1x1", jobs).online(None);
        run.starts().into_iter().map(|start| Some(start? - epoch)).collect()
    };
    assert_eq!(starts(1.7e9), starts(0.0));
    assert_eq!(starts(-1.7e9), starts(0.0));
}

#[test]
fn a_window_too_short_for_the_clock_ends_at_once_and_voids_the_guarantee() {
    let run = Instance::new(2, "1x1", [(1.7e9, 1e-12, 1.0)]).online(None);
    assert_eq!((run.starts(), run.guarantee), (vec![Some(1.7e9)], None));
}

#[test]
fn every_mix_of_extreme_times_sizes_weights_and_speeds() {
    let mut random = Random::default();
    random.sizes = Sizes::Fixed;
    for q in [2, 10, 1000, 1_000_000] {
        for (pool, spread) in [("1x4,2x1", 9.0), ("1x1e30,1x1e-30", 30.0), ("2x1e-30", 20.0)] {
            for (epoch, pace) in [(0.0, 1.0), (1.7e9, 1e-6), (-1e29, 1e27), (0.0, 1e-25)] {
                random.seed += 1;
                let arrivals = random.jobs(&"1x1".parse().unwrap()).unwrap().take(40);
                let jobs = arrivals.map(|job| {
                    // The release's own digits serve as further random numbers.
                    let power = |digits: f64| {
                        10f64.powf(spread * (2.0 * (job.release() * digits).fract() - 1.0) * 0.999)
                    };
                    let size = if job.weight() == 1.0 { 0.0 } else { power(7.0) };
                    (epoch + pace * job.release(), size, power(131.0))
                });
                check(&Instance::new(q, pool, jobs));
            }
        }
    }
}
