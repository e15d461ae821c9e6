//! One run's summary, for a terminal.

use std::fmt::{self, Write};

use crate::policy::PolicyKind;
use crate::simulate::{SpeedUse, Summary};

use super::lead::Lead;
use super::scale::{Scale, TierName};
use super::table::Table;
use super::{caveats, words};
use crate::study::caveats::of_run;
use crate::study::{Knowledge, Run};
use crate::wording::{count, counted, duration, number, percent, wrapped};

/// Past this many speeds, neighbours share a row.
const MAX_SPEED_ROWS: usize = 32;

/// Writes the headline figures and the caveats, then a table each for tiers, rejections and speeds.
pub fn write(out: &mut dyn Write, run: &Run) -> fmt::Result {
    let summary = &run.summary;
    let lead = Lead::new(&run.log, vec![title(run), outcomes(run)], &of_run(run));
    caveats::write(out, &lead.before)?;
    lead.sentences.iter().try_for_each(|text| writeln!(out, "{}", wrapped(text)))?;
    if summary.jobs == 0 {
        return Ok(());
    }
    writeln!(out)?;
    for (label, value) in figures(run) {
        writeln!(out, "{label:<28}{value}")?;
    }
    writeln!(out)?;
    caveats::write(out, &lead.after)?;
    write!(out, "{}", tiers(run))?;
    if summary.rejected.jobs > 0 {
        write!(out, "\n{}", rejections(summary))?;
    }
    write!(out, "\n{}", speeds(summary))
}

/// The policy, its pool and its options.
pub fn title(run: &Run) -> String {
    let (name, machines) = (words::name(&run.contender), words::machines(&run.pool));
    let mut title = format!("{name} on {machines}, with {}", words::options(&run.contender));
    if !run.live && run.contender.knowledge(run.workload()) != Knowledge::Unused {
        title += &format!(", {}", words::told(&run.contender, run.workload()));
    }
    title
}

/// What became of the jobs.
pub fn outcomes(run: &Run) -> String {
    let summary = &run.summary;
    let mut text =
        format!("{}: {} completed", counted(summary.jobs, "job"), count(summary.completed));
    if run.live {
        text +=
            &format!(", {} failed, {} cancelled", count(summary.failed), count(summary.cancelled));
    }
    text += &format!(", {} rejected", count(summary.rejected.jobs));
    if summary.rejected.jobs > 0 {
        text += &format!(" ({})", words::shares(summary.rejected.share));
    }
    text + &words::skipped(&run.log)
}

fn figures(run: &Run) -> Vec<(String, String)> {
    let (summary, scale) = (&run.summary, Scale::of(&run.log));
    let mut figures = Vec::new();
    let mut add = |label: &str, value| figures.push((label.to_owned(), value));
    if let Some(tally) = run.met.as_ref().map(|met| met.all) {
        add(
            "Deadlines met",
            format!("{} ({} missed)", percent(tally.share()), count(tally.missed())),
        );
        if tally.impossible > 0 {
            let (late, share) =
                (counted(tally.impossible, "job"), percent(tally.avoidable_share()));
            add("  impossible", format!("{late} would be late even with no wait"));
            add("  avoidable", format!("{} missed, {share} of the others", count(tally.avoidable)));
        }
    }
    if let Some(job) = summary.worst_job {
        let (worst, id) = (scale.figure(summary.max_weighted_flow), words::id(&run.log, job));
        add(&scale.label("Worst"), format!("{worst} (job {id})"));
        add("", words::history(run, scale, job));
        words::restarts(run, job).into_iter().for_each(|restarts| add("", restarts));
        add(&scale.label("p99"), scale.figure(summary.p99_weighted_flow));
        let mean = if scale == Scale::Time { "Mean flow time" } else { "Weighted mean flow time" };
        add(mean, duration(summary.weighted_mean_flow));
    } else {
        add(&scale.label("Worst"), "none, as no job completed".to_owned());
    }
    if run.contender.may_restart() || summary.restarts > 0 {
        let (runs, share) = (count(summary.restarts), percent(summary.abandoned_work_share));
        add("Restarts", format!("{runs}, abandoning {share} of the work done"));
    }
    add("Makespan", duration(summary.makespan));
    if let Some(guess) = run.guess.filter(|_| run.contender.is(PolicyKind::Windowed)) {
        add("Final guess", number(guess));
    }
    if let Some(limit) = run.guarantee {
        add(
            "Proved bound",
            format!("{} on every weighted flow time, given true sizes", number(limit)),
        );
    }
    figures
}

