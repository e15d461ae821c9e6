//! Printing each job's output whole: `--print`.

use std::collections::{HashMap, HashSet, VecDeque};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Sender};
use std::thread::JoinHandle;

use crate::live::job::{Number, Stream};
use crate::live::journal::JobRecord;
use crate::live::supervisor::open_output;

/// A job, and the attempt that ended it, if one did.
type Finished = (Number, Option<u32>);

/// Copies the output of the attempt that ended a job to standard output and standard error.
pub fn print_output(output: &Path, (job, attempt): Finished) -> io::Result<()> {
    let Some(attempt) = attempt else { return Ok(()) };
    let open = |stream: Stream| open_output(&output.join(stream.file(job, attempt)));
    if let Some(mut file) = open(Stream::Stdout)? {
        let mut stdout = io::stdout().lock();
        io::copy(&mut file, &mut stdout)?;
        stdout.flush()?;
    }
    if let Some(mut file) = open(Stream::Stderr)? {
        // As with notes, it matters little if nobody reads this.
        drop(io::copy(&mut file, &mut io::stderr().lock()));
    }
    Ok(())
}

/// Prints from a thread of its own, so that a slow reader holds up no job.
pub struct Printer {
    sender: Sender<Finished>,
    thread: JoinHandle<io::Result<()>>,
    keeps_order: bool,
    /// The listed jobs that have not been printed, in order and as a set.
    order: VecDeque<Number>,
    ordered: HashSet<Number>,
    /// Those of them that have finished.
    held: HashMap<Number, Option<u32>>,
}

impl Printer {
    /// `failed` is called if the output cannot be written, after which nothing more is.
    pub fn start(
        output: PathBuf,
        keeps_order: bool,
        failed: impl FnOnce(&io::Error) + Send + 'static,
    ) -> Self {
        let (sender, jobs) = mpsc::channel();
        let thread = std::thread::spawn(move || {
            jobs.into_iter().try_for_each(|job| print_output(&output, job)).inspect_err(failed)
        });
        Self {
            sender,
            thread,
            keeps_order,
            order: VecDeque::new(),
            ordered: HashSet::new(),
            held: HashMap::new(),
        }
    }

    /// Takes note of the next job of the list.
    pub fn expect(&mut self, job: Number) {
        if self.keeps_order && self.ordered.insert(job) {
            self.order.push_back(job);
        }
    }

    pub fn print(&mut self, job: &JobRecord) {
        if !self.ordered.contains(&job.number) {
            return self.send((job.number, job.progress.attempt));
        }
        self.held.insert(job.number, job.progress.attempt);
        while let Some(next) = self.order.front().and_then(|next| self.held.remove_entry(next)) {
            self.order.pop_front();
            self.ordered.remove(&next.0);
            self.send(next);
        }
    }

    fn send(&self, job: Finished) {
        // If the thread has ended, `finish` says why.
        let _: Result<(), _> = self.sender.send(job);
    }

    /// Prints what was held behind jobs that never finished, and waits until all is written.
    pub fn finish(self) -> io::Result<()> {
        let held = self.order.iter().filter_map(|job| Some((*job, *self.held.get(job)?)));
        held.for_each(|job| self.send(job));
        drop(self.sender);
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
