//! What holds for all the built-in policies.

use flowtime::model::{Budget, Outcome, Status};
use flowtime::policy::{PolicyError, PolicyKind, Scheduler, Settings};
use flowtime::simulate::Summary;
use flowtime::verify::verify;
use proptest::prelude::*;

use crate::support::{
    adaptive_with, any_jobs, any_pool, every_setting, pool, run, seeded, workload,
};

fn budget_of(settings: &Settings) -> Option<Budget> {
    (settings.kind != PolicyKind::Windowed).then(|| settings.budget.unwrap_or(Budget::NONE))
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn schedules_are_legal_and_within_budget(jobs in any_jobs(), pool in any_pool()) {
        let jobs = workload(jobs);
        for settings in every_setting(40.0) {
            let verdict = verify(&jobs, &pool, &run(&jobs, &pool, &settings), budget_of(&settings));
            prop_assert_eq!(verdict, Ok(()), "{:?}", settings);
        }
    }

    #[test]
    fn the_budget_holds_in_true_sizes_however_wrong_the_estimates(
        jobs in any_jobs(),
        pool in any_pool(),
        factors in prop::collection::vec(prop::sample::select(vec![0.0, 0.001, 0.5, 2.0, 1000.0]), 1..9),
    ) {
        let mut factors = factors.into_iter().cycle();
        let jobs = workload(jobs).with_estimates(|job| job.size() * factors.next().unwrap()).unwrap();
        for settings in every_setting(40.0) {
            let verdict = verify(&jobs, &pool, &run(&jobs, &pool, &settings), budget_of(&settings));
            prop_assert_eq!(verdict, Ok(()), "{:?}", settings);
        }
    }

    #[test]
    fn a_budget_that_can_pay_for_nothing_changes_nothing(jobs in any_jobs(), pool in any_pool()) {
        let jobs = workload(jobs);
        let without = run(&jobs, &pool, &Settings::default());
        prop_assert_eq!(run(&jobs, &pool, &adaptive_with(1e-6, 1.0)), without);
    }

    #[test]
    fn cutting_the_input_changes_no_earlier_decision(jobs in any_jobs(), pool in any_pool(), share in 0.0..1.0) {
        let cut = jobs.last().map_or(0.0, |job| job.0 * share);
        let (whole, part) = (workload(jobs.clone()), workload(jobs.into_iter().filter(|job| job.0 < cut)));
        let before_the_cut = |outcome: &Outcome| {
            let rejected = outcome.status() != Status::Completed && outcome.end() < cut;
            (outcome.run().filter(|&(_, start)| start < cut), rejected.then(|| outcome.end()))
        };
        for settings in every_setting(40.0) {
            let (whole, part) = (run(&whole, &pool, &settings), run(&part, &pool, &settings));
            for (with_future, without) in whole.outcomes().iter().zip(part.outcomes()) {
                prop_assert_eq!(before_the_cut(with_future), before_the_cut(without), "{:?}", settings);
            }
        }
    }

    // Powers of two scale without rounding, so the schedules must agree to the bit.
    #[test]
    fn changing_the_time_unit_changes_only_the_unit(jobs in any_jobs(), pool in any_pool(), power in -40..40) {
        let unit = 2f64.powi(power);
        let scaled = workload(jobs.iter().map(|&(release, size, weight)| (release * unit, size * unit, weight)));
        let jobs = workload(jobs);
        for (settings, in_unit) in every_setting(40.0).iter().zip(every_setting(40.0 * unit)) {
            let (plain, scaled) = (run(&jobs, &pool, settings), run(&scaled, &pool, &in_unit));
            for (plain, scaled) in plain.outcomes().iter().zip(scaled.outcomes()) {
                let expected = (plain.status(), plain.run().map(|(machine, start)| (machine, start * unit)), plain.end() * unit);
                prop_assert_eq!((scaled.status(), scaled.run(), scaled.end()), expected, "{:?}", settings);
            }
        }
    }

    #[test]
    fn extreme_values_give_a_legal_schedule(
        origin in prop::sample::select(vec![-1e6, 0.0, 1.7e9, 1.7e18]),
        jobs in prop::collection::vec((
            prop::sample::select(vec![0.0, 1e-9, 1.0, 1e9]),
            prop::sample::select(vec![0.0, 1e-9, 1.0, 1e9]),
            prop::sample::select(vec![1e-9, 1.0, 1e9]),
        ), 0..30),
        spec in prop::sample::select(vec!["1x1", "1x1e9,2x1e-9", "2x4,3x1"]),
    ) {
        let jobs = workload(jobs.into_iter().map(|(release, size, weight)| (origin + release, size, weight)));
        let pool = pool(spec);
        for settings in every_setting(1.0) {
            let schedule = run(&jobs, &pool, &settings);
            prop_assert_eq!(verify(&jobs, &pool, &schedule, budget_of(&settings)), Ok(()), "{:?}", settings);
            prop_assert!(Summary::new(&jobs, &pool, &schedule).max_weighted_flow.is_finite());
        }
    }
}

#[test]
fn a_setting_that_a_policy_cannot_honour_is_refused_by_name() {
    let refused = |kind, change: fn(&mut Settings)| {
        let mut settings = Settings::new(kind);
        change(&mut settings);
        match Scheduler::new(&settings) {
            Err(PolicyError::Setting { setting, .. }) => setting,
            other => panic!("{settings:?} gave {other:?}"),
        }
    };
    let with_budget = |settings: &mut Settings| settings.budget = Budget::of_weight(0.01).ok();
    assert_eq!(refused(PolicyKind::Windowed, with_budget), "budget");
    assert_eq!(refused(PolicyKind::Fifo, with_budget), "shed_after");
    assert_eq!(refused(PolicyKind::Fifo, |settings| settings.shed_after = Some(1.0)), "budget");
    assert_eq!(
        refused(PolicyKind::Adaptive, |settings| settings.shed_after = Some(1.0)),
        "shed_after"
    );
    assert_eq!(refused(PolicyKind::Adaptive, |settings| settings.optimum = Some(1.0)), "optimum");
    assert_eq!(
        refused(PolicyKind::Aging, |settings| settings.epsilon = "1/2".parse().ok()),
        "epsilon"
    );
    assert_eq!(
        refused(PolicyKind::Windowed, |settings| settings.optimum = Some(f64::NAN)),
        "optimum"
    );
}
