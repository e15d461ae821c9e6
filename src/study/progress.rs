//! Watching long work, stopping it, and spreading it over threads.

use std::num::NonZero;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};

use super::error::StudyError;

/// Each thread holds a schedule. Large workloads get fewer threads, so that together they hold
/// about this many jobs at most, however many cores there are.
const JOBS_IN_FLIGHT: usize = 50_000_000;

/// A callback that is told, from any thread, roughly what fraction of the work is done. If it
/// breaks, the work soon ends in [`StudyError::Stopped`].
pub type Progress<'a> = &'a (dyn Fn(f64) -> ControlFlow<()> + Sync);

/// Lets the work run to its end, unwatched.
pub const NO_PROGRESS: Progress<'static> = &|_| ControlFlow::Continue(());

/// Counts the steps that all threads have done, and remembers a request to stop.
pub(super) struct Meter<'a> {
    progress: Progress<'a>,
    steps: usize,
    done: AtomicUsize,
    stopped: AtomicBool,
}

impl<'a> Meter<'a> {
    pub(super) fn new(progress: Progress<'a>, steps: usize) -> Self {
        Self { progress, steps: steps.max(1), done: 0.into(), stopped: false.into() }
    }

    /// Adds steps, and says whether to go on.
    pub(super) fn advance(&self, steps: usize) -> ControlFlow<()> {
        let done = self.done.fetch_add(steps, Ordering::Relaxed) + steps;
        let fraction = (done as f64 / self.steps as f64).min(1.0);
        if self.check().is_ok() && (self.progress)(fraction).is_continue() {
            return ControlFlow::Continue(());
        }
        self.stopped.store(true, Ordering::Relaxed);
        ControlFlow::Break(())
    }

    /// Asks whether to stop, with no step done.
    pub(super) fn is_stopped(&self) -> bool {
        self.advance(0).is_break()
    }

    /// Fails once the work has been asked to stop, since its results are then incomplete.
    pub(super) fn check(&self) -> Result<(), StudyError> {
        if self.stopped.load(Ordering::Relaxed) { Err(StudyError::Stopped) } else { Ok(()) }
    }
}

/// Does two pieces of work side by side, each of which counts for half of the progress.
pub(super) fn both<A: Send, B: Send>(
    jobs: usize,
    progress: Progress<'_>,
    first: impl FnOnce(Progress<'_>) -> A + Send,
    second: impl FnOnce(Progress<'_>) -> B + Send,
) -> (A, B) {
    let halves = [0.0, 0.0].map(|done: f64| AtomicU64::new(done.to_bits()));
    let tell = |half: usize, done: f64| {
        halves[half].store(done.to_bits(), Ordering::Relaxed);
        progress(done.midpoint(f64::from_bits(halves[1 - half].load(Ordering::Relaxed))))
    };
    in_parallel(jobs, || {
        rayon::join(|| first(&|done| tell(0, done)), || second(&|done| tell(1, done)))
    })
}

/// Does `work` with as many threads as suit simulations of this many jobs. They are its own,
/// unless the caller has some: Rayon's global ones would be missing in a process that has forked.
pub(super) fn in_parallel<T: Send>(jobs: usize, work: impl FnOnce() -> T + Send) -> T {
    if rayon::current_thread_index().is_some() {
        return work();
    }
    let asked = std::env::var("RAYON_NUM_THREADS").ok().and_then(|count| count.parse().ok());
    let cores = asked.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZero::get);
    let threads = cores.min((JOBS_IN_FLIGHT / jobs.max(1)).max(1));
    match rayon::ThreadPoolBuilder::new().num_threads(threads).build() {
        Ok(pool) => pool.install(work),
        Err(_) => work(),
    }
}
