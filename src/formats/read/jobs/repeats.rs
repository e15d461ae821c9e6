//! Jobs that share an id.

use anyhow::{Result, bail};

use super::list::JobList;
use super::notes::ReadNotes;
use crate::formats::read::options::ReadOptions;
use crate::formats::read::quoted;
use crate::formats::read::roles::{Repeats, passed_over};
use crate::wording::counted;

pub struct IdColumn {
    pub heading: String,
    pub repeats: Repeats,
}

/// Makes the ids distinct, or fails.
pub fn resolve(
    jobs: &mut JobList,
    id: &IdColumn,
    options: &ReadOptions,
    notes: &mut ReadNotes,
) -> Result<()> {
    let repeats = jobs.builder_mut().repeats();
    let Some(&(first, second)) = repeats.first() else { return Ok(()) };
    let all = jobs.jobs_mut();
    let times = |at: usize| (all[at].release(), all[at].size());
    // Rows with other times are jobs of their own, such as the tasks of an array.
    let others = repeats.iter().filter(|&&(first, later)| times(first) != times(later)).count();
    match id.repeats {
        Repeats::Number => {
            number(jobs)?;
            notes.remark(passed_over(&id.heading, "id", "it repeats"));
            notes.columns.retain(|used| used.role != "id");
        }
        Repeats::Reconcile => reconcile(jobs, &repeats, notes)?,
        Repeats::Invalid if options.skip_invalid => {
            jobs.remove(repeats.iter().map(|&(_, later)| later));
            notes.skip("with a repeated id", repeats.len(), None);
            if repeats.len() > jobs.count() {
                notes.warn(
                    "most rows were skipped for their ids; --id-column none keeps them".to_owned(),
                );
            } else if others > 0 {
                notes.warn(format!(
                    "skipping repeated ids drops {} with other times, as the tasks of an array \
                     have; --id-column none keeps them",
                    counted(others, "job")
                ));
            }
        }
        Repeats::Invalid => {
            let skip = if others > 1 || 2 * repeats.len() > jobs.count() {
                ""
            } else {
                "--skip-invalid keeps the first, and "
            };
            let (line, [first, second_line]) =
                (notes.line_word, [first, second].map(|at| jobs.line_of(at)));
            bail!(
                "{}, {line} {second_line}, column {}: the id {} is repeated from {line} {first}; \
                 {skip}--id-column none numbers the rows instead",
                notes.source,
                quoted(&id.heading),
                quoted(jobs.builder_mut().id(second)),
            );
        }
    }
    Ok(())
}

fn number(jobs: &mut JobList) -> Result<()> {
    Ok(jobs.builder_mut().rename(|position, _| Some((position + 1).to_string()))?)
}

/// Drops each job that has an earlier one's id and times, as where pages or exports overlap. Any
/// other keeps its id, with a number after it.
fn reconcile(jobs: &mut JobList, repeats: &[(usize, usize)], notes: &mut ReadNotes) -> Result<()> {
    let (mut seen, mut runs) = (foldhash::HashSet::default(), foldhash::HashMap::default());
    let (mut twice, mut numbers) = (Vec::new(), foldhash::HashMap::default());
    let all = jobs.jobs_mut();
    for &(first, later) in repeats {
        let times = |at: usize| (first, all[at].release().to_bits(), all[at].size().to_bits());
        seen.insert(times(first));
        if seen.insert(times(later)) {
            let run = runs.entry(first).and_modify(|run| *run += 1).or_insert(2usize);
            numbers.insert(later, *run);
        } else {
            twice.push(later);
        }
    }
    jobs.builder_mut().rename(|at, id| numbers.get(&at).map(|run| format!("{id}#{run}")))?;
    if !twice.is_empty() {
        notes.skip("listed twice", twice.len(), None);
        jobs.remove(twice.into_iter());
    }
    notes.tally(
        numbers.len(),
        "jobs with an earlier job's id and other times, kept with ids such as 123#2",
    );
    if !jobs.builder_mut().repeats().is_empty() {
        number(jobs)?;
        notes.remark("ids such as 123#2 were taken too, so all the jobs are numbered".to_owned());
    }
    Ok(())
}
