//! The event loop, the ledger and the summary.

use flowtime::model::{Amount, Budget, Job, JobId, MachineId, Outcome, Reason, Schedule, Status};
use flowtime::policy::{Decisions, Event, Policy, PolicyError, PolicyKind, Scheduler, Settings};
use flowtime::simulate::{Summary, simulate};

use crate::support::{pool, run, workload};

/// A policy that hands its waiting jobs to a function.
struct Scripted(Vec<(JobId, Job)>, Script);
type Script = fn(f64, &mut Vec<(JobId, Job)>, &mut Decisions<'_>);

impl Policy for Scripted {
    fn observe(&mut self, _now: f64, event: Event) {
        if let Event::Arrived(id, job) = event {
            self.0.push((id, job));
        }
    }

    fn decide(&mut self, now: f64, decisions: &mut Decisions<'_>) -> Result<(), PolicyError> {
        self.1(now, &mut self.0, decisions);
        Ok(())
    }
}

fn scripted(budget: Budget, script: Script) -> Scheduler {
    Scheduler::with_policy(Box::new(Scripted(Vec::new(), script)), budget)
}

#[test]
fn at_one_instant_ends_come_first_then_all_arrivals() {
    let jobs = workload([(0.0, 8.0, 1.0), (2.0, 4.0, 1.0), (2.0, 4.0, 9.0)]);
    let schedule = run(&jobs, &pool("1x4,1x1"), &Settings::new(PolicyKind::Priority));
    assert_eq!(schedule.outcome(JobId(2)).run(), Some((MachineId(0), 2.0)));
}

#[test]
fn machines_run_true_sizes_while_the_policy_sees_estimates() {
    let jobs = workload([(0.0, 1.0, 1.0), (0.0, 8.0, 1.0)])
        .with_estimates(|job| 1.0 / job.size())
        .unwrap();
    let schedule = run(&jobs, &pool("1x1"), &Settings::new(PolicyKind::Sjf));
    assert_eq!(schedule.outcomes().iter().map(Outcome::end).collect::<Vec<_>>(), [9.0, 8.0]);
}

#[test]
fn a_policy_that_breaks_the_rules_is_an_error_naming_the_job() {
    let jobs = workload([(0.0, 1.0, 1.0), (0.0, 1.0, 1.0)]);
    let error =
        |script| simulate(&jobs, &pool("1x1"), &mut scripted(Budget::NONE, script)).unwrap_err();
    let doubled =
        error(|_, waiting, out| waiting.drain(..).for_each(|(id, _)| out.start(id, MachineId(0))));
    assert_eq!(doubled.job(), Some(JobId(1)));
    assert_eq!(error(|_, _, out| out.start(JobId(5), MachineId(0))).job(), Some(JobId(5)));
    assert_eq!(error(|_, _, _| {}).job(), Some(JobId(0)));
    assert!(matches!(error(|now, _, out| out.wake_at(now)), PolicyError::Stalled { .. }));
}

#[test]
fn the_ledger_refuses_what_either_budget_cannot_pay() {
    let reject_all: Script =
        |_, waiting, out| waiting.retain(|(id, job)| !out.reject(*id, job, Reason::Late));
    for (budget, expected) in [((0.25, 1.0), 2.0), ((1.0, 0.5), 4.0), ((0.0, 1.0), 0.0)] {
        let mut scheduler = scripted(Budget::new(budget.0, budget.1).unwrap(), reject_all);
        (0..8).for_each(|id| scheduler.arrived(0.0, JobId(id), Job::new(0.0, 1.0, 1.0).unwrap()));
        scheduler.decide(0.0).unwrap();
        assert_eq!(scheduler.ledger().rejected(), Amount { weight: expected, work: expected });
    }
}

#[test]
fn a_restart_carries_the_budget_over_and_a_retry_earns_none() {
    let mut scheduler = scripted(Budget::new(0.5, 0.5).unwrap(), |_, _, _| {});
    scheduler.carry_over(Amount { weight: 10.0, work: 20.0 }, Amount { weight: 4.0, work: 1.0 });
    scheduler.returned(5.0, JobId(0), Job::new(0.0, 9.0, 9.0).unwrap());
    assert_eq!(scheduler.ledger().left(), Amount { weight: 1.0, work: 9.0 });
}

#[test]
fn the_summary_of_a_schedule_worked_by_hand() {
    let jobs = workload([(0.0, 8.0, 1.0), (0.0, 2.0, 10.0), (1.0, 6.0, 1.0), (2.0, 4.0, 8.0)]);
    let schedule = Schedule::new(vec![
        Outcome::ran(Status::Completed, MachineId(1), 0.0, 8.0),
        Outcome::ran(Status::Completed, MachineId(0), 0.0, 1.0),
        Outcome::ran(Status::Rejected(Reason::CutOff), MachineId(0), 1.0, 2.0),
        Outcome::ran(Status::Completed, MachineId(0), 2.0, 4.0),
    ]);
    let summary = Summary::new(&jobs, &pool("1x2,1x1"), &schedule);
    assert_eq!((summary.max_weighted_flow, summary.worst_job), (16.0, Some(JobId(3))));
    assert_eq!((summary.weighted_mean_flow, summary.p99_weighted_flow), (34.0 / 19.0, 16.0));
    assert_eq!(summary.rejected.share, Amount { weight: 0.05, work: 0.3 });
    assert_eq!(summary.rejected_by_reason, [(Reason::CutOff, summary.rejected)]);
    let tiers: Vec<_> =
        summary.tiers.iter().map(|tier| (tier.max_weight, tier.rejected, tier.p50_flow)).collect();
    assert_eq!(tiers, [(10.0, 0, 1.0), (8.0, 0, 2.0), (1.0, 1, 8.0)]);
    assert_eq!(
        summary.speeds.iter().map(|speed| speed.utilization).collect::<Vec<_>>(),
        [0.5, 1.0]
    );
}

#[test]
fn many_weights_fall_into_powers_of_ten() {
    let jobs = workload((1..=100).map(|weight| (0.0, 1.0, f64::from(weight))));
    let pool = pool("1x1");
    let summary = Summary::new(&jobs, &pool, &run(&jobs, &pool, &Settings::new(PolicyKind::Fifo)));
    let tiers: Vec<_> =
        summary.tiers.iter().map(|tier| (tier.jobs, tier.p50_flow, tier.p90_flow)).collect();
    assert_eq!(tiers, [(1, 100.0, 100.0), (90, 54.0, 90.0), (9, 5.0, 9.0)]);
}
