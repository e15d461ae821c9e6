//! `status` for people.

use std::io::{self, Write};

use super::snapshot::{Job, Machine, Snapshot};
use crate::live::job::State;
use crate::report::table::Table;
use crate::wording::{abridged, count, duration, number, percent, printable};

const ENDS_COLUMN: usize = 4;

pub fn overview(out: &mut impl Write, snapshot: &Snapshot, of_all: bool) -> io::Result<()> {
    headline(out, snapshot)?;
    if !snapshot.machines.is_empty() {
        let rows = snapshot.machines.iter().map(machine_row);
        table(out, &["Machine", "Name", "Speed", "Measured", "Doing"], rows)?;
    }
    if !snapshot.jobs.is_empty() {
        let mut header = vec!["Job", "Status", "Weight", "Flow time", "Ends in", "Command", "Why"];
        let mut rows: Vec<_> = snapshot.jobs.iter().map(|job| job_row(job, snapshot.now)).collect();
        if snapshot.jobs.iter().all(|job| job.expected_end.is_none()) {
            header.remove(ENDS_COLUMN);
            rows.iter_mut().for_each(|row| _ = row.remove(ENDS_COLUMN));
        }
        table(out, &header, rows.into_iter())?;
    }
    let hidden = snapshot.counts.values().sum::<usize>().saturating_sub(snapshot.jobs.len());
    if of_all && hidden > 0 {
        writeln!(out, "and {} more: pass --all, or --only STATUS", count(hidden))?;
    }
    Ok(())
}

fn headline(out: &mut impl Write, snapshot: &Snapshot) -> io::Result<()> {
    let dispatcher = match &snapshot.dispatcher {
        Some(it) => {
            let doing = if it.draining { "draining" } else { "running" };
            format!("{doing} {} as process {}", it.policy, it.pid)
        }
        None if snapshot.is_silent => "not answering".to_owned(),
        None => "not running".to_owned(),
    };
    let counts = snapshot.counts.iter().filter(|&(_, &jobs)| jobs > 0);
    let counts: Vec<_> =
        counts.map(|(state, &jobs)| format!("{} {}", count(jobs), state.name())).collect();
    let shares = [snapshot.rejected_weight_share, snapshot.rejected_work_share].map(percent);
    let paused = if snapshot.paused { "; paused" } else { "" };
    field(out, "Dispatcher", &format!("{dispatcher}{paused}"))?;
    field(out, "Jobs", &if counts.is_empty() { "none".to_owned() } else { counts.join(", ") })?;
    let Snapshot { deadlines_met: met, deadlines_missed: missed, likely_late, .. } = *snapshot;
    if met + missed > 0 || likely_late > 0 {
        let likely = Some(likely_late).filter(|&jobs| jobs > 0);
        let likely = likely.map(|it| format!("; {} unfinished and likely to be late", count(it)));
        let [met, missed] = [met, missed].map(|jobs| count(jobs as usize));
        field(
            out,
            "Deadlines",
            &format!("{met} met, {missed} missed{}", likely.unwrap_or_default()),
        )?;
    }
    match snapshot.expected_end {
        Some(end) => {
            field(out, "Expected end", &format!("in about {}", time_left(end, snapshot.now)))?
        }
        None if snapshot.lacks_samples => field(
            out,
            "Expected end",
            "unknown, until jobs of most kinds have completed or have a --size",
        )?,
        None => {}
    }
    field(
        out,
        "Worst so far",
        &format!("{} weighted flow time", number(snapshot.max_weighted_flow)),
    )?;
    field(out, "Rejected", &format!("{} of weight, {} of work", shares[0], shares[1]))?;
    if let Some(it) = snapshot.dispatcher.as_ref().filter(|it| it.budget_left_weight > 0.0) {
        let (weight, work) = (number(it.budget_left_weight), duration(it.budget_left_work));
        field(out, "Budget left", &format!("{weight} of weight, {work} of work"))?;
    }
    if !snapshot.workers.is_empty() {
        let draining = snapshot.workers.iter().filter(|worker| worker.draining).count();
        field(out, "Workers", &format!("{}, {draining} draining", snapshot.workers.len()))?;
    }
    Ok(())
}

