//! `adaptive` where jobs have deadlines.

use flowtime::model::{Budget, Job, JobId, Kind, Outcome, Schedule, Status, Workload};
use flowtime::policy::{Aim, PolicyKind, Settings};
use flowtime::verify::{verify, verify_restarts};
use proptest::prelude::*;

use crate::support::{adaptive_with, any_jobs, any_pool, pool, run, seeded, workload};

fn job(release: f64, size: f64, deadline: f64) -> Job {
    Job::new(release, size, 1.0 / deadline).unwrap().with_deadline(deadline).unwrap()
}

fn timed(jobs: &[(f64, f64, f64)], unit: f64) -> Workload {
    let scaled = |&(release, size, weight)| job(release * unit, size * unit, 256.0 / weight * unit);
    Workload::new(jobs.iter().map(scaled)).unwrap()
}

fn learning(mut settings: Settings) -> Settings {
    settings.learn_sizes = true;
    settings
}

fn missed(jobs: &Workload, schedule: &Schedule) -> usize {
    let is_late = |(job, outcome): &(&Job, &Outcome)| {
        job.due().is_some_and(|due| outcome.status() != Status::Completed || outcome.end() > due)
    };
    jobs.jobs().iter().zip(schedule.outcomes()).filter(is_late).count()
}

/// With and without sizes, a budget and restarts.
fn every_mode() -> impl Iterator<Item = Settings> {
    (0..8).map(|mode| {
        let mut settings = if mode & 1 > 0 { adaptive_with(0.1, 1.0) } else { Settings::default() };
        (settings.learn_sizes, settings.restart) = (mode & 2 > 0, (mode & 4 > 0).then_some(0.2));
        settings
    })
}

/// Short, tight jobs come steadily. Long, loose ones come in bursts that would fill the pool, and
/// one job can never be on time.
fn bursts() -> Workload {
    let tight =
        (0..2000).map(|n| job(f64::from(n) * 2.0, 3.0, 10.0).with_kind(Kind::named("test")));
    let loose = (0..160)
        .map(|n| job(f64::from(n / 20) * 500.0, 90.0, 600.0).with_kind(Kind::named("build")));
    Workload::new(tight.chain(loose).chain([job(1.0, 900.0, 10.0)])).unwrap()
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn schedules_are_legal_in_every_mode(jobs in any_jobs(), pool in any_pool(), plain_every in 2..50usize) {
        let mixed = timed(&jobs, 1.0).jobs().iter().zip(workload(jobs).jobs()).enumerate()
            .map(|(position, (&with, &without))| if position % plain_every == 0 { without } else { with })
            .collect::<Vec<_>>();
        let jobs = Workload::new(mixed).unwrap();
        for settings in every_mode() {
            let schedule = run(&jobs, &pool, &settings);
            let budget = settings.budget.unwrap_or(Budget::NONE);
            prop_assert_eq!(verify(&jobs, &pool, &schedule, Some(budget)), Ok(()), "{:?}", settings);
            prop_assert_eq!(verify_restarts(&jobs, &pool, &schedule, 0.2), Ok(()));
        }
    }

    #[test]
    fn the_aim_of_worst_goes_by_weights_alone(jobs in any_jobs(), pool in any_pool()) {
        let with = timed(&jobs, 1.0);
        let without = workload(with.jobs().iter().map(|job| (job.release(), job.size(), job.weight())));
        for mut settings in every_mode() {
            let expected = run(&without, &pool, &settings);
            settings.aim = Some(Aim::Worst);
            prop_assert_eq!(run(&with, &pool, &settings), expected);
        }
    }

    #[test]
    fn changing_the_time_unit_changes_only_the_unit(jobs in any_jobs(), pool in any_pool(), power in -30..30) {
        let unit = 2f64.powi(power);
        let [plain, scaled] = [1.0, unit].map(|unit| run(&timed(&jobs, unit), &pool, &Settings::default()));
        for (plain, scaled) in plain.outcomes().iter().zip(scaled.outcomes()) {
            prop_assert_eq!(plain.end() * unit, scaled.end());
        }
    }

    #[test]
    fn a_budget_goes_only_to_jobs_that_are_lost(jobs in any_jobs(), pool in any_pool(), learn_sizes in any::<bool>()) {
        let (jobs, mut settings) = (timed(&jobs, 1.0), adaptive_with(0.3, 1.0));
        settings.learn_sizes = learn_sizes;
        for (job, outcome) in jobs.jobs().iter().zip(run(&jobs, &pool, &settings).outcomes()) {
            let soonest = outcome.end() + job.size() / pool.speeds()[0];
            prop_assert!(outcome.status() == Status::Completed || soonest > job.due().unwrap());
        }
    }
}

