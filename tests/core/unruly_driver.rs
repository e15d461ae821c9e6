//! Policies under a driver like real life: jobs are withdrawn and retried, machines come and go,
//! and run times have nothing to do with sizes. Jobs may have deadlines, needs and widths.

use std::collections::BTreeMap;

use flowtime::model::{Job, JobId, Labels, Machine, MachineId};
use flowtime::policy::{Decision, Scheduler, Settings};
use proptest::prelude::*;

use crate::support::{every_setting, seeded};

#[derive(Debug, Clone)]
enum Step {
    Arrive { size: f64, weight: f64, shape: u8 },
    End(u32),
    Withdraw(usize),
    Join(u32, f64),
    Vanish(u32),
    Pass(f64),
}

fn any_step() -> impl Strategy<Value = Step> {
    let from = |values: &'static [f64]| prop::sample::select(values);
    prop_oneof![
        6 => (from(&[0.0, 1.0, 3.0, 40.0, 900.0]), from(&[1.0, 10.0, 100.0]), any::<u8>())
            .prop_map(|(size, weight, shape)| Step::Arrive { size, weight, shape }),
        4 => (0..6u32).prop_map(Step::End),
        1 => (0..50usize).prop_map(Step::Withdraw),
        2 => (0..6u32, from(&[0.5, 1.0, 2.0, 7.0])).prop_map(|(machine, speed)| Step::Join(machine, speed)),
        1 => (0..6u32).prop_map(Step::Vanish),
        3 => from(&[0.1, 5.0, 300.0]).prop_map(Step::Pass),
    ]
}

/// Which of a job's attributes the steps may set.
#[derive(Debug, Clone, Copy)]
struct Traits {
    deadlines: bool,
    constraints: bool,
}

fn gpu() -> Labels {
    "gpu".parse().unwrap()
}

struct Driver {
    traits: Traits,
    /// The other machines of each wide job, by its first.
    followers: BTreeMap<MachineId, Vec<MachineId>>,
    scheduler: Scheduler,
    cut_off: bool,
    now: f64,
    ids: u64,
    waiting: BTreeMap<JobId, Job>,
    machines: BTreeMap<MachineId, Option<(JobId, Job)>>,
    /// Jobs that were cut off, and hold their machines until a step ends them.
    dying: Vec<JobId>,
    /// The same, of jobs that are to run again.
    restarting: Vec<JobId>,
}

impl Driver {
    fn new(settings: &Settings, traits: Traits) -> Self {
        Self {
            traits,
            followers: BTreeMap::new(),
            scheduler: Scheduler::new(settings).unwrap(),
            cut_off: settings.cut_off,
            now: 0.0,
            ids: 0,
            waiting: BTreeMap::new(),
            machines: BTreeMap::new(),
            dying: Vec::new(),
            restarting: Vec::new(),
        }
    }

    /// With constraints, machines 0 to 2 are on one host and the rest on another, and the even ones
    /// have a GPU.
    fn machine(&self, id: MachineId, speed: f64) -> Machine {
        let machine = Machine::new(speed).unwrap();
        if !self.traits.constraints {
            return machine;
        }
        let labels = if id.0.is_multiple_of(2) { gpu() } else { Labels::NONE };
        machine.on_host(if id.0 < 3 { "a" } else { "b" }).with_labels(labels)
    }

    fn shaped(&self, mut job: Job, shape: u8) -> Job {
        if self.traits.deadlines && !shape.is_multiple_of(3) {
            job = job.with_deadline(500.0 / job.weight()).unwrap();
        }
        let needs = if shape.is_multiple_of(5) { gpu() } else { Labels::NONE };
        let constrained = job.with_needs(needs).with_slots(1 + u32::from(shape > 200)).unwrap();
        let is_admitted = self.traits.constraints && self.scheduler.admits(&constrained).is_ok();
        if is_admitted { constrained } else { job }
    }

    fn admit(&mut self, job: Job) -> JobId {
        self.ids += 1;
        self.waiting.insert(JobId(self.ids), job);
        JobId(self.ids)
    }

