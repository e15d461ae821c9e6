//! The verifier names each kind of fault.

use flowtime::model::{Budget, JobId, MachineId, Outcome, Reason, Schedule, Status};
use flowtime::verify::{Fault, verify};

use crate::support::{pool, workload};

const REJECTED: Status = Status::Rejected(Reason::Late);

fn done(machine: u32, start: f64, end: f64) -> Outcome {
    Outcome::ran(Status::Completed, MachineId(machine), start, end)
}

/// Checks a schedule in which the second of three jobs has this outcome.
fn fault_with(second: Outcome, budget: Option<Budget>) -> Option<(JobId, Fault)> {
    let jobs = workload([(0.0, 4.0, 1.0), (1.0, 6.0, 1.0), (10.0, 10.0, 8.0)]);
    let schedule = Schedule::new(vec![done(0, 0.0, 2.0), second, done(1, 10.0, 20.0)]);
    verify(&jobs, &pool("1x2,1x1"), &schedule, budget)
        .err()
        .map(|violation| (violation.job, violation.fault))
}

#[test]
fn legal_outcomes_pass() {
    let cut_off = Outcome::ran(REJECTED, MachineId(1), 1.0, 2.0);
    for outcome in
        [done(0, 2.0, 5.0), done(1, 1.0, 7.0), cut_off, Outcome::never_ran(REJECTED, 1.0)]
    {
        assert_eq!(fault_with(outcome, None), None);
    }
}

#[test]
fn each_fault_is_named() {
    for (outcome, fault) in [
        (done(0, 1.5, 4.5), Fault::Overlap(JobId(0))),
        (done(1, 0.5, 6.5), Fault::Early),
        (Outcome::never_ran(REJECTED, 0.5), Fault::Early),
        (done(1, 1.0, 6.999), Fault::ShortRun),
        (done(1, 1.0, 7.001), Fault::LongRun),
        (Outcome::ran(REJECTED, MachineId(1), 1.0, 8.0), Fault::LongRun),
        (done(2, 1.0, 7.0), Fault::NoMachine),
        (Outcome::never_ran(Status::Completed, 7.0), Fault::NoMachine),
        (done(1, 1.0, f64::NAN), Fault::ImpossibleTime),
        (done(1, 7.0, 1.0), Fault::ImpossibleTime),
    ] {
        assert_eq!(fault_with(outcome, None), Some((JobId(1), fault)), "{outcome:?}");
    }
}

#[test]
fn the_budget_is_checked_at_the_moment_of_rejection() {
    let at = |time, weight, work| {
        fault_with(Outcome::never_ran(REJECTED, time), Budget::new(weight, work).ok())
    };
    assert_eq!(at(9.0, 0.1, 1.0), Some((JobId(1), Fault::WeightOverdrawn)));
    assert_eq!(at(9.0, 1.0, 0.3), Some((JobId(1), Fault::WorkOverdrawn)));
    assert_eq!(at(10.0, 0.1, 0.3), None);
}

#[test]
fn a_missing_job_is_named() {
    let jobs = workload([(0.0, 1.0, 1.0), (0.0, 1.0, 1.0)]);
    let violation =
        verify(&jobs, &pool("1x1"), &Schedule::new(vec![done(0, 0.0, 1.0)]), None).unwrap_err();
    assert_eq!(violation.to_string(), "job \"2\" is missing from the schedule");
}

#[test]
fn epoch_times_do_not_hide_a_millisecond() {
    let jobs = workload([(1.7e9, 1.0, 1.0)]);
    let check =
        |end| verify(&jobs, &pool("1x1"), &Schedule::new(vec![done(0, 1.7e9, 1.7e9 + end)]), None);
    assert_eq!((check(1.0).is_ok(), check(0.999).is_ok()), (true, false));
}
