//! Which jobs wait for which others to complete.

use std::collections::{BTreeSet, HashMap};

use crate::live::job::Number;

#[derive(Default)]
pub struct Dependencies {
    /// The unfinished prerequisites of each job that has some.
    prerequisites: HashMap<Number, BTreeSet<Number>>,
    dependants: HashMap<Number, BTreeSet<Number>>,
}

impl Dependencies {
    pub fn add(&mut self, job: Number, prerequisite: Number) {
        self.prerequisites.entry(job).or_default().insert(prerequisite);
        self.dependants.entry(prerequisite).or_default().insert(job);
    }

    /// Has a job wait for nothing.
    pub fn clear(&mut self, job: Number) {
        for prerequisite in self.prerequisites.remove(&job).unwrap_or_default() {
            remove(&mut self.dependants, prerequisite, job);
        }
    }

    /// Gives the jobs that waited for one that has finished.
    pub fn finish(&mut self, prerequisite: Number) -> BTreeSet<Number> {
        let dependants = self.dependants.remove(&prerequisite).unwrap_or_default();
        dependants.iter().for_each(|&job| remove(&mut self.prerequisites, job, prerequisite));
        dependants
    }

    /// The jobs that wait for this one.
    pub fn on(&self, prerequisite: Number) -> impl Iterator<Item = Number> {
        self.dependants.get(&prerequisite).into_iter().flatten().copied()
    }

    /// The jobs that one still waits for.
    pub fn of(&self, job: Number) -> Option<&BTreeSet<Number>> {
        self.prerequisites.get(&job)
    }
}

fn remove(sets: &mut HashMap<Number, BTreeSet<Number>>, key: Number, member: Number) {
    if sets.get_mut(&key).is_some_and(|set| set.remove(&member) && set.is_empty()) {
        sets.remove(&key);
    }
}
