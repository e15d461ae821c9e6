//! Jobs that need labels or several slots, and machines on hosts.

use flowtime::model::{
    Budget, Job, JobId, Labels, Machine, MachineId, Outcome, Pool, Schedule, Status, Workload,
};
use flowtime::policy::{Decision, Hold, PolicyKind, Scheduler, Settings, Wait};
use flowtime::simulate::{Summary, simulate};
use flowtime::verify::{Fault, verify, verify_restarts};
use proptest::prelude::*;

use crate::support::{any_jobs, every_setting, pool, run, seeded, workload};

fn labels(words: &str) -> Labels {
    words.parse().unwrap()
}

fn job(release: f64, size: f64, slots: u32, needs: &str) -> Job {
    Job::new(release, size, 1.0).unwrap().with_slots(slots).unwrap().with_needs(labels(needs))
}

/// A pool from `(speed, host, labels)`.
fn machines(all: &[(f64, &str, &str)]) -> Pool {
    let machine = |&(speed, host, words): &(f64, &str, &str)| {
        Machine::new(speed).unwrap().on_host(host).with_labels(labels(words))
    };
    Pool::of_machines(all.iter().map(machine)).unwrap()
}

fn starts(schedule: &Schedule) -> Vec<f64> {
    schedule.outcomes().iter().map(|outcome| outcome.run().unwrap().1).collect()
}

fn honouring() -> impl Iterator<Item = PolicyKind> {
    PolicyKind::ALL.iter().copied().filter(|kind| kind.honours_constraints())
}

/// EASY backfilling as Mu'alem and Feitelson state it, for true sizes on equal machines.
fn easy(jobs: &[Job], machines: u32) -> Vec<f64> {
    let mut starts = vec![f64::NAN; jobs.len()];
    let mut now = jobs.first().map_or(0.0, Job::release);
    while starts.iter().any(|start| start.is_nan()) {
        let mut reservation: Option<(f64, u32)> = None;
        for (id, job) in jobs.iter().enumerate().filter(|(_, job)| job.release() <= now) {
            let free_at = |time: f64| {
                let runs =
                    jobs.iter().zip(&starts).filter(|(job, start)| *start + job.size() > time);
                machines - runs.map(|(job, _)| job.slots()).sum::<u32>()
            };
            let fits = job.slots() <= free_at(now);
            match &mut reservation {
                _ if !starts[id].is_nan() => {}
                None if fits => starts[id] = now,
                None => {
                    let ends = jobs.iter().zip(&starts).map(|(job, start)| start + job.size());
                    let enough = ends.filter(|&end| end > now && free_at(end) >= job.slots());
                    let shadow = enough.fold(f64::INFINITY, f64::min);
                    reservation = Some((shadow, free_at(shadow) - job.slots()));
                }
                Some((shadow, _)) if fits && now + job.size() <= *shadow => starts[id] = now,
                Some((_, extra)) if fits && job.slots() <= *extra => {
                    *extra -= job.slots();
                    starts[id] = now;
                }
                Some(_) => {}
            }
        }
        let events =
            jobs.iter().zip(&starts).flat_map(|(job, start)| [job.release(), start + job.size()]);
        now = events.filter(|&time| time > now).fold(f64::INFINITY, f64::min);
    }
    starts
}