    fn take(&mut self, step: &Step) {
        let now = self.now;
        match *step {
            Step::Arrive { size, weight, shape } => {
                let job = self.shaped(Job::new(now, size, weight).unwrap(), shape);
                let id = self.admit(job);
                self.scheduler.arrived(now, id, job);
            }
            Step::End(machine) => {
                let machine = MachineId(machine);
                let Some((id, job)) = self.machines.get_mut(&machine).and_then(Option::take) else {
                    return;
                };
                self.followers.remove(&machine);
                let was_to_restart =
                    self.restarting.extract_if(.., |other| *other == id).count() > 0;
                // Some jobs fail, and some get to their end before a restart can stop them.
                match id.0 % 4 {
                    0 => self.scheduler.ended(now, machine),
                    1.. if was_to_restart && id.0 % 8 != 1 => {
                        self.waiting.extend(Some((id, job)).filter(|_| !self.dying.contains(&id)));
                        self.scheduler.abandoned(now, machine);
                    }
                    _ => self.scheduler.completed(now, machine),
                }
            }
            Step::Withdraw(position) => {
                if let Some(&id) = self.waiting.keys().nth(position % self.waiting.len().max(1)) {
                    self.waiting.remove(&id);
                    self.scheduler.withdrawn(now, id);
                }
            }
            Step::Join(machine, _) if self.machines.contains_key(&MachineId(machine)) => {}
            Step::Join(machine, speed) => {
                self.machines.insert(MachineId(machine), None);
                let described = self.machine(MachineId(machine), speed);
                self.scheduler.machine_joined(now, MachineId(machine), &described).unwrap();
            }
            Step::Vanish(machine) => {
                let Some(running) = self.machines.remove(&MachineId(machine)) else { return };
                self.followers.remove(&MachineId(machine));
                for others in self.followers.values_mut() {
                    others.retain(|other| other.0 != machine);
                }
                self.scheduler.left(now, MachineId(machine));
                if let Some((_, job)) = running.filter(|(id, _)| !self.dying.contains(id)) {
                    let id = self.admit(job);
                    self.scheduler.returned(now, id, job);
                }
            }
            Step::Pass(time) => self.now += time,
        }
    }

    fn decide(&mut self) {
        for decision in self.scheduler.decide(self.now).unwrap().to_vec() {
            match decision {
                Decision::Start { job: id, machine } => {
                    let job = self.waiting.remove(&id).expect("a started job was waiting");
                    let all = self.scheduler.machines_of(machine);
                    assert_eq!((all[0], all.len()), (machine, job.slots() as usize));
                    for &one in &all {
                        let [own, first] = [one, machine].map(|id| self.machine(id, 1.0));
                        assert!(own.labels().covers(job.needs()) && own.host() == first.host());
                        assert_eq!(self.machines.get(&one), Some(&None), "it was free");
                        assert!(!self.followers.values().flatten().any(|&other| other == one));
                    }
                    self.followers.insert(machine, all[1..].to_vec());
                    assert_eq!(
                        self.machines.insert(machine, Some((id, job))),
                        Some(None),
                        "its machine was free"
                    );
                }
                Decision::Reject { job, .. } if self.waiting.remove(&job).is_some() => {}
                Decision::Reject { job, .. } => {
                    assert!(self.cut_off, "a job was cut off without leave");
                    assert!(
                        self.machines.values().flatten().any(|&(id, _)| id == job),
                        "it was running"
                    );
                    assert!(!self.dying.contains(&job), "it was rejected once");
                    self.dying.push(job);
                }
            }
        }
        for restart in self.scheduler.restarts() {
            let running = self.machines[&restart.machine].map(|(id, _)| id);
            assert_eq!(running, Some(restart.job), "a restarted job was running");
            assert!(!self.dying.contains(&restart.job) && !self.restarting.contains(&restart.job));
            self.restarting.push(restart.job);
        }
        for (&id, job) in self.waiting.iter().take(3) {
            self.scheduler.why_waiting(self.now, id, job);
        }
        for &machine in self.machines.keys() {
            self.scheduler.why_idle(self.now, machine);
        }
    }

    /// Ends every job at once, and follows the policy's timers, until nothing waits.
    fn drain(&mut self) {
        self.take(&Step::Join(0, 1.0));
        if self.traits.constraints {
            self.take(&Step::Join(2, 1.0));
        }
        for _ in 0..2000 {
            (0..6).for_each(|machine| self.take(&Step::End(machine)));
            self.decide();
            if self.waiting.is_empty() && self.scheduler.restarts().is_empty() {
                return;
            }
            if self.machines.values().all(Option::is_none) {
                self.now = self.scheduler.next_wake().expect("jobs wait, so a timer is set");
            }
        }
        panic!("{} jobs still wait", self.waiting.len());
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn every_decision_is_possible_and_no_job_is_lost(
        steps in prop::collection::vec((any_step(), any::<bool>()), 0..160),
        cut_off in any::<bool>(),
        learn_sizes in any::<bool>(),
        (deadlines, constraints) in any::<(bool, bool)>(),
        restart in prop::option::of(Just(0.5)),
    ) {
        for mut settings in every_setting(40.0) {
            (settings.cut_off, settings.learn_sizes) = (cut_off, learn_sizes);
            settings.restart = restart.filter(|_| settings.kind.can_restart());
            let mut driver = Driver::new(&settings, Traits { deadlines, constraints });
            for (step, then_decide) in &steps {
                driver.take(step);
                if *then_decide {
                    driver.decide();
                }
            }
            driver.drain();
        }
    }
}
