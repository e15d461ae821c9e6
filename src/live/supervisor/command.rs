//! The process that an order asks for.

use std::io;
use std::path::Path;
use std::process::Command;

use nix::errno::Errno;

use crate::live::job::{Ending, Order};
use crate::live::shell::{DEFAULT_SHELL, quote};
use crate::live::slot::SlotConfig;

pub fn for_order(order: &Order, slot: &SlotConfig) -> Command {
    let shell = shell_words(order);
    let mut command;
    if let Some(prefix) = &slot.prefix {
        let shell: Vec<_> = shell.iter().map(|word| quote(word)).collect();
        command = Command::new(DEFAULT_SHELL);
        // The job's text is an argument, so that the prefix covers all of a pipeline or a list.
        command.args(["-c", &format!("{prefix} {} -c \"$1\"", shell.join(" ")), "sh"]);
    } else {
        command = Command::new(&shell[0]);
        command.args(&shell[1..]).arg("-c");
    }
    // Without the space, the shell would read `-x` as an option of its own.
    let space = if order.command.starts_with(['-', '+']) { " " } else { "" };
    command.arg(format!("{space}{}", order.command));
    if let Some(directory) = &order.directory {
        command.current_dir(directory);
    }
    if let Some(environment) = &order.options.environment {
        if environment.is_whole {
            command.env_clear();
        }
        command.envs(&environment.variables);
    }
    command.envs(slot.env.iter().map(|(name, value)| (name, value))).envs([
        ("FLOWTIME_JOB_ID", order.id.clone()),
        ("FLOWTIME_RUN", order.run.clone()),
        ("FLOWTIME_ATTEMPT", order.attempt.to_string()),
        ("FLOWTIME_SIZE", order.size.to_string()),
        ("FLOWTIME_MACHINE", order.machine.to_string()),
        ("FLOWTIME_MACHINE_NAME", slot.name.clone()),
        ("FLOWTIME_SLOTS", order.slots.len().max(1).to_string()),
        ("FLOWTIME_SPEED", slot.speed.to_string()),
    ]);
    command
}

/// The shell's program, and then any options.
fn shell_words(order: &Order) -> Vec<String> {
    let Some(shell) = &order.options.shell else { return vec![DEFAULT_SHELL.to_owned()] };
    shlex::split(shell).filter(|words| !words.is_empty()).unwrap_or_else(|| vec![shell.clone()])
}

/// The ending of an order whose process could not be made.
pub fn cannot_start(order: &Order, error: &io::Error) -> Ending {
    let errno = error.raw_os_error().map(Errno::from_raw);
    if matches!(errno, Some(Errno::EAGAIN | Errno::ENOMEM | Errno::EMFILE | Errno::ENFILE)) {
        return Ending::Fault(format!("cannot start a process: {error}"));
    }
    let directory = order.directory.as_deref().unwrap_or(".");
    // The dot makes it a test of entering the folder.
    Ending::Unstartable(if Path::new(directory).join(".").is_dir() {
        format!("cannot start {}: {error}", shell_words(order)[0])
    } else {
        format!("cannot start in {directory}: {error}")
    })
}