fn any_sites() -> impl Strategy<Value = Pool> {
    let from = |values: &'static [&'static str]| prop::sample::select(values);
    let speed = prop::sample::select(vec![1.0, 1.0, 2.0, 8.0]);
    let machine = (speed, from(&["", "a", "a", "b"]), from(&["", "gpu", "gpu big"]));
    prop::collection::vec(machine, 1..12).prop_map(|all| machines(&all))
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn schedules_are_legal_and_within_budget(
        jobs in any_jobs(),
        pool in any_sites(),
        shapes in prop::collection::vec((1..5usize, prop::sample::select(vec!["", "", "gpu", "big gpu"])), 1..9),
        (has_deadlines, learn_sizes, restarts) in any::<(bool, bool, bool)>(),
    ) {
        let plain = workload(jobs);
        let shaped = plain.jobs().iter().zip(shapes.iter().cycle()).map(|(&job, &(slots, needs))| {
            let needs = Some(labels(needs)).filter(|&needs| pool.widest(needs) > 0).unwrap_or_default();
            let job = job.with_needs(needs).with_slots(slots.min(pool.widest(needs)) as u32).unwrap();
            if has_deadlines { job.with_deadline(200.0 / job.weight()).unwrap() } else { job }
        });
        let jobs = Workload::new(shaped).unwrap();
        for mut settings in every_setting(40.0).into_iter().filter(|each| each.kind.honours_constraints()) {
            settings.learn_sizes = learn_sizes;
            settings.restart = (restarts && settings.kind == PolicyKind::Adaptive).then_some(0.2);
            let schedule = run(&jobs, &pool, &settings);
            // With learned sizes, the work budget is kept in what is believed.
            let budget = settings.budget.map_or(Budget::NONE, |budget| {
                if learn_sizes { Budget::new(budget.weight(), 1.0).unwrap() } else { budget }
            });
            prop_assert_eq!(verify(&jobs, &pool, &schedule, Some(budget)), Ok(()), "{:?}", settings);
            prop_assert_eq!(verify_restarts(&jobs, &pool, &schedule, 0.2), Ok(()));
            let speeds = Summary::new(&jobs, &pool, &schedule).speeds;
            prop_assert!(speeds.iter().all(|speed| speed.utilization <= 1.0 + 1e-9));
        }
    }

    #[test]
    fn backfill_is_easy_backfilling(jobs in any_jobs(), widths in prop::collection::vec(1..=8u32, 1..20)) {
        let shaped = jobs.iter().zip(widths.iter().cycle());
        let jobs = Workload::new(shaped.map(|(&(release, size, _), &slots)| job(release, size + 1.0, slots, ""))).unwrap();
        let schedule = run(&jobs, &pool("8x1"), &Settings::new(PolicyKind::Backfill));
        prop_assert_eq!(starts(&schedule), easy(jobs.jobs(), 8));
    }

    #[test]
    fn a_need_that_every_machine_meets_changes_no_baseline(jobs in any_jobs(), from in 0..40usize) {
        let pool = machines(&[(2.0, "", "gpu"), (1.0, "", "gpu"), (1.0, "", "gpu")]);
        let plain = workload(jobs);
        let needy = plain.jobs().iter().enumerate().map(|(position, job)| {
            job.with_needs(labels(if position >= from { "gpu" } else { "" }))
        });
        let needy = Workload::new(needy).unwrap();
        for kind in [PolicyKind::Fifo, PolicyKind::Priority, PolicyKind::Backfill, PolicyKind::Edf] {
            let settings = Settings::new(kind);
            prop_assert_eq!(run(&needy, &pool, &settings), run(&plain, &pool, &settings), "{}", kind);
        }
    }
}

#[test]
fn a_wide_job_runs_at_the_speed_of_its_slowest_machine_on_one_host() {
    let pool = machines(&[(8.0, "a", ""), (4.0, "b", ""), (2.0, "b", ""), (1.0, "a", "")]);
    let jobs = Workload::new([job(0.0, 8.0, 2, "")]).unwrap();
    for kind in honouring() {
        let schedule = run(&jobs, &pool, &Settings::new(kind));
        assert_eq!(schedule.machines(JobId(0)), [MachineId(2), MachineId(1)], "{kind}");
        assert_eq!(schedule.outcome(JobId(0)).end(), 4.0);
    }
}