/// Flow time percentiles by tier.
fn tiers(run: &Run) -> Table {
    let (scale, tiers) = (Scale::of(&run.log), &run.summary.tiers);
    let names = TierName::all(&run.log, tiers);
    let is_named = names.iter().any(|name| name.label.is_some());
    let mut header = Vec::from_iter(is_named.then_some("Tier"));
    header.extend([scale.urgency_heading(), "Jobs", "Rejected"]);
    let has_impossible = run.met.as_ref().is_some_and(|met| met.all.impossible > 0);
    let tallied = if run.met.is_none() { 0 } else { 1 + usize::from(has_impossible) };
    header.extend(["Met", "Impossible"].into_iter().take(tallied));
    header.extend(["p50 flow", "p90", "p99", "Longest"]);
    header.extend(match scale {
        Scale::Weighted => Some("Worst weighted"),
        _ => None,
    });
    let rows = tiers.iter().zip(names).enumerate().map(|(position, (tier, name))| {
        let known = |figure| if tier.completed > 0 { figure } else { "-".to_owned() };
        let mut row = Vec::from_iter(is_named.then(|| name.label.unwrap_or_default()));
        row.extend([name.urgency, count(tier.jobs), count(tier.rejected)]);
        let cells = match run.met.as_ref().and_then(|met| met.tiers[position]) {
            Some(tally) => [percent(tally.share()), count(tally.impossible)],
            None => ["-", "-"].map(str::to_owned),
        };
        row.extend(cells.into_iter().take(tallied));
        row.extend(
            [tier.p50_flow, tier.p90_flow, tier.p99_flow, tier.max_flow].map(duration).map(known),
        );
        row.extend((scale == Scale::Weighted).then(|| known(number(tier.max_weighted_flow))));
        row
    });
    Table::new(&header, rows)
}

/// Rejected jobs, weight and work by reason.
pub fn rejections(summary: &Summary) -> Table {
    let rows = summary.rejected_by_reason.iter().map(|(reason, rejected)| {
        vec![
            reason.name().to_owned(),
            words::reason(*reason).to_owned(),
            count(rejected.jobs),
            percent(rejected.share.weight),
            percent(rejected.share.work),
        ]
    });
    let header = ["Rejected as", "Meaning", "Jobs", "Weight", "Work"];
    Table { labels: 2, minor: vec![1], ..Table::new(&header, rows) }
}

/// The use of each speed.
pub fn speeds(summary: &Summary) -> Table {
    let row = |group: &[SpeedUse]| {
        let machines: usize = group.iter().map(|used| used.machines).sum();
        let busy: f64 = group.iter().map(|used| used.utilization * used.machines as f64).sum();
        let speed = match group {
            [fastest, .., slowest] => {
                format!("{} to {}", number(slowest.speed), number(fastest.speed))
            }
            _ => number(group[0].speed),
        };
        let jobs = group.iter().map(|used| used.jobs).sum();
        vec![speed, count(machines), count(jobs), percent(busy / machines as f64)]
    };
    let groups = summary.speeds.chunks(summary.speeds.len().div_ceil(MAX_SPEED_ROWS));
    Table::new(&["Speed", "Machines", "Jobs", "Busy"], groups.map(row))
}
