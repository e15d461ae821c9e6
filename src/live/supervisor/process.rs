//! Finding, signalling and reaping processes.
//!
//! A job's process group holds most of its descendants. On Linux the supervisor also adopts those that
//! leave the group, as `timeout` and `setsid` do, and knows whose they are by a tag in their
//! environment. Where there is no `/proc`, the searches here find nothing.

use std::collections::BTreeSet;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::ExitStatus;
use std::time::Duration;
use std::{fs, thread};

use nix::errno::Errno;
use nix::sys::signal::{Signal, kill, killpg};
use nix::time::{ClockId, clock_gettime};
use nix::unistd::{Pid, getpgid, getpgrp};

/// The supervisor's name in `ps`. `killall flowtime` must miss it, for it has the jobs to clear up.
pub const SUPERVISOR_NAME: &str = "job-keeper";
/// The variable whose value is the supervisor's name, a dot and the attempt's serial.
pub const TAG: &str = "FLOWTIME_TAG";
/// Where a search for descendants ends, so that a job that forks without end cannot prolong it.
const MAX_DESCENDANTS: usize = 100_000;

/// Seconds on a clock that all processes of this host share, and that nobody sets.
pub fn host_clock() -> f64 {
    #[cfg(target_os = "linux")]
    let clock = ClockId::CLOCK_BOOTTIME;
    #[cfg(not(target_os = "linux"))]
    let clock = ClockId::CLOCK_MONOTONIC;
    Duration::from(clock_gettime(clock).expect("every system has this clock")).as_secs_f64()
}

/// Leaves the terminal and its signals behind, and becomes the parent of orphaned descendants.
pub fn become_supervisor() -> nix::Result<()> {
    nix::unistd::setsid()?;
    #[cfg(target_os = "linux")]
    {
        nix::sys::prctl::set_child_subreaper(true)?;
        if let Ok(name) = std::ffi::CString::new(SUPERVISOR_NAME) {
            nix::sys::prctl::set_name(&name)?;
        }
    }
    Ok(())
}

pub enum Reaped {
    Child(Pid, ExitStatus),
    /// There are children, and none has ended.
    NoneEnded,
    NoChildren,
}

// nix's `waitpid` loses the child if a real-time signal killed it.
#[allow(unsafe_code)]
pub fn reap() -> Reaped {
    let mut status = 0;
    // SAFETY: `waitpid` writes only to `status`, which outlives the call.
    match unsafe { libc::waitpid(-1, &mut status, libc::WNOHANG) } {
        pid @ 1.. => Reaped::Child(Pid::from_raw(pid), ExitStatus::from_raw(status)),
        -1 if Errno::last() == Errno::ECHILD => Reaped::NoChildren,
        _ => Reaped::NoneEnded,
    }
}

/// The children of this process, which must have one thread.
pub fn children() -> Vec<Pid> {
    children_of(Path::new("/proc/thread-self"))
}

fn children_of(thread: &Path) -> Vec<Pid> {
    let list = fs::read_to_string(thread.join("children")).unwrap_or_default();
    list.split_whitespace().filter_map(|pid| pid.parse().ok()).map(Pid::from_raw).collect()
}

/// The tag that a process started with.
pub fn tag_of(pid: Pid) -> Option<String> {
    let environment = fs::read(format!("/proc/{pid}/environ")).ok()?;
    let mut variables = environment.split(|&byte| byte == 0);
    let tag = variables.find_map(|text| text.strip_prefix(TAG.as_bytes())?.strip_prefix(b"="))?;
    Some(String::from_utf8_lossy(tag).into_owned())
}

/// The process groups of `root` and its descendants, other than this process's own.
pub fn groups_under(root: Pid) -> BTreeSet<Pid> {
    let (mut groups, mut unvisited) = (BTreeSet::new(), vec![root]);
    for _ in 0..MAX_DESCENDANTS {
        let Some(pid) = unvisited.pop() else { break };
        groups.extend(getpgid(Some(pid)));
        let threads = fs::read_dir(format!("/proc/{pid}/task")).into_iter().flatten().flatten();
        unvisited.extend(threads.flat_map(|thread| children_of(&thread.path())));
    }
    groups.remove(&getpgrp());
    groups
}

/// Signals a group, and says whether any process in it could be reached. `None` only asks.
pub fn signal_group(group: Pid, signal: Option<Signal>) -> bool {
    killpg(group, signal).is_ok()
}

/// Kills every process that a job of the supervisor with this name started, and waits for their end.
pub fn kill_tagged(supervisor: &str) {
    let is_ours = |&pid: &Pid| {
        tag_of(pid)
            .is_some_and(|tag| tag.split_once('.').is_some_and(|(name, _)| name == supervisor))
    };
    // A process shows no environment in the midst of an `exec`, so one empty search is not enough.
    let mut empty_searches = 0;
    while empty_searches < 2 {
        let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
        let pids = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
        let ours = pids.map(Pid::from_raw).filter(|&pid| pid != Pid::this()).filter(is_ours);
        let killed = ours.filter(|&pid| kill(pid, Signal::SIGKILL).is_ok()).count();
        empty_searches = if killed == 0 { empty_searches + 1 } else { 0 };
        thread::sleep(Duration::from_millis(5));
    }
}
