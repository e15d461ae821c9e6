//! The worst job: why it took so long, and the jobs that came nearest to it.

use std::cmp::Ordering;

use super::gantt::{self, Worst};
use super::{Block, Section, leaders};
use crate::formats::write::queue::left_queue;
use crate::model::{Job, JobId, Outcome, Status};
use crate::policy::PolicyKind;
use crate::report::scale::Scale;
use crate::report::table::Table;
use crate::report::words;
use crate::study::{BestSpeeds, Run};
use crate::wording::{duration, number, percent};

pub(super) fn section(run: &Run, scale: Scale) -> Option<Section> {
    let id = run.summary.worst_job?;
    let (job, outcome) = (run.workload().jobs()[id.index()], run.schedule.outcome(id));
    let (machine, start) = outcome.run()?;
    let worst = Worst { id, job, machine, start, end: outcome.end(), scale };
    let story = format!(
        "Job {} has the {}, {}: {}{}.",
        words::id(&run.log, id),
        scale.label("worst"),
        scale.figure(run.summary.max_weighted_flow),
        words::history(run, scale, id),
        words::restarts(run, id).map(|restarts| format!("; {restarts}")).unwrap_or_default()
    );
    let mut blocks = vec![Block::Text(story), Block::Text(causes(run, &worst).join(" "))];
    blocks.extend(gantt::blocks(run, &worst));
    blocks.push(Block::Heading("The worst jobs".to_owned()));
    blocks.push(Block::Table(worst_jobs(run, scale)));
    Some(Section { id: "worst", title: "Why the worst job took so long".to_owned(), blocks })
}

fn causes(run: &Run, worst: &Worst) -> Vec<String> {
    let (wait, length) = (worst.start - worst.job.release(), worst.end - worst.start);
    let mut sentences =
        vec![if wait > 0.0 { use_of_wait(run, worst) } else { "It started at once.".to_owned() }];
    if wait > 0.0 && run.contender.is(PolicyKind::Windowed) {
        sentences.push("This policy holds every job until its window ends.".to_owned());
    }
    if wait > 0.0 && worst.job.is_constrained() {
        sentences
            .push("It could start only on enough free machines that meet its needs.".to_owned());
    }
    let best = BestSpeeds::on(&run.pool, run.workload()).run_time(&worst.job);
    if best < worst.job.size() / run.pool.speeds()[worst.machine.index()] && length > wait / 10.0 {
        let best = duration(best);
        sentences.push(format!("On the fastest machine it would have run for {best}."));
    } else if length > 10.0 * wait {
        sentences.push("No machine is faster, so its own size is the cause.".to_owned());
    }
    sentences
}

/// What the pool's capacity went to while the job waited, largest share first.
fn use_of_wait(run: &Run, worst: &Worst) -> String {
    let release = worst.job.release();
    let whole = run.pool.capacity() * (worst.start - release);
    let [heavier, equal, lighter] = worst.scale.ranks();
    let mut uses = [
        "went to jobs that were running when it arrived".to_owned(),
        format!("went to {heavier} jobs"),
        format!("went to {equal} jobs"),
        format!("went to {lighter} jobs that started while it waited"),
        "went to runs that were abandoned".to_owned(),
        "stood idle".to_owned(),
    ]
    .map(|what| (0.0, what));
    let last_runs = run.workload().jobs().iter().zip(run.schedule.outcomes()).zip(0..);
    let last_runs = last_runs.filter_map(|((job, outcome), id)| {
        let (_, start) = outcome.run()?;
        let kind = match job.weight().total_cmp(&worst.job.weight()) {
            _ if start < release => 0,
            Ordering::Greater => 1,
            Ordering::Equal => 2,
            Ordering::Less => 3,
        };
        let machines = run.schedule.machines(JobId(id)).iter();
        Some(machines.map(move |&machine| (kind, machine, start, outcome.end())))
    });
    let abandoned = run.schedule.abandoned().iter().map(|it| (4, it.machine, it.start, it.end));
    for (kind, machine, start, end) in last_runs.flatten().chain(abandoned) {
        let overlap = (end.min(worst.start) - start.max(release)).max(0.0);
        uses[kind].0 += overlap * run.pool.speeds()[machine.index()] / whole;
    }
    uses[5].0 = 1.0 - uses.iter().map(|(share, _)| share).sum::<f64>();
    uses.sort_by(|a, b| b.0.total_cmp(&a.0));
    let visible = uses.iter().filter(|(share, _)| *share >= 0.005);
    let parts: Vec<_> =
        visible.map(|(share, what)| format!("{} {what}", percent(*share))).collect();
    format!("Of the pool's capacity during its wait, {}.", parts.join("; "))
}

/// The cells for how long a job waited, and how long it ran.
pub(super) fn wait_and_run(job: &Job, outcome: &Outcome) -> [String; 2] {
    let ran = outcome.run().map_or("-".to_owned(), |(_, start)| duration(outcome.end() - start));
    [duration(left_queue(outcome) - job.release()), ran]
}

fn worst_jobs(run: &Run, scale: Scale) -> Table {
    let jobs = run.workload().jobs();
    let scores = jobs.iter().zip(run.schedule.outcomes()).map(|(job, outcome)| {
        (outcome.status() == Status::Completed).then(|| job.weighted_flow(outcome.end()))
    });
    let rows = leaders(scores).into_iter().map(|id| {
        let (job, outcome) = (jobs[id.index()], run.schedule.outcome(id));
        let speed = outcome.run().map(|(machine, _)| run.pool.speeds()[machine.index()]);
        let [waited, ran] = wait_and_run(&job, outcome);
        vec![
            words::id(&run.log, id),
            scale.figure(job.weighted_flow(outcome.end())),
            words::urgency(scale, &job),
            waited,
            ran,
            speed.map(number).unwrap_or_default(),
            duration(job.release() - jobs[0].release()),
        ]
    });
    let measure = words::capitalized(scale.heading("").trim_start());
    let header =
        ["Job", &measure, scale.urgency_heading(), "Waited", "Ran", "Speed", "Released at"];
    Table { minor: vec![5, 6], ..Table::new(&header, rows) }
}
