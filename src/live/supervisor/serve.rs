//! The supervisor process: one thread, asleep until an instruction, a child's end or a deadline.

use std::collections::{HashSet, VecDeque};
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::FileExt;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result};
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::unistd::Pid;
use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

use super::attempt::Attempt;
use super::capture::Capture;
use super::process::{self, Reaped, host_clock};
use super::unrecorded::Recent;
use super::{Instruction, Setup};
use crate::live::job::{Ending, Report};
use crate::live::{lines, signals};

/// How often to look at processes that outlive their job's shell. Their end is not always signalled.
const LINGER_CHECK: f64 = 0.05;
/// For how many finished attempts it goes on storing what some process out of its reach writes.
const MAX_LATE_CAPTURES: usize = 8;
const BUFFER_BYTES: usize = 1 << 16;

/// Serves the runner at the other end of standard input, until it is gone and so are its jobs.
/// Standard output is the runner's lock file, if it has one.
pub fn serve() -> Result<()> {
    let socket = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    socket.local_addr().context("flowtime starts this command itself; see flowtime run --help")?;
    process::become_supervisor()?;
    // These are meant for the runner, which decides what becomes of the jobs.
    let was_signalled = Arc::new(AtomicBool::new(false));
    for signal in [SIGHUP, SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&was_signalled))?;
    }
    signals::survive(SIGXFSZ)?;
    let (child_ended, signaller) = UnixStream::pair()?;
    child_ended.set_nonblocking(true)?;
    signal_hook::low_level::pipe::register(SIGCHLD, signaller)?;

    // Unbuffered, so that the instructions after it stay in the socket.
    let setup = lines::read::<Setup>(io::BufReader::with_capacity(1, &socket));
    let Ok(Some(setup)) = setup else { return Ok(()) };
    socket.set_nonblocking(true)?;
    let mut supervisor = Supervisor {
        setup,
        runner: RunnerSocket { socket, inbox: Vec::new(), outbox: Vec::new(), is_gone: false },
        attempts: Vec::new(),
        late_captures: VecDeque::new(),
        recent: Recent::default(),
        buffer: vec![0; BUFFER_BYTES],
        lease: None,
        is_shutting_down: false,
        was_signalled,
    };
    while !(supervisor.runner.is_gone && supervisor.attempts.is_empty()) {
        supervisor.sleep(&child_ended)?;
        supervisor.step()?;
    }
    clear_up(&supervisor.setup, &supervisor.recent)
}

fn clear_up(setup: &Setup, recent: &Recent) -> Result<()> {
    let output = Path::new(&setup.output);
    // Nobody is left to tell if this fails.
    let _: io::Result<()> =
        if setup.temporary { fs::remove_dir_all(output) } else { recent.leave_in(output) };
    let lock = File::from(io::stdout().as_fd().try_clone_to_owned()?);
    if lock.metadata()?.is_file() {
        lock.write_all_at(" ".repeat(setup.name.len()).as_bytes(), setup.name_offset)?;
    }
    Ok(())
}

/// The socket to the runner. It never blocks, so a stopped runner cannot stop the supervisor.
struct RunnerSocket {
    socket: UnixStream,
    inbox: Vec<u8>,
    outbox: Vec<u8>,
    is_gone: bool,
}

impl RunnerSocket {
    fn receive(&mut self) -> Result<Vec<Instruction>> {
        match self.socket.read_to_end(&mut self.inbox) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            _ => self.is_gone = true,
        }
        Ok(lines::take_whole(&mut self.inbox)?)
    }

    fn report(&mut self, report: &Report) -> io::Result<()> {
        lines::write(&mut self.outbox, report)
    }

    fn flush(&mut self) {
        // If the runner has gone, the next read says so.
        if !self.outbox.is_empty()
            && let Ok(written) = self.socket.write(&self.outbox)
        {
            self.outbox.drain(..written);
        }
    }
}

struct Supervisor {
    setup: Setup,
    runner: RunnerSocket,
    attempts: Vec<Attempt>,
    late_captures: VecDeque<Capture>,
    recent: Recent,
    buffer: Vec<u8>,
    lease: Option<f64>,
    is_shutting_down: bool,
    was_signalled: Arc<AtomicBool>,
}

impl Supervisor {
    fn timeout(&self) -> PollTimeout {
        let now = host_clock();
        let deadlines = self.attempts.iter().flat_map(|attempt| {
            let lease = self.lease.filter(|&lease| lease > now || !attempt.is_killed());
            [attempt.deadline, attempt.exit.map(|_| now + LINGER_CHECK), lease]
        });
        deadlines.flatten().reduce(f64::min).map_or(PollTimeout::NONE, |deadline| {
            let milliseconds = ((deadline - now).max(0.0) * 1e3).ceil() as i32;
            PollTimeout::try_from(milliseconds).unwrap_or(PollTimeout::MAX)
        })
    }