fn machine_row(machine: &Machine) -> Vec<String> {
    let doing = match (&machine.job, &machine.held) {
        (Some(job), _) => format!("job {}", abridged(job, 40)),
        (None, Some(why)) => format!("held: {why}"),
        (None, None) => "idle".to_owned(),
    };
    let labels = match machine.labels.join(" ") {
        none if none.is_empty() => none,
        labels => format!(" [{}]", abridged(&labels, 24)),
    };
    vec![
        machine.machine.to_string(),
        abridged(&machine.name, 24) + &labels,
        number(machine.speed),
        machine.measured_speed.map_or("-".to_owned(), number),
        doing,
    ]
}

fn time_left(end: f64, now: f64) -> String {
    duration((end - now).max(1.0).round())
}

fn status(job: &Job) -> String {
    let remark = match (job.late_by, job.likely_late) {
        (Some(_), _) => ", late",
        (None, true) => ", likely late",
        (None, false) => "",
    };
    format!("{}{remark}", job.status.name())
}

fn job_row(job: &Job, now: f64) -> Vec<String> {
    let flow = job.end.unwrap_or(now) - job.release;
    vec![
        abridged(&job.id, 40),
        status(job),
        number(job.weight),
        if flow >= 0.0 { duration(flow) } else { "-".to_owned() },
        job.expected_end.map_or("-".to_owned(), |end| time_left(end, now)),
        abridged(&job.command, 30),
        abridged(job.reason.as_deref().unwrap_or_default(), 80),
    ]
}

pub fn details(out: &mut impl Write, snapshot: &Snapshot) -> io::Result<()> {
    for (position, job) in snapshot.jobs.iter().enumerate() {
        if position > 0 {
            writeln!(out)?;
        }
        detail(out, job, snapshot.now)?;
    }
    Ok(())
}

fn detail(out: &mut impl Write, job: &Job, now: f64) -> io::Result<()> {
    let when = |time: f64| match now - time {
        past if past >= 0.0 => format!("{} ago", duration(past)),
        future => format!("in {}", duration(-future)),
    };
    let reason = job.reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
    let size = match (job.size, job.estimate) {
        (Some(size), _) => duration(size),
        (None, Some(estimate)) => {
            format!("{}, estimated for kind {}", duration(estimate), job.kind)
        }
        (None, None) => format!("to be estimated for kind {}", job.kind),
    };
    field(out, "Job", &job.id)?;
    field(out, "Status", &format!("{}{reason}", status(job)))?;
    field(out, "Command", &job.command)?;
    field(out, "Folder", job.directory.as_deref().unwrap_or("."))?;
    field(out, "Weight", &number(job.weight))?;
    let missed = job.late_by.map(|it| format!(", missed by {}", duration(it))).unwrap_or_default();
    job.deadline.iter().try_for_each(|&it| field(out, "Deadline", &(duration(it) + &missed)))?;
    if let Some(end) = job.expected_end {
        field(out, "Expected end", &format!("in about {}", time_left(end, now)))?;
    }
    job.shell.iter().try_for_each(|shell| field(out, "Shell", shell))?;
    job.retries.iter().try_for_each(|retries| field(out, "Retries", &retries.to_string()))?;
    for (label, words) in [("Needs", &job.needs), ("After", &job.after)] {
        if !words.is_empty() {
            field(out, label, &words.join(" "))?;
        }
    }
    if job.slots > 1 {
        field(out, "Slots", &job.slots.to_string())?;
    }
    field(out, "Size", &size)?;
    job.timeout.iter().try_for_each(|&timeout| field(out, "Timeout", &duration(timeout)))?;
    field(out, "Release", &when(job.release))?;
    for (label, text) in &job.explanation {
        field(out, &(label[..1].to_uppercase() + &label[1..]), text)?;
    }
    if job.attempts.is_empty() {
        return field(out, "History", "no attempt");
    }
    let open = if job.status == State::Waiting { "interrupted" } else { "running" };
    let rows = job.attempts.iter().map(|attempt| {
        vec![
            attempt.attempt.to_string(),
            abridged(&attempt.machine_name, 24),
            when(attempt.start),
            duration((attempt.end.unwrap_or(now) - attempt.start).max(0.0)),
            printable(attempt.result.as_deref().unwrap_or(open)),
        ]
    });
    table(out, &["Attempt", "Machine", "Started", "Took", "Result"], rows)
}

fn field(out: &mut impl Write, label: &str, value: &str) -> io::Result<()> {
    writeln!(out, "{label:<14}{}", printable(value))
}

fn table(
    out: &mut impl Write,
    header: &[&str],
    rows: impl Iterator<Item = Vec<String>>,
) -> io::Result<()> {
    write!(out, "\n{}", Table { labels: header.len(), ..Table::new(header, rows) })
}
