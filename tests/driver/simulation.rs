//! Random events under each policy, with books kept apart from the driver's.

use std::collections::BTreeMap;

use flowtime::driver::{Action, BackendId, Driver, Outcome, State};
use flowtime::model::{Budget, Job, JobId, Labels, Machine};
use flowtime::policy::{PolicyKind, Scheduler, Settings};

use crate::support::{Random, machine};

const OUTCOMES: [Outcome; 5] =
    [Outcome::Completed, Outcome::Completed, Outcome::Failed, Outcome::Refused, Outcome::Cancelled];

struct World {
    driver: Driver<JobId>,
    random: Random,
    now: f64,
    has_shapes: bool,
    backends: BTreeMap<BackendId, (Machine, u32)>,
    /// The backends of each job in the system: none while it waits.
    jobs: BTreeMap<JobId, Vec<BackendId>>,
    submitted: u64,
}

impl World {
    fn new(seed: u64, has_shapes: bool) -> Self {
        use PolicyKind::{Adaptive, Fifo, Guarded, Priority};
        let mut random = Random(seed);
        let kinds = [Adaptive, Fifo, Priority, Guarded];
        let mut settings = Settings::new(random.pick(&kinds[..4 - usize::from(has_shapes)]));
        settings.learn_sizes = random.pick(&[false, true]);
        if matches!(settings.kind, Adaptive | Guarded) {
            settings.budget = random.pick(&[None, Budget::of_weight(0.1).ok()]);
            settings.restart = random.pick(&[None, Some(0.5)]);
        }
        let mut driver = Driver::new(Scheduler::new(&settings).unwrap());
        driver.set_max_queue(random.pick(&[None, Some(0), Some(8)]));
        let (backends, jobs) = (BTreeMap::new(), BTreeMap::new());
        Self { driver, random, now: 0.0, has_shapes, backends, jobs, submitted: 0 }
    }

    fn labels(&mut self) -> Labels {
        if self.has_shapes { self.random.pick(&["", "", "gpu"]) } else { "" }.parse().unwrap()
    }

    fn change_backends(&mut self) {
        let known: Vec<BackendId> = self.backends.keys().copied().collect();
        let like = machine(self.random.pick(&[1.0, 1.0, 3.0])).with_labels(self.labels());
        let (like, slots) = (like.on_host(self.random.pick(&["a", "b"])), self.random.below(4));
        if known.len() < 3 {
            self.add(like, slots as u32 + 1);
        } else {
            let id = self.random.pick(&known);
            self.driver.update_backend(self.now, id, like.clone(), slots as u32).unwrap();
            self.backends.insert(id, (like, slots as u32));
        }
    }

    fn add(&mut self, like: Machine, slots: u32) {
        let id = self.driver.add_backend(self.now, like.clone(), slots).unwrap();
        self.backends.insert(id, (like, slots));
    }

    fn submit(&mut self) {
        let (size, weight) = (self.random.pick(&[0.1, 1.0, 9.0]), self.random.pick(&[1.0, 50.0]));
        let mut job = Job::new(self.now, size, weight).unwrap().with_needs(self.labels());
        if self.has_shapes {
            job = job.with_slots(self.random.pick(&[1, 1, 2, 3])).unwrap();
        }
        if self.random.below(2) == 0 {
            job = job.with_deadline(100.0 / weight).unwrap();
        }
        let id = self.driver.submit(self.now, job, self.driver.next_id()).unwrap();
        assert!(self.jobs.insert(id, Vec::new()).is_none(), "an id was used twice");
        self.submitted += 1;
    }

    fn stop(&mut self, id: JobId, outcome: Outcome, wants_retry: bool) {
        if self.jobs[&id].is_empty() {
            assert_eq!(self.driver.cancel(self.now, id), Some(id));
        } else if wants_retry && self.driver.requeue(self.now, id, outcome) {
            self.jobs.insert(id, Vec::new());
            return;
        } else {
            assert_eq!(self.driver.end(self.now, id, outcome), Some(id));
        }
        self.jobs.remove(&id);
    }

    fn running(&self) -> Vec<JobId> {
        self.jobs.iter().filter(|(_, on)| !on.is_empty()).map(|(&id, _)| id).collect()
    }

