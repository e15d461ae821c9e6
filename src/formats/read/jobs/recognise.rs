//! Telling a log's format, and where in it the jobs are.

use anyhow::{Result, bail};

use super::dialects::{batsim, sacct, swf};
use super::notes::ReadNotes;
use crate::formats::read::cells::header::{self, Header};
use crate::formats::read::cells::json::{self, List, ListPath, Objects, Survey};
use crate::formats::read::cells::{ReadAhead, Table};
use crate::formats::read::options::{Format, ReadOptions, flag_words};
use crate::formats::read::text::Text;
use crate::formats::read::{limits, listed, roles};

/// How much of a file is looked at to recognise its format.
const HEAD_BYTES: usize = 64 << 10;
/// Keys under which a list of jobs is preferred to any other that is as likely.
const USUAL_LISTS: [&str; 3] = ["jobs", "data", "rows"];

/// The format, unless the file is a table, whose header then tells.
pub fn format(text: &mut Text) -> Result<Option<Format>> {
    let head = text.peek(HEAD_BYTES)?;
    // However much has come, the same file must give the same answer.
    let head = &head[..head.floor_char_boundary(HEAD_BYTES)];
    if json::begins(head) {
        Ok(Some(if batsim::recognises(head) { Format::Batsim } else { Format::Json }))
    } else if head.trim_start().starts_with("<?xml") {
        bail!("{} is XML, which holds no jobs; a platform goes after --machines", text.name())
    } else if let Some((system, fields)) = other_batch_system(head) {
        bail!(
            "{} is a log of {system}, which flowtime does not read; make a table of its finished \
             jobs with the headings id, submit, start and end, from {fields}",
            text.name()
        )
    } else {
        Ok(swf::recognises(head).then_some(Format::Swf))
    }
}

/// The batch system whose own log begins so, and the fields of it that make a job.
fn other_batch_system(head: &str) -> Option<(&'static str, &'static str)> {
    let mut lines =
        head.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let (first, second) = (lines.next()?, lines.next().unwrap_or_default());
    let is_pbs_record = match first.splitn(4, ';').collect::<Vec<_>>()[..] {
        [date, kind, _, rest] => {
            date.len() == 19
                && date.matches('/').count() == 2
                && kind.len() == 1
                && (rest.is_empty() || rest.contains(['=', ':']))
                && kind.contains(char::is_alphabetic)
        }
        _ => false,
    };
    let is_colon_record = first.matches(':').count() >= 40
        && first
            .split(':')
            .nth(8)
            .is_some_and(|time| time.parse::<u64>().is_ok_and(|time| time == 0 || time > 1 << 29));
    if is_pbs_record || first.starts_with("Job Id:") {
        Some(("PBS or Torque", "the job's id, qtime, start and end"))
    } else if is_colon_record || (first.starts_with("=====") && second.starts_with("qname ")) {
        Some(("Grid Engine", "job_number, submission_time, start_time and end_time"))
    } else if first.starts_with("\"JOB_") && first.contains("\" \"") || first.starts_with("Job <") {
        Some(("LSF", "jobId, submitTime, startTime and the time of the JOB_FINISH event"))
    } else {
        None
    }
}

pub fn header(text: &mut Text, options: &ReadOptions) -> Result<Header> {
    let is_known = |heading: &str| roles::is_known(heading, options) || sacct::is_heading(heading);
    match &options.columns {
        Some(columns) => header::given(text, columns),
        None => header::find(text, &is_known),
    }
}

/// The table of jobs in some JSON.
pub fn json_table(mut text: Text, options: &ReadOptions, notes: &mut ReadNotes) -> Result<Table> {
    if let Some(path) = &options.list {
        let table = Table::of_json(text, Objects::at(ListPath::parse(path)), ReadAhead::Allowed)?;
        if table.has_no_objects() {
            bail!("{} has no objects under {}", table.name(), flag_words("list", Some(path)));
        }
        return Ok(table);
    }
    json::next_byte(&mut text)?;
    let survey = survey(&mut text, options)?;
    if let Some(table) = by_column(&mut text, &survey, options)? {
        return Ok(table);
    }
    let objects = match choose(text.name(), &survey, options, notes)? {
        Some(path) if path.depth() > 0 => Objects::at(path),
        Some(_) => Objects::detect(&mut text)?,
        None => Objects::under_any(&mut text, &USUAL_LISTS)?,
    };
    Table::of_json(text, objects, ReadAhead::Allowed)
}

