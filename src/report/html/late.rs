//! The jobs that no machine could finish in time.

use super::{Block, Section};
use crate::formats::Log;
use crate::model::Job;
use crate::report::scale::Scale;
use crate::report::table::Table;
use crate::report::words;
use crate::study::{BestSpeeds, Impossible};
use crate::wording::{counted, duration};

/// There is none unless a job misses its deadline even at its best speed.
pub(super) fn section(log: &Log, speeds: &BestSpeeds) -> Option<Section> {
    let (jobs, impossible) = (log.workload().jobs(), Impossible::new(log.workload(), speeds));
    impossible.worst?;
    let overrun = |job: &Job| {
        Some(speeds.run_time(job) / job.deadline()?).filter(|_| speeds.is_impossible(job))
    };
    let rows = super::leaders(jobs.iter().map(overrun)).into_iter().filter_map(|id| {
        let job = &jobs[id.index()];
        let ratio = Scale::Deadlines.figure(overrun(job)?);
        let times = [words::deadline(job.deadline()?), duration(speeds.run_time(job))];
        Some([&[words::id(log, id)], &times[..], &[ratio]].concat())
    });
    let text = format!(
        "{} would be late even with no wait, on the fastest machine. Neither a policy nor more \
         machines can help: that takes a faster machine or a longer deadline.",
        counted(impossible.jobs, "job"),
    );
    let table =
        Table::new(&["Job", "Deadline", "Shortest\nrun time", "Run time\n÷ deadline"], rows);
    let (title, blocks) =
        ("Jobs that no machine could finish in time", vec![Block::Text(text), Block::Table(table)]);
    Some(Section { id: "late", title: title.to_owned(), blocks })
}
