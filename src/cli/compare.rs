//! `flowtime compare`.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;

use super::input::InputArgs;
use super::policy::budget;
use super::progress::Progress;
use super::study::{Next, PageArgs, PoliciesArgs, for_each_pool};
use crate::formats::NoTiers;
use crate::model::parse_share;
use crate::study::{self, Comparison, Impossible, Plan};

const EXAMPLES: &str = "\
Examples:
  What would tiers and deadlines gain on this log?
    flowtime compare log.swf.gz
  Which policy suits these jobs?
    flowtime compare jobs.csv --machines 2x4,4x2,10x1 --budget 1% --report report.html
  Would urgent jobs end within ten minutes?
    flowtime compare export.csv --deadline-column queue --deadline-map 'urgent=10m,*=2h'
  What does rejecting a little buy, or restarting?
    flowtime compare jobs.csv --machines 16 --policy adaptive --budget 0.1%,1%,5% --restart 5%

To find how many machines the deadlines need, see flowtime capacity.";

/// Replay a log of jobs under every policy, and say what each would gain
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The jobs: one or more files, or - for standard input
    #[arg(required = true)]
    jobs: Vec<PathBuf>,
    /// The pool: a count, COUNTxSPEED,... such as 2x4,4x2,10x1, or a file. Repeat it to compare pools
    /// [default: the most jobs that ran at once, or else enough for a load of 0.8]
    #[arg(long, value_name = "SPEC")]
    machines: Vec<String>,
    /// Answer apart for each value of this column, such as a partition or a runner's label
    #[arg(long, value_name = "NAME")]
    pool_column: Option<String>,
    #[command(flatten)]
    policies: PoliciesArgs,
    /// Shares of arrived weight that may be rejected, such as 1% or 0.1%,1%,5% [default: none]
    #[arg(long, value_name = "SHARE,...", value_delimiter = ',', value_parser = parse_share)]
    budget: Vec<f64>,
    /// The share of arrived work that may be rejected [default: five times each budget]
    #[arg(long, value_name = "SHARE", value_parser = parse_share, requires = "budget")]
    work_budget: Option<f64>,
    #[command(flatten)]
    output: PageArgs,
    #[command(flatten)]
    input: InputArgs,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let budgets = args.budget.iter().map(|&weight| budget(weight, args.work_budget));
    let mut plan = Plan {
        budgets: budgets.collect::<Result<_>>()?,
        settings: args.policies.settings()?,
        policies: args.policies.policy,
        ..Plan::default()
    };
    plan.check()?;
    let outputs = args.output.prepare(&args.jobs, &args.machines)?;
    plan.drops_schedules = !outputs.has_page() || args.pool_column.is_some();
    if let Some(column) = &args.pool_column {
        let logs = args.input.load_logs_by_pool(&args.jobs, &args.machines, column)?;
        let ask = |log, shown: study::Progress<'_>| study::compare(log, &plan, shown);
        outputs.write(&for_each_pool("Comparing", column, logs, ask)?)?;
        return Ok(ExitCode::SUCCESS);
    }
    let log = args.input.load_log(&args.jobs, &args.machines)?;
    let mut comparison = Progress::watch("Comparing", |shown| study::compare(log, &plan, shown))?;
    if outputs.has_page() {
        Progress::watch("Trying more budgets", |shown| comparison.add_budget_sweep(shown))?;
    }
    outputs.write(&comparison)?;
    outputs.suggest(next(&comparison, &args.input), &args.jobs, &args.input)?;
    Ok(ExitCode::SUCCESS)
}

fn next(comparison: &Comparison, input: &InputArgs) -> Option<Next> {
    if let Some(what_if) = comparison.what_if() {
        let smallest = &what_if.sized.best()?.found.as_ref()?.pool;
        // --load would move the releases to suit the new pool.
        return Next::compare_on(smallest, input, &what_if.sized.log)
            .filter(|_| input.options.load.is_none());
    }
    let (log, pool) = (&comparison.log, &comparison.rankings[0].pool);
    if input.options.load.is_some() || log.workload().jobs().is_empty() {
        return None;
    }
    let next = Next::new("find the machines that each policy needs", "capacity");
    let speed = pool.speeds()[0];
    let next = if speed == 1.0 { next } else { next.with("speed", speed) };
    if log.has_deadlines() {
        let is_out_of_reach = Impossible::on(pool, log.workload()).jobs > 0;
        let needs_goal = is_out_of_reach && log.assumed_tiers().is_empty();
        return Some(if needs_goal { next.with("met-possible", "95%") } else { next });
    }
    if !matches!(log.with_assumed_tiers(), Err(NoTiers::NoKinds)) {
        return Some(next);
    }
    let deadline = format!("*={}s", log.one_deadline());
    let next = next.with("deadline-map", deadline).with("met-possible", "95%");
    (!input.gives_weights()).then_some(next)
}