#[test]
fn a_stream_of_narrow_jobs_starves_no_wide_one_however_short_they_claim_to_be() {
    let narrow = (0..3000).map(|number| job(f64::from(number), 3.5, 1, ""));
    let all: Vec<_> = narrow.chain([job(10.5, 5.0, 4, "")]).collect();
    let kinds = [PolicyKind::Adaptive, PolicyKind::Backfill, PolicyKind::Fifo, PolicyKind::Aging];
    for (kind, deadline, claim) in kinds.into_iter().flat_map(|kind| {
        [(kind, None, 3.5), (kind, None, 0.01), (kind, Some(8.0), 3.5), (kind, Some(8.0), 0.01)]
    }) {
        let timed =
            all.iter().map(|&job| deadline.map_or(job, |time| job.with_deadline(time).unwrap()));
        let jobs = Workload::new(timed).unwrap().with_estimates(|_| claim).unwrap();
        let wide = jobs.jobs().iter().position(|job| job.slots() > 1).unwrap();
        let start = starts(&run(&jobs, &pool("4x1"), &Settings::new(kind)))[wide];
        assert!(start < 100.0, "{kind}, {deadline:?}, {claim}: {start}");
    }
}

#[test]
fn gathered_machines_are_backfilled_only_by_jobs_that_end_in_time() {
    let all = [
        job(0.0, 100.0, 1, ""),
        job(1.0, 5.0, 2, ""),
        job(2.0, 500.0, 1, ""),
        job(3.0, 9.0, 1, ""),
    ];
    let jobs = Workload::new(all).unwrap();
    let under = |kind| starts(&run(&jobs, &pool("2x1"), &Settings::new(kind)));
    assert_eq!(under(PolicyKind::Backfill), [0.0, 100.0, 105.0, 3.0]);
    assert_eq!(under(PolicyKind::Adaptive), [0.0, 100.0, 105.0, 3.0]);
    assert_eq!(under(PolicyKind::Fifo), [0.0, 100.0, 105.0, 105.0]);
}

#[test]
fn a_queue_for_one_label_holds_up_no_other_job() {
    let pool = machines(&[(1.0, "", "big"), (1.0, "", "")]);
    let needy = (0..2000).map(|_| job(0.0, 10.0, 1, "big"));
    let jobs = Workload::new(needy.chain([job(1.0, 1.0, 1, "")])).unwrap();
    for kind in honouring() {
        assert_eq!(starts(&run(&jobs, &pool, &Settings::new(kind)))[2000], 1.0, "{kind}");
    }
}

#[test]
fn equal_hosts_share_the_jobs() {
    let pool = machines(&[(1.0, "a", ""), (1.0, "a", ""), (1.0, "b", ""), (1.0, "b", "")]);
    let jobs = workload([(0.0, 9.0, 1.0), (1.0, 1.0, 1.0), (3.0, 9.0, 1.0)]);
    for kind in honouring().chain([PolicyKind::Guarded]) {
        let schedule = run(&jobs, &pool, &Settings::new(kind));
        let host = |id| pool.machine(schedule.machines(JobId(id))[0]).host().unwrap().to_owned();
        assert_eq!([0, 1, 2].map(host), ["a", "b", "b"], "{kind}");
    }
}

#[test]
fn a_policy_or_a_pool_that_cannot_serve_a_job_says_why() {
    let failure = |kind, job, pool: &Pool| {
        let mut scheduler = Scheduler::new(&Settings::new(kind)).unwrap();
        let error = simulate(&Workload::new([job]).unwrap(), pool, &mut scheduler).unwrap_err();
        assert_eq!(error.job(), Some(JobId(0)));
        error.to_string()
    };
    let (pair, wide) = (pool("2x1"), job(0.0, 1.0, 2, ""));
    for &kind in PolicyKind::ALL.iter().filter(|kind| !kind.honours_constraints()) {
        assert!(failure(kind, wide, &pair).contains(&format!("{kind} cannot schedule")));
        assert!(Scheduler::new(&Settings::new(kind)).unwrap().admits(&wide).is_err());
    }
    let apart = machines(&[(1.0, "a", "gpu"), (1.0, "b", "gpu")]);
    assert_eq!(
        failure(PolicyKind::Adaptive, job(0.0, 1.0, 2, "gpu"), &apart),
        "needs 2 machines labelled \"gpu\" on one host, and the pool has only 1"
    );
    assert_eq!(
        failure(PolicyKind::Fifo, job(0.0, 1.0, 1, "big"), &pair),
        "needs a machine labelled \"big\", and the pool has none"
    );
}

