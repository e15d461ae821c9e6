//! The jobs that no machine could finish in time.

use super::{Block, Section};
use crate::formats::Log;
use crate::report::scale::Scale;
use crate::report::table::Table;
use crate::report::words;
use crate::study::{ON_TIME, Unqueued};
use crate::wording::{counted, duration, number};

/// There is none unless the log has deadlines, and a job misses its own even at `speed`.
pub(super) fn section(log: &Log, speed: f64) -> Option<Section> {
    let (jobs, late) = (log.workload().jobs(), Unqueued::new(log.workload(), speed).late);
    if !log.has_deadlines() || late == 0 {
        return None;
    }
    let alone = jobs.iter().map(|job| job.weight() * (job.size() / speed));
    let rows =
        super::leaders(alone.map(|it| Some(it).filter(|&it| it > ON_TIME))).into_iter().map(|id| {
            let job = jobs[id.index()];
            let run_time = job.size() / speed;
            let ratio = Scale::Deadlines.figure(job.weight() * run_time);
            vec![
                words::id(log, id),
                Scale::Deadlines.urgency(job.weight()),
                duration(run_time),
                ratio,
            ]
        });
    let text = format!(
        "{} would be late even with no wait, on the fastest machine (speed {}). Neither a policy \
         nor more machines can help: that takes a faster machine or a longer deadline.",
        counted(late, "job"),
        number(speed)
    );
    let table =
        Table::new(&["Job", "Deadline", "Shortest\nrun time", "Run time\n÷ deadline"], rows);
    let (title, blocks) =
        ("Jobs that no machine could finish in time", vec![Block::Text(text), Block::Table(table)]);
    Some(Section { id: "late", title: title.to_owned(), blocks })
}
