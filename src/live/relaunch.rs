//! How this program starts itself again, as the job supervisor or as a detached dispatcher.

use std::ffi::OsString;
use std::io;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;
use std::sync::{Mutex, PoisonError};

#[derive(Clone)]
struct Invocation {
    launcher: Vec<OsString>,
    arguments: Vec<OsString>,
}

static INVOCATION: Mutex<Option<Invocation>> = Mutex::new(None);

/// For a command that lives inside another program, such as Python. `launcher` is the program and
/// the leading arguments that start the command, and `arguments` are those that followed them.
pub fn configure(launcher: Vec<OsString>, arguments: Vec<OsString>) {
    *INVOCATION.lock().unwrap_or_else(PoisonError::into_inner) =
        Some(Invocation { launcher, arguments });
}

fn invocation() -> Invocation {
    let configured = INVOCATION.lock().unwrap_or_else(PoisonError::into_inner).clone();
    configured.unwrap_or_else(|| Invocation {
        launcher: Vec::new(),
        arguments: std::env::args_os().skip(1).collect(),
    })
}

/// The arguments of this run of the command.
pub fn arguments() -> Vec<OsString> {
    invocation().arguments
}

/// This program, with no arguments of its own yet. `ps` shows it as `name`, unless it has a
/// launcher: an interpreter finds its libraries by the name that it was started under.
pub fn command(name: &str) -> io::Result<Command> {
    if let Some((program, leading)) = invocation().launcher.split_first() {
        let mut command = Command::new(program);
        command.args(leading);
        return Ok(command);
    }
    // The link leads to this very program, even if an upgrade has since replaced its file.
    let link = PathBuf::from("/proc/self/exe");
    let mut command = Command::new(if link.exists() { link } else { std::env::current_exe()? });
    command.arg0(name);
    Ok(command)
}