    fn load(&self, backend: BackendId) -> u32 {
        self.jobs.values().flatten().filter(|&&it| it == backend).count() as u32
    }

    fn check_start(&mut self, id: JobId, first: BackendId) {
        let (job, on) =
            (*self.driver.job(id).unwrap(), Vec::from_iter(self.driver.backends_of(id)));
        assert_eq!((on[0], on.len() as u32), (first, job.slots()));
        assert_eq!(self.jobs.insert(id, on.clone()), Some(Vec::new()), "it did not wait");
        for backend in on {
            let (like, slots) = &self.backends[&backend];
            assert!(self.load(backend) <= *slots && like.labels().covers(job.needs()));
            assert_eq!(like.host(), self.backends[&first].0.host());
            assert!(!matches!(self.driver.state(backend), State::Down { .. }));
        }
    }

    fn decide(&mut self) {
        let mut stopped = Vec::new();
        for action in self.driver.decide(self.now).unwrap() {
            match action {
                Action::Start { job, backend } => self.check_start(job, backend),
                Action::Reject { job, payload, .. } | Action::Overflow { job, payload } => {
                    assert_eq!((self.jobs.remove(&job), payload), (Some(Vec::new()), job));
                }
                Action::CutOff { job, .. } | Action::Preempt { job } => {
                    assert!(!self.jobs[&job].is_empty(), "it was stopped, but does not run");
                    stopped.push(job);
                }
                Action::Drained { backend } => {
                    assert_eq!(
                        (self.load(backend), self.backends.remove(&backend).unwrap().1),
                        (0, 0)
                    );
                }
                _ => {}
            }
        }
        let stats = self.driver.stats();
        let gone = stats.completed + stats.failed + stats.cancelled + stats.rejected;
        assert_eq!(gone + stats.overflowed + self.jobs.len() as u64, self.submitted);
        assert_eq!(stats.running, self.running().len());
        assert_eq!(stats.waiting, self.jobs.len() - stats.running);
        assert!(self.driver.next_wake().is_none_or(|wake| wake > self.now));
        // Some stop at once, and some linger.
        if let Some(&job) = stopped.first().filter(|_| self.random.below(2) == 0) {
            self.stop(job, Outcome::Cancelled, true);
            self.decide();
        }
    }

    fn step(&mut self) {
        self.now += self.random.pick(&[0.0, 0.0, 0.1, 1.0]);
        let (running, all) = (self.running(), Vec::from_iter(self.jobs.keys().copied()));
        match self.random.below(12) {
            0 => self.change_backends(),
            1..=5 => self.submit(),
            choice => {
                let among = if choice == 6 { all } else { running };
                if !among.is_empty() {
                    let (id, outcome) = (self.random.pick(&among), self.random.pick(&OUTCOMES));
                    self.stop(id, outcome, choice % 2 == 0 && outcome != Outcome::Completed);
                }
            }
        }
        self.decide();
    }

    /// With a backend that can serve them all, every job ends.
    fn finish(&mut self) {
        self.add(machine(1.0).on_host("c").with_labels("gpu".parse().unwrap()), 3);
        for _ in 0..10_000 {
            self.decide();
            match self.running().first() {
                _ if self.jobs.is_empty() => return,
                Some(&id) => self.stop(id, Outcome::Completed, false),
                None => self.now = self.driver.next_wake().expect("jobs wait for ever"),
            }
        }
        panic!("the queue never emptied");
    }
}

fn run(has_shapes: bool) {
    let seeds = std::env::var("FLOWTIME_SEEDS").map_or(300, |seeds| seeds.parse().unwrap());
    for seed in 0..seeds {
        let result = std::panic::catch_unwind(|| {
            let mut world = World::new(seed, has_shapes);
            (0..200).for_each(|_| world.step());
            world.finish();
        });
        assert!(result.is_ok(), "with seed {seed}");
    }
}

#[test]
fn every_job_gets_one_outcome_and_no_backend_is_overfilled() {
    run(false);
}

#[test]
fn the_same_holds_with_labels_and_wide_jobs() {
    run(true);
}
