use flowtime::driver::{Health, State};

use crate::support::Random;

fn pool(units: usize) -> Health<usize> {
    let mut health = Health::default();
    (0..units).for_each(|unit| health.add(unit));
    health
}

fn fail(health: &mut Health<usize>, now: f64, unit: usize, times: usize) {
    (0..times).for_each(|_| health.failed(now, &unit));
    while health.poll(now).is_some() {}
}

#[test]
fn each_failed_probe_doubles_the_pause_up_to_a_limit_and_a_success_resets_it() {
    let (mut health, mut now, mut pauses) = (pool(2), 0.0, Vec::new());
    fail(&mut health, now, 0, 2);
    assert_eq!(health.state(&0), State::Up);
    for _ in 0..7 {
        // The second failure is of a job that was already running.
        fail(&mut health, now, 0, 2);
        let due = health.next_probe().unwrap();
        pauses.push(due - std::mem::replace(&mut now, due));
        assert_eq!(health.poll(now), Some((0, State::Probing)));
    }
    assert_eq!(pauses, [1.0, 2.0, 4.0, 8.0, 16.0, 30.0, 30.0]);
    health.succeeded(&0);
    fail(&mut health, now, 0, 3);
    assert_eq!(health.next_probe(), Some(now + 1.0));
}

#[test]
fn failures_never_take_the_last_unit_down_and_bring_the_others_back() {
    let mut health = pool(2);
    fail(&mut health, 0.0, 0, 3);
    assert!(!health.has_alternative(&[1]));
    fail(&mut health, 0.0, 1, 3);
    fail(&mut health, 0.0, 0, 100);
    assert_eq!([health.state(&0), health.state(&1)], [State::Up; 2]);
}

#[test]
fn a_unit_comes_back_when_the_last_sound_one_leaves() {
    let mut health = pool(2);
    fail(&mut health, 0.0, 0, 3);
    health.remove(&1);
    assert_eq!(health.poll(0.0), Some((0, State::Up)));
}

#[test]
fn a_refusal_takes_even_the_last_unit_down_until_it_is_reached() {
    let mut health = pool(1);
    health.refused(0.0, &0);
    assert_eq!(health.poll(0.0), Some((0, State::Down { until: 1.0 })));
    health.reached(&0);
    assert_eq!(health.poll(0.1), Some((0, State::Up)));
}

#[test]
fn reaching_a_unit_does_not_excuse_its_failures() {
    let mut health = pool(2);
    fail(&mut health, 0.0, 0, 3);
    health.reached(&0);
    assert_eq!(health.state(&0), State::Down { until: 1.0 });
}

#[test]
fn several_broken_units_all_go_down() {
    let mut health = pool(8);
    for _ in 0..3 {
        (0..6).for_each(|unit| fail(&mut health, 0.0, unit, 1));
    }
    assert!(!health.has_alternative(&[6, 7]));
}

#[test]
fn jobs_that_fail_anywhere_cost_little_of_the_pool() {
    for percent in [5, 30, 60, 90, 100] {
        let (mut health, mut random, mut lost) = (pool(4), Random(percent as u64), 0);
        for turn in 0..20_000 {
            let (now, unit) = (turn as f64 / 4.0, turn % 4);
            while health.poll(now).is_some() {}
            match health.state(&unit) {
                State::Down { .. } => lost += 1,
                _ if random.below(100) < percent => health.failed(now, &unit),
                _ => health.succeeded(&unit),
            }
        }
        assert!(lost < 400, "{lost} turns of 20,000 were lost with {percent}% failing");
    }
}
