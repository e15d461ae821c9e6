//! What the paper leaves out: withdrawals, retries, wrong estimates and a pool that changes.

use flowtime::model::{Job, JobId, MachineId};
use flowtime::policy::{Decision, Hold, Scheduler, Wait};

use crate::support::settings;

/// At ε = 1/10 and F = 1, the windows of jobs of weight 1 end at 1,000, 2,000 and so on.
fn scheduler(machines: u32, jobs: u64) -> Scheduler {
    let mut scheduler = Scheduler::new(&settings(10, Some(1.0))).unwrap();
    (0..machines).for_each(|number| scheduler.joined(0.0, MachineId(number), 1.0).unwrap());
    (0..jobs).for_each(|id| scheduler.arrived(0.0, JobId(id), job()));
    assert_eq!(scheduler.decide(0.0).unwrap(), []);
    scheduler
}

fn job() -> Job {
    Job::new(0.0, 1.0, 1.0).unwrap()
}

fn start(job: u64, machine: u32) -> [Decision; 1] {
    [Decision::Start { job: JobId(job), machine: MachineId(machine) }]
}

#[test]
fn a_job_waits_for_its_window_and_then_for_its_machine() {
    let mut scheduler = scheduler(2, 2);
    assert_eq!(scheduler.why_waiting(0.0, JobId(1), &job()), Wait::Window { until: 1000.0 });
    assert_eq!(scheduler.decide(1000.0).unwrap(), start(0, 1));
    assert_eq!(scheduler.why_waiting(1000.0, JobId(1), &job()), Wait::Machine(MachineId(1)));
    assert_eq!(scheduler.why_idle(1000.0, MachineId(0)), Some(Hold::NothingPlaced));
    assert_eq!(scheduler.why_idle(1000.0, MachineId(1)), None);
}

#[test]
fn withdrawn_jobs_are_neither_counted_nor_started() {
    let mut scheduler = scheduler(1, 200);
    (4..200).chain([0]).for_each(|id| scheduler.withdrawn(1.0, JobId(id)));
    assert_eq!(scheduler.decide(1000.0).unwrap(), start(1, 0));
    scheduler.withdrawn(1000.5, JobId(2));
    scheduler.ended(1001.0, MachineId(0));
    assert_eq!(scheduler.decide(1001.0).unwrap(), start(3, 0));
    assert_eq!(scheduler.guarantee(), Some(1e9));
}

#[test]
fn the_queue_of_a_machine_that_leaves_goes_into_the_current_window() {
    let mut scheduler = scheduler(2, 2);
    assert_eq!(scheduler.decide(1000.0).unwrap(), start(0, 1));
    scheduler.left(1000.5, MachineId(1));
    assert_eq!(scheduler.decide(1000.5).unwrap(), []);
    assert_eq!((scheduler.next_wake(), scheduler.guarantee()), (Some(2000.0), None));
    assert_eq!(scheduler.decide(2000.0).unwrap(), start(1, 0));
}

#[test]
fn with_no_machine_jobs_are_held_until_one_joins() {
    let mut scheduler = scheduler(1, 1);
    scheduler.left(1.0, MachineId(0));
    assert_eq!(scheduler.decide(5000.0).unwrap(), []);
    assert_eq!(scheduler.next_wake(), None);
    assert_eq!(scheduler.why_waiting(5000.0, JobId(0), &job()), Wait::Turn);
    scheduler.joined(7500.0, MachineId(3), 2.0).unwrap();
    assert_eq!(scheduler.decide(7500.0).unwrap(), start(0, 3));
}

#[test]
fn a_retried_job_goes_into_the_current_window_and_voids_the_guarantee() {
    let mut scheduler = scheduler(1, 1);
    assert_eq!(scheduler.decide(1000.0).unwrap(), start(0, 0));
    scheduler.ended(1000.5, MachineId(0));
    scheduler.returned(1000.5, JobId(1), job());
    assert_eq!(scheduler.decide(1000.5).unwrap(), []);
    assert_eq!(scheduler.decide(2000.0).unwrap(), start(1, 0));
    assert_eq!(scheduler.guarantee(), None);
}

#[test]
fn a_job_that_overruns_voids_the_guarantee_and_one_that_ends_early_does_not() {
    for (end, guarantee) in [(1000.5, Some(1e9)), (1001.5, None)] {
        let mut scheduler = scheduler(1, 2);
        assert_eq!(scheduler.decide(1000.0).unwrap(), start(0, 0));
        scheduler.ended(end, MachineId(0));
        assert_eq!(scheduler.decide(end).unwrap(), start(1, 0));
        assert_eq!(scheduler.guarantee(), guarantee);
    }
}

#[test]
fn a_late_timer_still_closes_the_window_but_voids_the_guarantee() {
    let mut scheduler = scheduler(1, 1);
    assert_eq!(scheduler.decide(3500.0).unwrap(), start(0, 0));
    assert_eq!(scheduler.guarantee(), None);
}
