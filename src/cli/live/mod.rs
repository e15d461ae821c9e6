//! The subcommands that run real jobs.

mod cancel;
mod console;
mod failure;
mod list;
mod logs;
mod options;
mod pause;
mod print;
mod prune;
mod run;
mod server;
mod slots;
mod state;
mod status;
mod stop;
mod submit;
mod update;
mod wait;
mod worker;

use std::process::ExitCode;

use anyhow::Result;

use crate::formats::read::commands::Format;
use crate::live::supervisor;

#[derive(clap::Subcommand)]
pub enum Command {
    Run(Box<run::Args>),
    Submit(Box<submit::Args>),
    Status(status::Args),
    Logs(logs::Args),
    Wait(wait::Args),
    Update(Box<update::Args>),
    Cancel(cancel::Args),
    /// Start no more jobs until `flowtime resume`; those that run go on
    Pause(pause::Args),
    /// Start jobs again after `flowtime pause`
    Resume(pause::Args),
    Stop(stop::Args),
    Slots(slots::Args),
    Prune(prune::Args),
    Worker(Box<worker::Args>),
    /// The process that `run` and `worker` start to keep their jobs
    #[command(hide = true, name = "keeper")]
    Supervisor,
}

pub fn run(command: Command) -> Result<ExitCode> {
    match command {
        Command::Run(args) => args.state.explaining(run::run(&args)),
        Command::Submit(args) => args.state.explaining(submit::run(&args)),
        Command::Status(args) => args.state.explaining(status::run(&args)),
        Command::Logs(args) => args.state.explaining(logs::run(&args)),
        Command::Wait(args) => args.state.explaining(wait::run(&args)),
        Command::Update(args) => args.state.explaining(update::run(&args)),
        Command::Cancel(args) => args.state.explaining(cancel::run(&args)),
        Command::Pause(args) => args.state.explaining(pause::run(&args, true)),
        Command::Resume(args) => args.state.explaining(pause::run(&args, false)),
        Command::Stop(args) => args.state.explaining(stop::run(&args)),
        Command::Slots(args) => args.state.explaining(slots::run(&args)),
        Command::Prune(args) => args.state.explaining(prune::run(&args)),
        Command::Worker(args) => worker::run(&args),
        Command::Supervisor => supervisor::serve().map(|()| ExitCode::SUCCESS),
    }
}

#[derive(clap::Args)]
struct GraceArgs {
    /// How long a job that is being stopped has from SIGTERM to SIGKILL
    #[arg(long, value_name = "TIME", default_value = "3s", value_parser = seconds)]
    grace: f64,
}

/// Reads a duration such as `90`, `90s` or `1h30m`.
fn seconds(text: &str) -> Result<f64, String> {
    Format::Duration.seconds(text)
}

fn positive_seconds(text: &str) -> Result<f64, String> {
    Format::PositiveDuration.seconds(text)
}

fn shell_name(text: &str) -> Result<String, String> {
    Format::Program.parse(text).map(|_| text.to_owned())
}

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Exit status 2 if any part of the input was refused, each having been named already.
fn exit_status(refused: usize) -> ExitCode {
    if refused == 0 { ExitCode::SUCCESS } else { ExitCode::from(2) }
}
