//! The simple rules that the other policies are compared with.
//!
//! Most of them differ only in the order of one shared queue, so they are a [`SharedQueue`] over
//! some [`Queue`]. [`Greedy`] keeps a queue for each machine. [`Reserved`] and [`Restarting`] refine
//! `priority` as a skilled operator would. [`Constrained`] takes over from them once a job has needs
//! or is wide. [`Shedding`] wraps any of them.

mod aging;
mod constrained;
mod greedy;
mod levels;
mod machine_tree;
mod occupancy;
mod open_queue;
mod ranked;
mod relearning;
mod reserved;
mod restarting;
mod shared_queue;
mod shedding;
mod tournament;

use self::aging::Aging;
use self::constrained::Constrained;
use self::greedy::Greedy;
use self::ranked::Ranked;
use self::relearning::Relearning;
use self::reserved::Reserved;
use self::restarting::Restarting;
use self::shared_queue::{Queue, SharedQueue};
use self::shedding::Shedding;
use super::keys::{TotalOrder, by_due, by_priority};
use super::placement::Machines;
use super::{Policy, PolicyKind, Settings};
use crate::model::Job;

pub(super) fn build(settings: &Settings) -> Box<dyn Policy> {
    let key = TotalOrder::new;
    match settings.kind {
        PolicyKind::Reserved => shedding(settings, Reserved::new()),
        PolicyKind::Priority if settings.restart.is_some() => shedding(settings, Restarting::new()),
        PolicyKind::Sjf if settings.learn_sizes => {
            shedding(settings, Relearning::new(|_, size| size))
        }
        PolicyKind::Density if settings.learn_sizes => {
            shedding(settings, Relearning::new(|job, size| size / job.weight()))
        }
        // While no job is wide, there is nothing to backfill.
        PolicyKind::Priority | PolicyKind::Backfill => ranked(settings, by_priority),
        PolicyKind::Edf => ranked(settings, by_due),
        PolicyKind::Sjf => ranked(settings, move |job| key(job.size())),
        PolicyKind::Density => ranked(settings, move |job| key(job.size() / job.weight())),
        PolicyKind::Aging => shedding(settings, SharedQueue::new(Aging::new())),
        PolicyKind::Greedy => shedding(settings, Greedy::default()),
        _ => ranked(settings, move |job| key(job.release())),
    }
}

/// The same baseline for jobs that have needs or are wide, on machines that may be at work.
pub(super) fn build_constrained(settings: &Settings, machines: Machines) -> Box<dyn Policy> {
    shedding(settings, Constrained::new(settings.kind, machines))
}

/// The policy that starts the job of least `rank` first.
fn ranked<K: Ord + Copy + Send + 'static>(
    settings: &Settings,
    rank: impl Fn(&Job) -> K + Send + 'static,
) -> Box<dyn Policy> {
    shedding(settings, SharedQueue::new(Ranked::new(rank)))
}

/// `policy`, shedding if the settings ask for that.
fn shedding(settings: &Settings, policy: impl Policy + 'static) -> Box<dyn Policy> {
    match settings.shed_after {
        Some(limit) => Box::new(Shedding::new(policy, limit)),
        None => Box::new(policy),
    }
}
