//! `flowtime worker`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use crate::model::{Labels, Pool};
use anyhow::{Context, Result, ensure};

use super::GraceArgs;
use super::console::note;
use super::server::ServerArgs;
use crate::live::nats::worker::{Config, work};
use crate::live::remote::{MAX_SLOTS, check_worker_name};
use crate::live::slot::SlotConfig;

const EXAMPLES: &str = "\
Examples:
  flowtime worker --nats nats://127.0.0.1:4222 --speed 2 --slots 4
  flowtime worker --nats tls://nats.example.com --creds pool.creds --pool render
  flowtime worker --nats localhost --slots 2 --prefix 'CUDA_VISIBLE_DEVICES=$FLOWTIME_SLOT'

A worker stays up from one run to the next. The first Ctrl-C drains it, and the second kills its
jobs, which then run elsewhere.";

/// Offer this host's slots to a dispatcher, over NATS
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("nats", |nats| nats.required(true)))]
pub struct Args {
    /// The speed of each slot
    #[arg(long, value_name = "S", default_value_t = 1.0)]
    speed: f64,
    /// How many jobs to run at once [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MAX_SLOTS as i64))]
    slots: Option<u16>,
    /// The name that `status` shows [default: the host's]
    #[arg(long)]
    name: Option<String>,
    /// Words that say what its slots have, for jobs that need them, such as gpu,big
    #[arg(long, alias = "label", value_name = "LABELS", value_delimiter = ',')]
    labels: Vec<String>,
    /// A variable for the jobs; repeat it for more
    #[arg(long, value_name = "NAME=VALUE", value_parser = variable)]
    env: Vec<(String, String)>,
    /// Shell text to put before each job, such as 'nice -n 10'
    #[arg(long, value_name = "TEXT")]
    prefix: Option<String>,
    /// Where to run jobs [default: where each was submitted, if this host has it, or else here]
    #[arg(long, value_name = "DIR")]
    directory: Option<String>,
    /// Where to hold output on its way to the dispatcher [default: the temporary folder]
    #[arg(long, value_name = "DIR")]
    spool: Option<PathBuf>,
    #[command(flatten)]
    grace: GraceArgs,
    #[command(flatten)]
    server: ServerArgs,
}

fn variable(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) =
        text.split_once('=').filter(|(name, _)| !name.is_empty()).ok_or("write NAME=VALUE")?;
    Ok((name.to_owned(), value.to_owned()))
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let access = args.server.access()?.context("--nats is needed")?;
    Pool::new([(1, args.speed)])?;
    let name = match &args.name {
        Some(name) => name.clone(),
        None => nix::unistd::gethostname()?.to_string_lossy().into_owned(),
    };
    check_worker_name(&name)?;
    let spool = args.spool.clone().unwrap_or_else(std::env::temp_dir);
    for folder in args.directory.iter().map(Path::new).chain([spool.as_path()]) {
        ensure!(folder.is_dir(), "{} is not a folder", folder.display());
    }
    let labels = Labels::of(args.labels.iter().flat_map(|it| it.split_whitespace()))?;
    let labels = labels.words().map(str::to_owned).collect();
    let (env, prefix) = (args.env.clone(), args.prefix.clone());
    let config = Config {
        pool: args.server.pool.clone(),
        slots: args.slots.map_or_else(|| super::cores().min(MAX_SLOTS), usize::from),
        slot: SlotConfig { name, speed: args.speed, env, prefix, host: None, labels },
        directory: args.directory.clone(),
        spool,
        grace: args.grace.grace,
        hidden: access.secret_variables(std::env::vars_os()),
        note,
    };
    work(&access, &config).map(|()| ExitCode::SUCCESS)
}