/// Surveys more and more, until the shape of the whole is plain.
fn survey(text: &mut Text, options: &ReadOptions) -> Result<Survey> {
    let mut length = limits::SURVEYED_BYTES >> 6;
    loop {
        let head = text.peek(length + 1)?;
        let is_all = head.len() <= length || length == limits::SURVEYED_BYTES;
        let survey = Survey::of(&head[..head.floor_char_boundary(length)]);
        let has_jobs = |list: &List| list.objects > 1 && roles::likeness(&list.keys, options) > 1;
        let is_list = !survey.is_one_object && !survey.lists.is_empty();
        if is_all || is_list || survey.lists.iter().any(has_jobs) {
            return Ok(survey);
        }
        length <<= 3;
    }
}

/// The table in a document that has a member for each column, or rows under a list of headings.
fn by_column(text: &mut Text, survey: &Survey, options: &ReadOptions) -> Result<Option<Table>> {
    let Some(document) = survey.lists.first().filter(|_| survey.is_one_object) else {
        return Ok(None);
    };
    let has_rows = |list: &List| list.objects > 0 && roles::likeness(&list.keys, options) > 0;
    let may_be = document.keys.iter().any(|key| key == "columns" || roles::is_known(key, options));
    if !may_be || survey.lists[1..].iter().any(has_rows) {
        return Ok(None);
    }
    let name = text.name().to_owned();
    json::columns(text.peek(usize::MAX)?)
        .map(|columns| Table::of_columns(&name, "JSON", columns))
        .transpose()
}

/// The place of the list that is most like jobs, unless none is at all.
fn choose(
    name: &str,
    survey: &Survey,
    options: &ReadOptions,
    notes: &mut ReadNotes,
) -> Result<Option<ListPath>> {
    let score = |list: &List| {
        // A document's one object is more likely a build or a page than the only job.
        let is_alone = survey.is_one_object && list.path.depth() == 0;
        let likeness = (2 * roles::likeness(&list.keys, options)).saturating_sub(is_alone.into());
        let is_usual = USUAL_LISTS.contains(&list.path.to_string().as_str());
        (likeness, std::cmp::Reverse(list.path.depth()), is_usual)
    };
    let scores: Vec<_> = survey.lists.iter().map(score).collect();
    let Some(best) = scores.iter().max().filter(|best| best.0 > 1) else {
        // The error for the missing roles is best made from the longest list.
        let lists = survey.lists.iter().skip(1).rev().filter(|_| survey.is_one_object);
        let is_likely = |list: &&List| list.objects > 0 || scores[0].0 == 0;
        return Ok(lists
            .filter(is_likely)
            .max_by_key(|list| list.objects)
            .map(|list| list.path.clone()));
    };
    let lists = survey.lists.iter().zip(&scores).filter(|(_, score)| *score == best);
    let lists: Vec<&List> = lists.map(|(list, _)| list).collect();
    let paths: Vec<_> = lists.iter().map(|list| &list.path).collect();
    if paths.len() > 1 && !best.2 {
        let list = |path: &ListPath| flag_words("list", Some(&path.to_string()));
        if are_alike(&lists, survey) {
            let all = paths[0].with_siblings();
            notes.remark(format!(
                "the lists {} have one shape, and are read as one, as with {}; {} reads one alone",
                listed(paths.iter().map(ToString::to_string)),
                list(&all),
                list(paths[0]),
            ));
            return Ok(Some(all));
        }
        bail!(
            "{name}: the lists {} could each hold the jobs; choose one, as with {}, or all with {}",
            listed(paths.iter().map(ToString::to_string)),
            list(paths[0]),
            list(&paths[0].with_siblings()),
        );
    }
    Ok(Some(paths[0].clone()))
}

/// Whether these are all the lists of one object, and share most of their keys.
fn are_alike(lists: &[&List], survey: &Survey) -> bool {
    let is_sibling = |list: &List| list.path.with_siblings() == lists[0].path.with_siblings();
    let shares_keys = |list: &List| {
        let shared = list.keys.iter().filter(|key| lists[0].keys.contains(key)).count();
        2 * shared > list.keys.len().max(lists[0].keys.len())
    };
    let siblings = survey.lists.iter().filter(|list| list.path.depth() > 0 && list.objects > 0);
    siblings.filter(|list| is_sibling(list)).count() == lists.len()
        && lists.iter().all(|list| is_sibling(list) && shares_keys(list))
}
