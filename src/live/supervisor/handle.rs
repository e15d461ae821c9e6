//! The runner's side: starting supervisors, and sharing the jobs among them.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::net::Shutdown;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::fs::FileExt;
use std::os::unix::net::UnixStream;
use std::process::{Child, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::unistd::{SysconfVar, sysconf};
use serde::Serialize;

use super::process::{self, host_clock};
use super::{Instruction, Options, Setup};
use crate::live::job::Report;
use crate::live::{lines, relaunch, unique_name};

/// The descriptors that a supervisor holds for a job: for each stream, a file and both ends of a pipe.
const DESCRIPTORS_PER_JOB: usize = 6;
/// The descriptors that it needs besides.
const OTHER_DESCRIPTORS: usize = 56;
/// A supervisor looks at all of its jobs whenever it wakes, so it is given no more than this many.
const MAX_JOBS: usize = 256;

type Listener = Arc<Mutex<dyn FnMut(Result<Report>) + Send>>;

/// A runner's handle on its supervisors. Dropping it kills the jobs, and waits until they are gone.
pub struct Supervisor {
    options: Options,
    name: String,
    listener: Option<Listener>,
    jobs_per_process: usize,
    processes: Mutex<Processes>,
}

#[derive(Default)]
struct Processes {
    all: Vec<Process>,
    /// What one that starts later must be told first.
    lease: Option<f64>,
    is_shutting_down: bool,
    /// How many jobs have been started since this time, by [`host_clock`].
    recent_starts: (u32, f64),
}

impl Processes {
    /// Counts a start, and says whether they now come so fast that another supervisor would help.
    fn count_start(&mut self) -> bool {
        const SAMPLE: u32 = 32;
        const FAST_PER_SECOND: f64 = 200.0;
        const MAX_SUPERVISORS: usize = 8;
        self.recent_starts.0 += 1;
        if self.recent_starts.0 < SAMPLE {
            return false;
        }
        let now = host_clock();
        let (_, since) = std::mem::replace(&mut self.recent_starts, (0, now));
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        f64::from(SAMPLE) > FAST_PER_SECOND * (now - since)
            && self.all.len() < MAX_SUPERVISORS.min(cores())
    }
}

struct Process {
    socket: UnixStream,
    child: Child,
    /// How many of its attempts it has yet to report.
    jobs: Arc<AtomicUsize>,
    /// The beginning of a report that has not come whole.
    unread: Vec<u8>,
}

impl Supervisor {
    /// Starts a supervisor. From another thread, `heard` gets each report, and an error if it dies.
    pub fn start(
        options: Options,
        heard: impl FnMut(Result<Report>) + Send + 'static,
    ) -> Result<Self> {
        Self::new(options, Some(Arc::new(Mutex::new(heard))))
    }

    /// Starts a supervisor whose reports are to be [waited](Self::wait) for, which spares each job
    /// the waking of one thread by another.
    pub fn start_unheard(options: Options) -> Result<Self> {
        Self::new(options, None)
    }

    /// Waits until there are reports, `alarm` is readable or the time is up. Gives the reports,
    /// and whether `alarm` is readable.
    pub fn wait(
        &self,
        alarm: BorrowedFd<'_>,
        at_most: Option<Duration>,
    ) -> Result<(Vec<Report>, bool)> {
        let all = &mut self.processes.lock().unwrap_or_else(PoisonError::into_inner).all;
        let sources = all.iter().map(|process| process.socket.as_fd()).chain([alarm]);
        let mut sources: Vec<_> = sources.map(|it| PollFd::new(it, PollFlags::POLLIN)).collect();
        let milliseconds = at_most.map(|time| time.as_micros().div_ceil(1000));
        let timeout = milliseconds.map(|it| PollTimeout::try_from(it).unwrap_or(PollTimeout::MAX));
        match poll(&mut sources, timeout.unwrap_or(PollTimeout::NONE)) {
            Ok(_) | Err(Errno::EINTR) => {}
            Err(error) => return Err(error.into()),
        }
        let ready: Vec<_> = sources.iter().map(|source| source.any() != Some(false)).collect();
        let mut reports = Vec::new();
        for (process, _) in all.iter_mut().zip(&ready).filter(|(_, is_ready)| **is_ready) {
            reports.extend(process.read_reports()?);
        }
        Ok((reports, ready[all.len()]))
    }

    fn new(options: Options, listener: Option<Listener>) -> Result<Self> {
        let name = unique_name();
        options.lock.iter().try_for_each(|lock| end_orphaned_jobs(lock, name.len()))?;
        let descriptors =
            sysconf(SysconfVar::OPEN_MAX).ok().flatten().map_or(256, |it| it as usize);
        let room = descriptors.saturating_sub(OTHER_DESCRIPTORS) / DESCRIPTORS_PER_JOB;
        let supervisor = Self {
            options,
            name,
            listener,
            jobs_per_process: room.clamp(1, MAX_JOBS),
            processes: Mutex::default(),
        };
        supervisor.add_process(
            &mut supervisor.processes.lock().unwrap_or_else(PoisonError::into_inner),
        )?;
        Ok(supervisor)
    }

    pub fn instruct(&self, instruction: &Instruction) -> Result<()> {
        let mut processes = self.processes.lock().unwrap_or_else(PoisonError::into_inner);
        match *instruction {
            Instruction::Start(..) => {
                let is_hurried = processes.count_start();
                let loads = processes.all.iter().map(|it| it.jobs.load(Ordering::SeqCst));
                let position = match loads.zip(0..).min() {
                    Some((0, position)) => position,
                    Some((jobs, position)) if jobs < self.jobs_per_process && !is_hurried => {
                        position
                    }
                    _ => self.add_process(&mut processes)?,
                };
                processes.all[position].jobs.fetch_add(1, Ordering::SeqCst);
                return processes.all[position].send(instruction);
            }
            Instruction::Stop(_) | Instruction::AllRecorded => {}
            Instruction::Lease(until) => processes.lease = Some(until),
            Instruction::Shutdown => processes.is_shutting_down = true,
        }
        processes.all.iter().try_for_each(|process| process.send(instruction))
    }

    /// Starts one more supervisor, and gives its position.
    fn add_process(&self, processes: &mut Processes) -> Result<usize> {
        let Options { output, temporary, grace, hidden, lock } = &self.options;
        let position = processes.all.len();
        let name_offset = (position * self.name.len()) as u64;
        let (socket, theirs) = UnixStream::pair()?;
        let mut command = relaunch::command(process::SUPERVISOR_NAME)?;
        command.arg("keeper").stdin(OwnedFd::from(theirs)).stdout(Stdio::null());
        if let Some(lock) = lock {
            let noted = lock.write_all_at(self.name.as_bytes(), name_offset);
            noted.context("cannot write in the state folder")?;
            command.stdout(lock.try_clone()?);
        }
        for variable in hidden {
            command.env_remove(variable);
        }
        let child = command.spawn().context("cannot start the process that keeps the jobs")?;
        drop(command);

        processes.all.push(Process { socket, child, jobs: Arc::default(), unread: Vec::new() });
        let process = &processes.all[position];
        let (name, output) = (self.name.clone(), output.into());
        process.send(&Setup { name, name_offset, output, temporary: *temporary, grace: *grace })?;
        let shutdown = processes.is_shutting_down.then_some(Instruction::Shutdown);
        let mut earlier = processes.lease.map(Instruction::Lease).into_iter().chain(shutdown);
        earlier.try_for_each(|instruction| process.send(&instruction))?;
        self.listener.iter().try_for_each(|listener| process.report_to(Arc::clone(listener)))?;
        Ok(position)
    }
}

impl Process {
    fn send(&self, message: &impl Serialize) -> Result<()> {
        lines::write(&self.socket, message).map_err(|_| gone())
    }

    /// Those that have come, when the socket is known to be readable.
    fn read_reports(&mut self) -> Result<Vec<Report>> {
        let mut bytes = [0; 4096];
        let length = self.socket.read(&mut bytes).ok().filter(|&length| length > 0);
        self.unread.extend(&bytes[..length.ok_or_else(gone)?]);
        let reports: Vec<_> = lines::take_whole(&mut self.unread)?;
        self.jobs.fetch_sub(reports.len(), Ordering::SeqCst);
        Ok(reports)
    }

    fn report_to(&self, listener: Listener) -> io::Result<()> {
        let (mut reports, jobs) =
            (BufReader::new(self.socket.try_clone()?), Arc::clone(&self.jobs));
        let tell = move |news| listener.lock().unwrap_or_else(PoisonError::into_inner)(news);
        let listen = move || {
            while let Ok(Some(report)) = lines::read(&mut reports) {
                jobs.fetch_sub(1, Ordering::SeqCst);
                tell(Ok(report));
            }
            tell(Err(gone()));
        };
        std::thread::Builder::new().spawn(listen).map(drop)
    }
}

fn gone() -> anyhow::Error {
    anyhow!("the process that keeps the jobs was killed, so they were killed too")
}

/// Ends the jobs of supervisors that were killed along with their runner, and so left their name in
/// the lock file.
fn end_orphaned_jobs(mut lock: &File, name_length: usize) -> Result<()> {
    let mut names = Vec::new();
    lock.read_to_end(&mut names)?;
    let is_name = |name: &&[u8]| name.iter().all(u8::is_ascii_hexdigit);
    if let Some(name) = names.chunks_exact(name_length).find(is_name) {
        process::kill_tagged(&String::from_utf8_lossy(name));
        lock.set_len(0).context("cannot write in the state folder")?;
    }
    Ok(())
}

impl Drop for Supervisor {
    fn drop(&mut self) {
        let processes = &mut self.processes.get_mut().unwrap_or_else(PoisonError::into_inner).all;
        for process in &*processes {
            // If this fails, the supervisor is gone already, which waiting for it finds out.
            let _: io::Result<()> = process.socket.shutdown(Shutdown::Write);
        }
        let ends = processes.iter_mut().map(|process| process.child.wait());
        if ends.filter(|end| !end.as_ref().is_ok_and(|status| status.success())).count() > 0 {
            process::kill_tagged(&self.name);
        }
        // Only now may another dispatcher start the same jobs.
        self.options.lock.take();
    }
}
