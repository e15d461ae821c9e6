//! `run --detach`: the same command again, in a session of its own, writing to a log.
//!
//! The first process stays until the second has taken its list, so that bad input is still shown
//! and still gives exit status 2, and so that the next command finds the dispatcher up.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::FileTypeExt;
use std::process::{ExitCode, Stdio};
use std::sync::Once;

use anyhow::{Context, Result};

use crate::cli::live::console::note;
use crate::cli::live::state::StateArgs;
use crate::live::folder::{Folder, append_to};
use crate::live::relaunch;

/// The variable by which the second process knows what it is.
pub const MARK: &str = "FLOWTIME_DETACHED";

pub fn is_detached() -> bool {
    std::env::var_os(MARK).is_some()
}

/// Whether standard input may bring a list, as neither a terminal nor `/dev/null` does.
pub fn has_input() -> bool {
    let stdin = io::stdin().as_fd().try_clone_to_owned().map(File::from);
    stdin.and_then(|stdin| stdin.metadata()).is_ok_and(|it| !it.file_type().is_char_device())
}

/// Starts the second process, and prints its id once it is ready.
pub fn start(folder: &Folder, state: &StateArgs) -> Result<ExitCode> {
    let path = folder.log();
    let log = append_to(&path).with_context(|| format!("cannot write {}", path.display()))?;
    let mut said = File::open(&path)?;
    said.seek(SeekFrom::End(0))?;
    let (mut ready, readiness) = io::pipe()?;
    let mut command = relaunch::command("flowtime")?;
    command.args(relaunch::arguments()).env(MARK, "1").stdout(readiness).stderr(log);
    command.stdin(if has_input() { Stdio::inherit() } else { Stdio::null() });
    keep_descriptors_back();
    let mut child = command.spawn().context("cannot start the dispatcher")?;
    drop(command);

    let mut status = [0];
    let is_ready = ready.read_exact(&mut status).is_ok();
    if !is_ready {
        status = [child.wait()?.code().map_or(2, |code| code as u8)];
    }
    // The log has it, if nobody reads it here.
    drop(io::copy(&mut said, &mut io::stderr()));
    if is_ready {
        let pid = child.id();
        note(&format!(
            "running in the background, and writing to {}; to end it: {}",
            path.display(),
            state.advice("stop")
        ));
        writeln!(io::stdout(), "{pid}")?;
    }
    Ok(status[0].into())
}

/// Keeps the caller's descriptors, such as a cron job's lock, from the second process. It gets only
/// those that an argument names, as `<(…)` does.
// A descriptor that is only a number cannot be borrowed safely.
#[allow(unsafe_code)]
fn keep_descriptors_back() {
    let arguments = relaunch::arguments();
    let names = std::fs::read_dir("/dev/fd").into_iter().flatten().flatten();
    for descriptor in names.filter_map(|entry| entry.file_name().to_str()?.parse::<i32>().ok()) {
        let path = format!("/fd/{descriptor}");
        if descriptor > 2 && !arguments.iter().any(|it| it.to_string_lossy().ends_with(&path)) {
            // SAFETY: it touches no memory, and fails harmlessly if the descriptor is closed.
            unsafe { libc::fcntl(descriptor, libc::F_SETFD, libc::FD_CLOEXEC) };
        }
    }
}

/// In the second process, leaves the terminal behind.
pub fn leave_session() -> Result<()> {
    nix::unistd::setsid().map(drop).context("cannot leave the terminal's session")
}

/// In the second process, lets the first one go, and says whether any rows were refused.
pub fn report_ready(refused: usize) {
    static REPORTED: Once = Once::new();
    REPORTED.call_once(|| {
        if is_detached() {
            // The first process may have been killed, which is no reason to stop.
            let _: nix::Result<usize> =
                nix::unistd::write(io::stdout(), &[if refused == 0 { 0 } else { 2 }]);
            let _: nix::Result<()> = nix::unistd::dup2_stdout(io::stderr());
        }
    });
}