    /// Waits for something to happen, and stores whatever output has come.
    fn sleep(&mut self, mut child_ended: &UnixStream) -> Result<()> {
        let timeout = self.timeout();
        let running = self.attempts.iter_mut().map(|attempt| &mut attempt.capture);
        let mut captures: Vec<_> = running.chain(&mut self.late_captures).collect();
        let (mut owners, mut sources) = (Vec::new(), Vec::new());
        for (position, capture) in captures.iter().enumerate() {
            for (number, pipe) in capture.pipes() {
                owners.push((position, number));
                sources.push(PollFd::new(pipe, PollFlags::POLLIN));
            }
        }
        sources.push(PollFd::new(child_ended.as_fd(), PollFlags::POLLIN));
        if !self.runner.is_gone {
            let mut wanted = PollFlags::POLLIN;
            wanted.set(PollFlags::POLLOUT, !self.runner.outbox.is_empty());
            sources.push(PollFd::new(self.runner.socket.as_fd(), wanted));
        }
        match poll(&mut sources, timeout) {
            Ok(_) | Err(Errno::EINTR) => {}
            Err(error) => return Err(error.into()),
        }
        let ready: Vec<_> = sources.iter().map(|source| source.any() != Some(false)).collect();
        for (&(position, number), _) in owners.iter().zip(&ready).filter(|(_, ready)| **ready) {
            captures[position].copy(number, &mut self.buffer);
        }
        self.late_captures.retain(Capture::is_live);
        // The bytes say only that it is time to reap.
        if ready[owners.len()] {
            let _: io::Result<usize> = child_ended.read(&mut [0; 256]);
        }
        Ok(())
    }

    /// Takes note of the shells that have ended, and says whether any child is left.
    fn reap(&mut self) -> bool {
        loop {
            let (pid, status) = match process::reap() {
                Reaped::Child(pid, status) => (pid, status),
                Reaped::NoneEnded => return true,
                Reaped::NoChildren => return false,
            };
            if let Some(attempt) = self.attempts.iter_mut().find(|attempt| attempt.shell == pid) {
                attempt.exit.get_or_insert((status, host_clock()));
                attempt.capture.writers = None;
            }
        }
    }

    fn step(&mut self) -> Result<()> {
        let has_children = self.reap();
        if self.was_signalled.swap(false, Ordering::SeqCst) {
            self.attempts.iter_mut().for_each(|attempt| attempt.saw_shutdown = true);
        }
        // Deadlines go before instructions, so that a late renewal cannot save a lapsed lease's jobs.
        let now = host_clock();
        let has_lapsed = self.has_lapsed(now);
        for attempt in &mut self.attempts {
            if has_lapsed {
                attempt.kill(Ending::Lost);
            }
            attempt.enforce_limits(now, self.setup.grace);
        }
        self.finish(now, has_children)?;
        self.runner.flush();

        let instructions = self.runner.receive()?;
        if self.runner.is_gone {
            self.is_shutting_down = true;
            self.attempts.iter_mut().for_each(|attempt| attempt.kill(Ending::Interrupted));
            if instructions.iter().any(|it| matches!(it, Instruction::AllRecorded)) {
                self.recent = Recent::default();
            }
        } else {
            instructions.into_iter().try_for_each(|instruction| self.obey(instruction))?;
            self.runner.flush();
        }
        Ok(())
    }

    fn has_lapsed(&self, now: f64) -> bool {
        self.lease.is_some_and(|lease| lease <= now)
    }

    fn obey(&mut self, instruction: Instruction) -> io::Result<()> {
        let now = host_clock();
        match instruction {
            Instruction::Start(order, slot) => {
                let launched = if self.has_lapsed(now) {
                    Err(Ending::Lost)
                } else {
                    Attempt::launch(&order, &slot, &self.setup)
                };
                match launched {
                    Ok(attempt) => self.attempts.push(attempt),
                    Err(ending) => self.runner.report(&Report::untimed(order.serial, ending))?,
                }
            }
            Instruction::Stop(serial) => {
                if let Some(attempt) = self.attempts.iter_mut().find(|a| a.serial == serial) {
                    attempt.stop(Ending::Interrupted, now + self.setup.grace);
                }
            }
            Instruction::Lease(until) => self.lease = Some(until),
            Instruction::Shutdown => self.is_shutting_down = true,
            Instruction::AllRecorded => self.recent = Recent::default(),
        }
        Ok(())
    }

    /// Reports the attempts that have no process left. What a job's shell leaves behind holds the
    /// slot until it is gone.
    fn finish(&mut self, now: f64, has_children: bool) -> io::Result<()> {
        for position in (0..self.attempts.len()).rev() {
            let Some((status, _)) = self.attempts[position].exit else { continue };
            let strays = if has_children { self.strays_of(position) } else { Vec::new() };
            let attempt = &mut self.attempts[position];
            strays.into_iter().for_each(|group| attempt.adopt(group));
            if attempt.has_processes() {
                attempt.stop_background(now, self.setup.grace);
                continue;
            }
            attempt.capture.empty_pipes(&mut self.buffer);
            let Some(report) = attempt.report(status, now, self.is_shutting_down) else { continue };
            self.runner.report(&report)?;
            self.recent.push(report);
            let Attempt { capture, .. } = self.attempts.swap_remove(position);
            if capture.is_live() {
                self.late_captures.push_front(capture);
                self.late_captures.truncate(MAX_LATE_CAPTURES);
            }
        }
        Ok(())
    }

    /// The groups of the adopted orphans that can belong to no other attempt than this one.
    fn strays_of(&self, position: usize) -> Vec<Pid> {
        let others = || self.attempts.iter().enumerate().filter(|(other, _)| *other != position);
        let shells: HashSet<Pid> = others().map(|(_, other)| other.shell).collect();
        let is_its = |&pid: &Pid| match process::tag_of(pid) {
            Some(tag) => others().all(|(_, other)| other.tag != tag),
            None => shells.is_empty(),
        };
        let orphans = process::children().into_iter().filter(|pid| !shells.contains(pid));
        let groups = orphans.filter(is_its).flat_map(process::groups_under);
        groups.filter(|group| !shells.contains(group)).collect()
    }
}
