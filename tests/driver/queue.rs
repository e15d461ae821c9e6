use flowtime::driver::{Action, Health, Outcome, State};
use flowtime::policy::{PolicyKind, Wait};

use crate::support::{driver, job, machine, starts};

#[test]
fn a_full_queue_turns_away_only_what_cannot_start() {
    let mut driver = driver(PolicyKind::Fifo);
    driver.set_max_queue(Some(1));
    let backend = driver.add_backend(0.0, machine(1.0), 1).unwrap();
    let ids = [0, 1, 2].map(|payload| driver.submit(0.0, job(0.0), payload).unwrap());
    let expected =
        [Action::Overflow { job: ids[2], payload: 2 }, Action::Start { job: ids[0], backend }];
    assert_eq!(driver.decide(0.0).unwrap(), expected);
    assert_eq!(driver.why_waiting(ids[1]), Some(Wait::Turn));
    assert_eq!(driver.scheduler().ledger().arrived().weight, 2.0);
}

#[test]
fn time_never_goes_back_and_late_reports_do_no_harm() {
    let mut driver = driver(PolicyKind::Fifo);
    driver.add_backend(0.0, machine(1.0), 1).unwrap();
    let id = driver.submit(5.0, job(1.0).with_deadline(2.0).unwrap(), 7).unwrap();
    assert_eq!(driver.end(5.0, id, Outcome::Completed), None);
    starts(&mut driver, 4.0);
    assert_eq!(driver.cancel(4.0, id), None);
    assert_eq!(driver.end(2.0, id, Outcome::Completed), Some(7));
    assert_eq!(driver.end(2.0, id, Outcome::Completed), None);
    assert_eq!((driver.stats().max_weighted_flow, driver.stats().late), (4.0, 1));
}

#[test]
fn a_backend_that_shrinks_counts_the_jobs_that_it_has_and_drains_when_removed() {
    let mut driver = driver(PolicyKind::Fifo);
    let backend = driver.add_backend(0.0, machine(1.0), 3).unwrap();
    let ids = [0; 4].map(|payload| driver.submit(0.0, job(0.0), payload).unwrap());
    assert_eq!(starts(&mut driver, 0.0).len(), 3);
    driver.update_backend(0.0, backend, machine(1.0), 2).unwrap();
    driver.end(1.0, ids[0], Outcome::Completed);
    assert_eq!(starts(&mut driver, 1.0), []);
    driver.end(1.0, ids[1], Outcome::Completed);
    assert_eq!(starts(&mut driver, 1.0), [(ids[3], backend)]);
    driver.remove_backend(1.0, backend);
    driver.end(2.0, ids[2], Outcome::Completed);
    assert_eq!(driver.decide(2.0).unwrap(), []);
    driver.end(2.0, ids[3], Outcome::Completed);
    assert_eq!(driver.decide(2.0).unwrap(), [Action::Drained { backend }]);
}

#[test]
fn a_retry_waits_for_another_backend_unless_there_is_none() {
    for kind in [PolicyKind::Adaptive, PolicyKind::Fifo, PolicyKind::Guarded] {
        let mut driver = driver(kind);
        let good = driver.add_backend(0.0, machine(1.0), 1).unwrap();
        let first = driver.submit(0.0, job(0.0), 0).unwrap();
        assert_eq!(starts(&mut driver, 0.0), [(first, good)]);
        let bad = driver.add_backend(0.0, machine(4.0), 1).unwrap();
        let second = driver.submit(0.0, job(0.0), 1).unwrap();
        assert_eq!(starts(&mut driver, 0.0), [(second, bad)]);
        assert!(driver.requeue(0.0, second, Outcome::Failed));
        assert_eq!(starts(&mut driver, 0.0), [], "{kind}");
        driver.end(1.0, first, Outcome::Completed);
        assert_eq!(starts(&mut driver, 1.0), [(second, good)], "{kind}");
        assert!(driver.requeue(1.0, second, Outcome::Failed));
        assert_eq!(starts(&mut driver, 1.0), [(second, bad)], "{kind}");
    }
}

#[test]
fn a_broken_backend_gets_few_jobs_and_is_probed_with_one() {
    let mut driver = driver(PolicyKind::Fifo);
    let bad = driver.add_backend(0.0, machine(2.0), 2).unwrap();
    driver.add_backend(0.0, machine(1.0), 1).unwrap();
    for payload in 0..100 {
        driver.submit(0.0, job(0.0), payload).unwrap();
    }
    while driver.state(bad) == State::Up {
        for (id, _) in starts(&mut driver, 0.0).into_iter().filter(|start| start.1 == bad) {
            driver.end(0.0, id, Outcome::Failed);
        }
    }
    assert_eq!(starts(&mut driver, 0.0), []);
    assert_eq!((driver.stats().failed, driver.next_wake()), (4, Some(1.0)));
    let [(probe, _)] = starts(&mut driver, 1.0)[..] else { panic!("a probe is one job") };
    driver.end(1.5, probe, Outcome::Completed);
    assert_eq!(starts(&mut driver, 1.5).len(), 2);
}

#[test]
fn a_backend_with_checks_of_its_own_is_probed_with_no_job() {
    let health = Health::default().with_own_checks();
    let mut driver = driver(PolicyKind::Fifo).with_health(Some(health));
    let backend = driver.add_backend(0.0, machine(1.0), 1).unwrap();
    driver.mark_down(0.0, backend);
    let id = driver.submit(0.0, job(0.0), 0).unwrap();
    assert_eq!((starts(&mut driver, 1e6), driver.next_wake()), (vec![], None));
    driver.mark_up(1e6, backend);
    assert_eq!(starts(&mut driver, 1e6), [(id, backend)]);
}

#[test]
fn a_waiting_job_may_change_its_needs_and_is_counted_once() {
    let mut driver = driver(PolicyKind::Fifo);
    let [old, new] = ["old", "new"].map(|word| word.parse().unwrap());
    let backend = driver.add_backend(0.0, machine(1.0).with_labels(new), 1).unwrap();
    let id = driver.submit(0.0, job(0.0).with_needs(old), 0).unwrap();
    assert_eq!(starts(&mut driver, 0.0), []);
    driver.set_needs(1.0, id, new).unwrap();
    assert_eq!(starts(&mut driver, 1.0), [(id, backend)]);
    assert_eq!(driver.scheduler().ledger().arrived().weight, 1.0);
}
