use flowtime::driver::{Action, BackendId, Driver};
use flowtime::model::{Job, JobId, Machine};
use flowtime::policy::{PolicyKind, Scheduler, Settings};

pub fn driver(kind: PolicyKind) -> Driver<u32> {
    Driver::new(Scheduler::new(&Settings::new(kind)).unwrap())
}

pub fn machine(speed: f64) -> Machine {
    Machine::new(speed).unwrap()
}

pub fn job(release: f64) -> Job {
    Job::new(release, 1.0, 1.0).unwrap()
}

pub fn starts(driver: &mut Driver<u32>, now: f64) -> Vec<(JobId, BackendId)> {
    let actions = driver.decide(now).unwrap().into_iter();
    actions
        .filter_map(|action| match action {
            Action::Start { job, backend } => Some((job, backend)),
            _ => None,
        })
        .collect()
}

/// SplitMix64, so that these tests need no feature.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) % limit as u64) as usize
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }
}
