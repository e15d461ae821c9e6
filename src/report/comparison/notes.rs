//! The notes under a table of policies.

use crate::model::Kind;
use crate::policy::Aim;
use crate::report::scale::Scale;
use crate::report::words;
use crate::study::{Comparison, Knowledge, Listing, Ranking};
use crate::wording::{count, counted};

/// What the table leaves unsaid: its terms and marks, the bounds that head no group, and the
/// policies that it leaves out.
pub fn notes(comparison: &Comparison, ranking: &Ranking) -> Vec<String> {
    let scale = Scale::of(&comparison.log);
    let mut notes = Vec::from_iter(sizes_note(comparison, ranking));
    if ranking.aim == Aim::Deadlines {
        let note = "A miss is avoidable if the job would be on time with no wait. No schedule goes \
                    below the lower bounds, on those misses and on the worst job.";
        notes.push(note.to_owned());
    }
    let jobs = comparison.workload().jobs().iter();
    if let background @ 1.. = jobs.filter(|job| job.deadline().is_none()).count()
        && scale == Scale::Deadlines
    {
        notes.push(format!(
            "No share met counts the {} without a deadline. For the worst job and p99, one over \
             a job's weight stands in for it.",
            counted(background, "job")
        ));
    }
    for row in &ranking.rows {
        let (name, peak) = (words::name(&row.contender), words::shares(row.peak));
        if row.contender.listing == Listing::Footnote {
            notes.push(format!(
                "{name}, the paper's algorithm, is for study. It reaches {} and rejects {}; \
                 --policy {name} lists it.",
                scale.figure(row.worst()),
                words::shares(row.summary().rejected.share)
            ));
            continue;
        }
        if row.over_budget && row.bound.budget.is_none() {
            notes.push(format!("* No budget was given, and {name}'s rejections peak at {peak}."));
        } else if row.over_budget {
            notes.push(format!("* At their peak, {name}'s rejections are {peak}."));
        }
        notes.extend(row.guarantee.map(|limit| {
            format!(
                "Given true sizes, {name} is proved never to pass {} here.",
                scale.figure(limit)
            )
        }));
    }
    for bound in &ranking.bounds {
        if ranking.listed().all(|row| row.over_budget || row.bound.budget != bound.budget) {
            let (scope, value) = (words::scope(bound.budget), scale.figure(bound.value));
            notes.push(format!("{scope}, the lower bound is {value}."));
        }
    }
    notes.extend(ranking.failures.iter().map(|(contender, problem)| {
        format!("{} is left out, as it failed: {problem}.", words::name(contender))
    }));
    let recorded = comparison.recorded.as_ref().map(|recorded| &recorded.summary);
    notes.extend(recorded.filter(|it| it.completed < it.jobs).map(|it| {
        format!(
            "The log shows a run for only {} of its {}.",
            count(it.completed),
            counted(it.jobs, "job")
        )
    }));
    notes.dedup();
    notes
}

fn sizes_note(comparison: &Comparison, ranking: &Ranking) -> Option<String> {
    let workload = comparison.workload();
    let has_kinds = workload.jobs().iter().any(|job| job.kind() != Kind::default());
    let learned = match has_kinds {
        true => "\"Learned\" ones come from the jobs of each kind as they end, as in flowtime run.",
        false => {
            "\"Learned\" ones come from the jobs that have ended, with no --kind-column to go by."
        }
    };
    let meanings = [
        (Knowledge::Learned, learned),
        (Knowledge::True, "\"True\" ones are told in advance, which a real queue cannot match."),
        (Knowledge::Estimated, "\"Estimated\" ones are the log's, and are taken for true."),
    ];
    let occurs = |it| ranking.listed().any(|row| row.contender.knowledge(workload) == it);
    let meanings: Vec<_> = meanings.into_iter().filter(|it| occurs(it.0)).map(|it| it.1).collect();
    (!meanings.is_empty()).then(|| format!("Sizes are run times. {}", meanings.join(" ")))
}