#[test]
fn a_job_says_what_it_waits_for_and_one_that_none_can_serve_holds_up_nothing() {
    for kind in [PolicyKind::Adaptive, PolicyKind::Backfill] {
        let mut scheduler = Scheduler::new(&Settings::new(kind)).unwrap();
        (0..2).for_each(|id| scheduler.joined(0.0, MachineId(id), 1.0).unwrap());
        scheduler.arrived(0.0, JobId(0), job(0.0, 50.0, 1, ""));
        assert_eq!(scheduler.decide(0.0).unwrap().len(), 1);
        let later = [job(1.0, 1.0, 2, "gpu"), job(1.0, 1.0, 2, ""), job(1.0, 900.0, 1, "")];
        (1..).zip(later).for_each(|(id, job)| scheduler.arrived(1.0, JobId(id), job));
        assert_eq!(scheduler.decide(1.0).unwrap(), []);
        let why = [0, 1, 2].map(|n| scheduler.why_waiting(1.0, JobId(n as u64 + 1), &later[n]));
        assert_eq!(why, [Wait::Needs, Wait::Slots, Wait::Backfill], "{kind}");
        assert_eq!(scheduler.why_idle(1.0, MachineId(1)), Some(Hold::Backfill));
        assert_eq!(later.map(|job| scheduler.can_serve(&job)), [false, true, true]);

        let gpu = Machine::new(1.0).unwrap().on_host("b").with_labels(labels("gpu"));
        (2..4).for_each(|id| scheduler.machine_joined(2.0, MachineId(id), &gpu).unwrap());
        let start = Decision::Start { job: JobId(1), machine: MachineId(2) };
        assert_eq!(scheduler.decide(2.0).unwrap()[0], start);
        assert_eq!(scheduler.machines_of(MachineId(2)), [MachineId(2), MachineId(3)]);
    }
}

#[test]
fn the_verifier_finds_each_breach_of_a_label_a_width_or_a_host() {
    let pool = machines(&[(2.0, "a", "gpu"), (1.0, "a", "gpu"), (1.0, "a", ""), (1.0, "b", "gpu")]);
    let jobs = Workload::new([job(0.0, 4.0, 2, "gpu"), job(0.0, 2.0, 1, "")]).unwrap();
    let fault = |wide: &[u32], end, narrow: u32| {
        let ran = |machine, end| Outcome::ran(Status::Completed, MachineId(machine), 0.0, end);
        let outcomes = vec![ran(wide[0], end), ran(narrow, 2.0 / pool.speeds()[narrow as usize])];
        let all = wide.iter().copied().map(MachineId).collect();
        let schedule = Schedule::new(outcomes).with_machines([(JobId(0), all)]);
        verify(&jobs, &pool, &schedule, None).err().map(|violation| violation.fault)
    };
    assert_eq!(fault(&[1, 0], 4.0, 2), None);
    assert_eq!(fault(&[0, 1], 2.0, 2), Some(Fault::ShortRun));
    assert_eq!(fault(&[1], 4.0, 2), Some(Fault::WrongWidth));
    assert_eq!(fault(&[1, 1], 4.0, 2), Some(Fault::WrongWidth));
    assert_eq!(fault(&[1, 2], 4.0, 3), Some(Fault::Unsuitable));
    assert_eq!(fault(&[1, 3], 4.0, 2), Some(Fault::SpansHosts));
    assert_eq!(fault(&[1, 9], 4.0, 2), Some(Fault::NoMachine));
    assert_eq!(fault(&[1, 0], 4.0, 0), Some(Fault::Overlap(JobId(1))));
}
