//! The settings, slots and jobs that a seed draws.

use super::store::Row;
use super::timeline::{CALM, Happening, Input, Timeline, Wish};
use crate::formats::read::commands::JobOptions;
use crate::live::core::Config;
use crate::live::job::Number;
use crate::live::slot::SlotConfig;
use crate::model::{Budget, Job};
use crate::policy::{PolicyKind, Scheduler, Settings};

/// The most slots that a job takes.
pub const WIDEST: usize = 3;
pub const LABEL: &str = "gpu";

pub fn config(timeline: &mut Timeline, is_verbose: bool) -> Config {
    // `windowed` has no budget to keep, and may hold a job for as long as it likes.
    let others = PolicyKind::ALL.iter().copied().filter(|&kind| kind != PolicyKind::Windowed);
    let kinds: Vec<_> = others.chain([PolicyKind::Adaptive; 4]).collect();
    let mut settings = Settings::default();
    if timeline.chance(0.5) {
        (settings.budget, settings.shed_after) = (Budget::new(0.2, 0.5).ok(), Some(4.0));
    }
    settings.restart = timeline.chance(0.5).then_some(0.5);
    (settings.cut_off, settings.learn_sizes) = (timeline.chance(0.5), true);
    Config {
        settings: settings.for_policy(timeline.pick(&kinds)),
        follow: true,
        has_workers: timeline.chance(0.6),
        lease: 4.0,
        lost_retries: timeline.pick(&[0, 3]),
        retries: timeline.pick(&[0, 2]),
        backoff: timeline.pick(&[0.0, 0.5]),
        halt: None,
        is_verbose,
    }
}

pub fn plan(timeline: &mut Timeline, config: &Config) {
    let wishes = [
        (Wish::Submit, 40),
        (Wish::Cancel, 6),
        (Wish::Update, 4),
        (Wish::Pause(true), 2),
        (Wish::Pause(false), 6),
        (Wish::Slots, 3),
        (Wish::Interrupt, 3),
    ];
    for (wish, most) in wishes {
        for _ in 0..timeline.below(most) {
            timeline.within(CALM, Happening::Dispatcher(Input::User(wish)));
        }
    }
    for within in [0.0, 5.0, CALM].into_iter().filter(|_| config.has_workers) {
        timeline.within(within, Happening::StartWorker);
    }
    timeline.at(0.0, Happening::Restart);
    timeline.at(CALM, Happening::Calm);
}

/// Each slot's variable `UNIT` names the device that it stands for.
pub fn slots(timeline: &mut Timeline) -> Vec<SlotConfig> {
    let (has_hosts, mut slots) = (timeline.chance(0.5), Vec::new());
    for name in ["a", "b", "broken"] {
        let speed = timeline.pick(&[1.0, 1.0, 3.0]);
        let labels = Vec::from_iter(timeline.chance(0.5).then(|| LABEL.to_owned()));
        slots.extend(group(name, timeline.below(3), speed, has_hosts, &labels));
    }
    slots
}

/// Slots that can serve any job.
pub fn ample_slots() -> Vec<SlotConfig> {
    group("ample", WIDEST, 1.0, true, &[LABEL.to_owned()])
}

fn group(
    name: &str,
    count: usize,
    speed: f64,
    is_host: bool,
    labels: &[String],
) -> Vec<SlotConfig> {
    let host = if is_host { name } else { "here" };
    let slot = |index| SlotConfig {
        name: name.to_owned(),
        speed,
        env: vec![(
            "UNIT".to_owned(),
            format!("{host}/{name} {index} {speed} {}", labels.concat()),
        )],
        prefix: None,
        host: is_host.then(|| host.to_owned()),
        labels: labels.to_vec(),
    };
    (0..count).map(slot).collect()
}

/// A job that is submitted after `earlier` others.
pub fn job(timeline: &mut Timeline, config: &Config, earlier: usize) -> Row {
    let mut options =
        JobOptions { kind: Some(timeline.pick(&["a", "b"]).to_owned()), ..JobOptions::default() };
    options.weight = Some(timeline.pick(&[1.0, 1.0, 5.0, 30.0]));
    options.deadline = timeline.chance(0.4).then(|| timeline.pick(&[1.0, 10.0]));
    options.retries = timeline.chance(0.2).then_some(1);
    let wide = Job::new(0.0, 0.0, 1.0).and_then(|job| job.with_slots(2)).unwrap();
    if Scheduler::new(&config.settings).unwrap().admits(&wide).is_ok() {
        options.needs = timeline.chance(0.15).then(|| vec![LABEL.to_owned()]);
        options.slots = timeline.chance(0.2).then(|| 2 + timeline.below(WIDEST - 1) as u32);
    }
    let prerequisites = if earlier > 0 { timeline.pick(&[0, 0, 0, 1, 2]) } else { 0 };
    let after = (0..prerequisites).map(|_| 1 + timeline.below(earlier) as Number).collect();
    let release = timeline.now + timeline.pick(&[0.0, 0.0, 3.0]);
    let mut row = Row::new(options, after, release);
    row.size = timeline.pick(&[0.2, 2.0, 12.0]) * (0.1 + timeline.up_to(1.0));
    row.failure_rate = timeline.pick(&[0.0, 0.0, 0.0, 0.5, 1.0]);
    row.needs_newer_worker = timeline.chance(0.15);
    row
}
