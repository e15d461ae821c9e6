//! `adaptive` in front of a pool of threads.
//!
//! The dispatcher owns a [`Scheduler`], tells it what happens by the real clock, and passes its
//! decisions on. Run it with `cargo run --example worker_pool`.

use std::collections::HashMap;
use std::error::Error;
use std::sync::mpsc::{self, Sender};
use std::thread;
use std::time::{Duration, Instant};

use flowtime::model::{Budget, Job, JobId, MachineId};
use flowtime::policy::{Decision, Scheduler, Settings};

const SPEEDS: [f64; 4] = [4.0, 2.0, 1.0, 1.0];
const REQUESTS: u64 = 400;

enum Message {
    Request { size: f64, weight: f64 },
    Done(MachineId, JobId),
}

/// A worker that sleeps in place of real work.
fn spawn_worker(
    machine: MachineId,
    speed: f64,
    dispatcher: Sender<Message>,
) -> Sender<(JobId, f64)> {
    let (orders, inbox) = mpsc::channel();
    thread::spawn(move || {
        inbox.into_iter().try_for_each(|(id, size): (JobId, f64)| {
            thread::sleep(Duration::from_secs_f64(size / speed));
            dispatcher.send(Message::Done(machine, id))
        })
    });
    orders
}

/// Bursts of light requests, some of them long, among short urgent ones.
fn spawn_clients(dispatcher: Sender<Message>) {
    thread::spawn(move || {
        (0..REQUESTS).try_for_each(|number| {
            let (size, weight) = match number % 20 {
                0 | 7 | 13 => (0.01, 100.0),
                3 => (0.25, 1.0),
                _ => (0.02, 1.0),
            };
            thread::sleep(Duration::from_millis(if number % 10 == 0 { 45 } else { 0 }));
            dispatcher.send(Message::Request { size, weight })
        })
    });
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut settings = Settings::default();
    settings.budget = Some(Budget::of_weight(0.01)?);
    // A thread cannot be stopped, so only waiting jobs may be rejected.
    settings.cut_off = false;
    let mut scheduler = Scheduler::new(&settings)?;

    let (outbox, inbox) = mpsc::channel();
    let mut workers = Vec::new();
    for (machine, speed) in (0..).map(MachineId).zip(SPEEDS) {
        workers.push(spawn_worker(machine, speed, outbox.clone()));
        scheduler.joined(0.0, machine, speed)?;
    }
    spawn_clients(outbox);

    let clock = Instant::now();
    let mut jobs = HashMap::<JobId, Job>::new();
    let (mut arrived, mut rejected, mut worst) = (0, 0, 0.0f64);
    while arrived < REQUESTS || !jobs.is_empty() {
        let until_wake =
            scheduler.next_wake().map(|wake| (wake - clock.elapsed().as_secs_f64()).max(0.0));
        let message = inbox.recv_timeout(until_wake.map_or(Duration::MAX, Duration::from_secs_f64));
        let now = clock.elapsed().as_secs_f64();
        match message {
            Ok(Message::Request { size, weight }) => {
                let (id, job) = (JobId(arrived), Job::new(now, size, weight)?);
                arrived += 1;
                jobs.insert(id, job);
                scheduler.arrived(now, id, job);
            }
            Ok(Message::Done(machine, id)) => {
                worst = jobs.remove(&id).map_or(worst, |job| worst.max(job.weighted_flow(now)));
                scheduler.ended(now, machine);
            }
            Err(mpsc::RecvTimeoutError::Timeout) => {}
            Err(error) => return Err(error.into()),
        }
        for &decision in scheduler.decide(now)? {
            match decision {
                Decision::Start { job, machine } => {
                    workers[machine.index()].send((job, jobs[&job].size()))?
                }
                Decision::Reject { job, .. } => {
                    jobs.remove(&job);
                    rejected += 1;
                }
            }
        }
    }

    let share = scheduler.ledger().rejected().share_of(scheduler.ledger().arrived());
    println!("{arrived} requests, worst weighted flow time {worst:.2}");
    println!(
        "{rejected} rejected: {:.2}% of the weight, {:.2}% of the work",
        100.0 * share.weight,
        100.0 * share.work
    );
    Ok(())
}
