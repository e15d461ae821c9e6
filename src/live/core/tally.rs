//! Figures of the jobs that have finished.

use std::collections::BTreeMap;

use super::task::Task;
use crate::live::job::State;

pub struct Tally {
    /// How many jobs have ended in each way under this dispatcher.
    pub finished: BTreeMap<State, u64>,
    /// How many of them completed after their deadlines.
    pub late: u64,
    /// Of the completed jobs, those of earlier runs included.
    pub max_weighted_flow: f64,
}

impl Tally {
    pub fn new(max_weighted_flow: f64) -> Self {
        let ends = State::ALL.into_iter().filter(|state| state.is_final());
        Self { finished: ends.map(|state| (state, 0)).collect(), late: 0, max_weighted_flow }
    }

    pub fn count(&mut self, task: &Task, end: f64) {
        *self.finished.entry(task.progress.state).or_default() += 1;
        if task.progress.state == State::Completed {
            let flow = end - task.progress.release;
            self.late += u64::from(task.deadline.is_some_and(|deadline| flow > deadline));
            let weighted_flow = task.weight * flow;
            self.max_weighted_flow = self.max_weighted_flow.max(weighted_flow);
        }
    }
}
