//! Algorithm B's schedules, as an independent implementation in exact arithmetic gives them.

use std::path::Path;

use serde::de::DeserializeOwned;

use crate::support::{Instance, Run, is_rejected};

/// An id, a machine, a start and an end.
type Completed = (usize, u32, f64, f64);

struct Case {
    name: String,
    machines: String,
    q: u32,
    optimum: f64,
    jobs: Vec<(usize, f64, f64, f64)>,
    expected: Vec<Completed>,
}

fn read<Row: DeserializeOwned>(name: &str) -> Vec<Row> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/paper/cases").join(name);
    csv::Reader::from_path(path).unwrap().deserialize().map(Result::unwrap).collect()
}

fn cases() -> Vec<Case> {
    let index: Vec<(String, String, String, f64)> = read("cases.csv");
    assert_eq!(index.len(), 13);
    let case = |(name, machines, epsilon, optimum): (String, _, String, _)| {
        let mut expected: Vec<Completed> = read(&name.replace(".csv", ".expected.csv"));
        expected.sort_by_key(|row| row.0);
        let q = epsilon.strip_prefix("1/").unwrap().parse().unwrap();
        Case { jobs: read(&name), name, machines, q, optimum, expected }
    };
    index.into_iter().map(case).collect()
}

impl Case {
    fn instance(&self, unit: f64) -> Instance {
        let rows = self.jobs.iter().map(|&(_, at, size, weight)| (at * unit, size * unit, weight));
        Instance::new(self.q, &self.machines, rows)
    }

    fn completed(&self, instance: &Instance, run: &Run) -> Vec<Completed> {
        let outcomes = (0..).map(flowtime::model::JobId).zip(run.schedule.outcomes());
        let mut completed: Vec<_> = (outcomes.filter(|(_, outcome)| !is_rejected(outcome)))
            .map(|(id, outcome)| {
                let row: usize = instance.workload.id(id).parse().unwrap();
                let (machine, start) = outcome.run().unwrap();
                (self.jobs[row - 1].0, machine.0, start, outcome.end())
            })
            .collect();
        completed.sort_by_key(|row| row.0);
        completed
    }
}

#[test]
fn b_gives_exactly_the_expected_jobs_machines_and_times() {
    for case in cases() {
        let instance = case.instance(1.0);
        let run = instance.online(Some(case.optimum));
        assert_eq!(case.completed(&instance, &run), case.expected, "{}", case.name);
    }
}

/// These cases are full of exact ties: releases on boundaries, and jobs that just fit.
#[test]
fn a_unit_of_time_that_rounds_changes_no_decision_of_b_or_d() {
    for case in cases() {
        for optimum in [Some(case.optimum), None] {
            let in_unit = |unit: f64| -> Vec<_> {
                let instance = case.instance(unit);
                let run = instance.online(optimum.map(|optimum| optimum * unit));
                let completed = case.completed(&instance, &run).into_iter();
                completed
                    .map(|(id, on, start, _)| (id, on, (64.0 * start / unit).round()))
                    .collect()
            };
            for unit in [1e-3, 1.0 / 3600.0, 0.7, 1e9] {
                assert_eq!(in_unit(unit), in_unit(1.0), "{} in units of {unit}", case.name);
            }
        }
    }
}