#[test]
fn one_hopeless_job_costs_no_others_their_deadlines() {
    let (jobs, pool) = (bursts(), pool("8x1"));
    let under = |settings| missed(&jobs, &run(&jobs, &pool, &learning(settings)));
    let ours = under(Settings::default());
    assert!(ours < 60, "{ours}");
    assert!(under(Settings::new(PolicyKind::Priority)) > 10 * ours);
    assert!(under(Settings::new(PolicyKind::Edf)) > 10 * ours);
}

#[test]
fn a_job_that_cannot_be_on_time_goes_behind_those_that_can() {
    let jobs =
        Workload::new([job(0.0, 20.0, 10.0), job(0.0, 5.0, 12.0), job(0.0, 5.0, 12.0)]).unwrap();
    let schedule = run(&jobs, &pool("1x1"), &Settings::default());
    assert_eq!(schedule.outcomes().iter().map(Outcome::end).collect::<Vec<_>>(), [30.0, 5.0, 10.0]);
}

#[test]
fn neither_a_late_job_nor_background_work_starves_under_an_endless_overload() {
    for machines in [1, 4, 32] {
        let stream =
            (0..1500 * machines).map(|n| job(f64::from(n) * 0.9 / f64::from(machines), 1.0, 4.0));
        let odd = [job(5.05, 30.0, 8.0), Job::new(5.06, 30.0, 1.0).unwrap()];
        let jobs = Workload::new(stream.chain(odd)).unwrap();
        for settings in [Settings::default(), learning(Settings::default())] {
            let schedule = run(&jobs, &pool(&format!("{machines}x1")), &settings);
            for (job, outcome) in jobs.jobs().iter().zip(schedule.outcomes()) {
                assert!(job.size() == 1.0 || outcome.end() < 300.0, "{machines}: {outcome:?}");
            }
        }
    }
}

#[test]
fn a_job_with_a_deadline_goes_ahead_of_a_backlog_without_however_old() {
    let backlog = (0..500).map(|_| Job::new(0.0, 10.0, 1.0).unwrap());
    let jobs =
        Workload::new(backlog.chain([job(2005.0, 1.0, 60.0), job(4005.0, 1.0, 60.0)])).unwrap();
    for kind in [PolicyKind::Adaptive, PolicyKind::Priority, PolicyKind::Edf] {
        let schedule = run(&jobs, &pool("1x1"), &learning(Settings::new(kind)));
        assert_eq!(schedule.outcome(JobId(500)).end(), 2011.0, "{kind}");
        assert_eq!(missed(&jobs, &schedule), 0, "{kind}");
    }
}

#[test]
fn a_batch_gets_the_whole_pool() {
    let batch = (0..64).map(|n| job(0.0, 100.0, if n == 0 { 1.0 } else { 1000.0 }));
    let jobs = Workload::new(batch).unwrap();
    let schedule = run(&jobs, &pool("32x1"), &Settings::default());
    assert!(schedule.outcomes().iter().all(|outcome| outcome.end() <= 200.0));
}

#[test]
fn a_restart_or_a_cut_off_frees_a_machine_for_a_job_that_can_still_be_on_time() {
    let earlier = (0..40).map(|n| job(f64::from(n) * 10.0, 10.0, 20.0));
    let jobs =
        Workload::new(earlier.chain([job(400.0, 500.0, 100.0), job(510.0, 1.0, 10.0)])).unwrap();
    let mut restarting = Settings::default();
    restarting.restart = Some(0.5);
    let end = |settings| run(&jobs, &pool("1x1"), &learning(settings)).outcome(JobId(41)).end();
    assert_eq!(end(Settings::default()), 901.0);
    assert_eq!(end(adaptive_with(0.1, 1.0)), 511.0);
    assert!(end(restarting) <= 520.0);
}

#[test]
fn background_work_is_preempted_for_any_job_with_a_deadline() {
    let jobs = [Job::new(0.0, 100.0, 1.0).unwrap(), Job::new(100.0, 900.0, 1.0).unwrap()];
    let jobs = Workload::new(jobs.into_iter().chain([job(110.0, 1.0, 10.0)])).unwrap();
    let mut settings = Settings::default();
    settings.restart = Some(0.5);
    for settings in [settings, learning(settings)] {
        let schedule = run(&jobs, &pool("1x1"), &settings);
        assert_eq!((missed(&jobs, &schedule), schedule.abandoned().len()), (0, 1));
    }
}
