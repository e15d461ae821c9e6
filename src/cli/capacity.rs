//! `flowtime capacity`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, ensure};

use super::input::InputArgs;
use super::policy::BudgetArgs;
use super::progress::Progress;
use super::study::{Next, PageArgs, PoliciesArgs, for_each_pool};
use crate::model::parse_share;
use crate::study::{self, CapacityPlan, Offer};

const EXAMPLES: &str = "\
Examples:
  How many machines does each policy need, with deadlines assumed from the kinds of job?
    flowtime capacity log.swf.gz
  How many machines meet every deadline?
    flowtime capacity jobs.csv --deadline-column tier --deadline-map 'urgent=10m,*=2h'
  What is the cheapest mix that meets 99% of them?
    flowtime capacity jobs.csv --deadline-map '*=1h' --met 99% --offer 1@0.10,4@0.55 --report out.html";

/// Find the fewest machines, or the cheapest mix, on which each policy meets the deadlines
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The jobs: one or more files, or - for standard input
    #[arg(required = true)]
    jobs: Vec<PathBuf>,
    /// The speed of each machine. A job's size is its run time at speed 1
    #[arg(long, default_value_t = 1.0, value_name = "S", conflicts_with = "offer")]
    speed: f64,
    /// Types of machine to mix, such as 1@0.10,4@0.55, for the lowest price
    #[arg(long, value_name = "SPEED@PRICE,...", value_delimiter = ',')]
    offer: Vec<Offer>,
    /// The share of the jobs that must meet their deadlines. A rejected job misses its own
    /// [default: 100%, unless the deadlines are assumed]
    #[arg(long, value_name = "SHARE", value_parser = parse_share)]
    met: Option<f64>,
    /// The same, of only the jobs that would be on time with no wait [default: 95% where the
    /// deadlines are assumed]
    #[arg(long, value_name = "SHARE", value_parser = parse_share, conflicts_with = "met")]
    met_possible: Option<f64>,
    /// Answer apart for each value of this column, such as a partition or a runner's label
    #[arg(long, value_name = "NAME")]
    pool_column: Option<String>,
    #[command(flatten)]
    policies: PoliciesArgs,
    #[command(flatten)]
    budget: BudgetArgs,
    #[command(flatten)]
    output: PageArgs,
    #[command(flatten)]
    input: InputArgs,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let mut plan = CapacityPlan {
        speed: args.speed,
        offers: args.offer,
        met_possible: args.met_possible,
        budget: args.budget.budget()?,
        settings: args.policies.settings()?,
        policies: args.policies.policy,
        ..CapacityPlan::default()
    };
    args.met.into_iter().for_each(|share| plan.require_met(share));
    plan.check()?;
    ensure!(
        args.input.options.load.is_none(),
        "--load sets the load on a given pool, so it does not go with capacity"
    );
    let outputs = args.output.prepare(&args.jobs, &[])?;
    if let Some(column) = &args.pool_column {
        let logs = args.input.load_logs_by_pool(&args.jobs, &[], column)?;
        let ask = |log, shown: study::Progress<'_>| study::capacity(log, &plan, shown);
        outputs.write(&for_each_pool("Sizing", column, logs, ask)?)?;
        return Ok(ExitCode::SUCCESS);
    }
    plan.plots = outputs.has_page();
    let log = args.input.read(&args.jobs, &[])?;
    // The work can go on without anyone to read the notes.
    let _ = io::stderr().write_all(log.describe().as_bytes());
    let capacity = Progress::watch("Sizing", |shown| study::capacity(log, &plan, shown))?;
    outputs.write(&capacity)?;
    let best = capacity.best().and_then(|need| need.found.as_ref());
    let next = best.and_then(|trial| Next::compare_on(&trial.pool, &args.input, &capacity.log));
    outputs.suggest(next, &args.jobs, &args.input)?;
    Ok(ExitCode::SUCCESS)
}
