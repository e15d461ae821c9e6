//! When the machines will come free, as a plan books jobs on them.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::reserve::{Gate, Reserve};
use crate::policy::placement::{Machines, Task};

/// Puts the least time, and then the least `T`, on top of a heap.
#[derive(PartialEq)]
pub struct Soonest<T = ()>(pub f64, pub T);

impl<T: Ord> Eq for Soonest<T> {}

impl<T: Ord> Ord for Soonest<T> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.total_cmp(&self.0).then_with(|| other.1.cmp(&self.1))
    }
}

impl<T: Ord> PartialOrd for Soonest<T> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The first start that a job can get in a group of machines.
#[derive(Clone, Copy)]
pub struct Slot {
    pub group: usize,
    pub start: f64,
    /// When the job may well end, and when it will on average.
    pub end: f64,
    pub likely_end: f64,
    /// Whether the reserve puts the start off.
    pub is_reserved: bool,
    follows: Follows,
    is_long: bool,
}

#[derive(Clone, Copy)]
enum Follows {
    Nothing,
    ShortRun,
    LongRun,
}

struct Group {
    pace: f64,
    idle: usize,
    /// The ends of the runs that leave their machines in the reserve, and of those that block them.
    short: BinaryHeap<Soonest>,
    long: BinaryHeap<Soonest>,
}

pub struct Timetable {
    pub now: f64,
    groups: Vec<Group>,
    /// For ordinary jobs and for urgent ones: what is refused, until the first blocking run ends.
    gates: [Option<(Gate, f64)>; 2],
    /// What makes a run long. With nothing refused, the two kinds need no telling apart.
    divide: Option<Gate>,
}

impl Timetable {
    pub fn new(now: f64, machines: &Machines, reserve: &Reserve) -> Self {
        let divide = reserve.gate(true).or(reserve.gate(false));
        let mut gates =
            [false, true].map(|urgent| reserve.gate(urgent).map(|gate| (gate, f64::INFINITY)));
        let groups = machines.groups();
        let mut ends: Vec<[Vec<_>; 2]> = groups
            .iter()
            .map(|group| [Vec::with_capacity(group.count - group.idle()), Vec::new()])
            .collect();
        for run in machines.running() {
            let end = run.expected_end(now);
            let is_long =
                !run.is_stopped && divide.is_some_and(|gate| gate.is_blocked_by(run.length));
            ends[run.group][usize::from(is_long)].push(Soonest(end, ()));
            for (_, opens) in
                gates.iter_mut().flatten().filter(|(gate, _)| gate.is_blocked_by(run.length))
            {
                *opens = opens.min(end);
            }
        }
        let groups = (groups.iter().zip(ends))
            .map(|(group, [short, long])| Group {
                pace: group.pace,
                idle: group.idle(),
                short: short.into(),
                long: long.into(),
            })
            .collect();
        Self { now, groups, gates, divide }
    }

    /// The job's slot in each group, fastest first. A job that the reserve refuses can only take
    /// the place of a long run.
    #[inline]
    pub fn slots(&self, task: &Task, urgent: bool) -> impl Iterator<Item = Slot> {
        let gate = self.gates[usize::from(urgent)];
        let tail = task.size.tail;
        self.groups.iter().enumerate().map(move |(index, group)| {
            let length = tail * group.pace;
            let opens =
                gate.filter(|(gate, _)| gate.refuses(&task.job, length)).map(|(_, opens)| opens);
            let [short, long] =
                [&group.short, &group.long].map(|ends| ends.peek().map(|first| first.0));
            let (start, follows) = match (opens, short) {
                (Some(opens), _) => (long.map_or(opens, |long| long.max(opens)), Follows::LongRun),
                _ if group.idle > 0 => (self.now, Follows::Nothing),
                (_, Some(short)) if long.is_none_or(|long| short <= long) => {
                    (short, Follows::ShortRun)
                }
                _ => (long.unwrap_or(self.now), Follows::LongRun),
            };
            Slot {
                group: index,
                start,
                end: start + task.size.high * group.pace,
                likely_end: start + task.size.mean * group.pace,
                is_reserved: opens.is_some(),
                follows,
                is_long: self.divide.is_some_and(|gate| gate.is_blocked_by(length)),
            }
        })
    }

    #[inline]
    pub fn book(&mut self, slot: Slot) {
        let group = &mut self.groups[slot.group];
        let is_taken = match slot.follows {
            Follows::Nothing => {
                group.idle -= 1;
                true
            }
            Follows::ShortRun => group.short.pop().is_some(),
            Follows::LongRun => group.long.pop().is_some(),
        };
        if is_taken {
            let ends = if slot.is_long { &mut group.long } else { &mut group.short };
            ends.push(Soonest(slot.likely_end, ()));
        }
    }
}
