//! Finding the columns that give a job its weight: numbers, labels or deadlines.

use anyhow::{Result, bail};

use super::{Deadline, TimeColumn, Weight, times};
use crate::formats::read::options::{LabelMap, ReadOptions, flag_words};
use crate::formats::read::roles::heading::unit_of;
use crate::formats::read::roles::names::Name;
use crate::formats::read::roles::picker::{Pick, Picker};
use crate::formats::read::roles::sample::Sample;
use crate::formats::read::{listed, quoted};

/// The column of weights, labels or deadlines that a flag names, or else that of numeric weights.
pub fn pick(picker: &mut Picker, options: &ReadOptions) -> Result<Pick> {
    let deadline = picker.named("deadline", &options.deadline_column)?;
    let deadline = deadline.or(picker.named("due time", &options.due_column)?);
    let deadline = deadline.filter(|pick| *pick != Pick::Disabled);
    if let Some(pick) = deadline.or(picker.named("weight", &options.weight_column)?) {
        return Ok(pick);
    } else if options.stretch
        || options.label_map().is_some()
        || options.assumed_deadlines.is_some()
    {
        return Ok(Pick::Nothing);
    }
    let (sample, mut fit) = (picker.sample, Vec::new());
    for (_, column) in picker.ranked(Name::weight) {
        let profile = sample.profile(column);
        if sample.names[column].is("weight") {
            fit.push(column);
        } else if !picker.schema.guesses {
            // A known source's priority is a rank, or grows as a job waits.
        } else if 2 * profile.objects > profile.filled {
            picker.pass_over(column, "weight", "it holds objects");
        } else if !profile.mostly(profile.numbers) {
            picker.pass_over(
                column,
                "weight",
                "it holds labels, to which --weight-map gives weights",
            );
        } else {
            fit.push(column);
        }
    }
    if fit.len() > 1 {
        fit.retain(|&column| !sample.is_empty(column));
    }
    Ok(match fit[..] {
        [] => Pick::Nothing,
        [column] => Pick::Found(column),
        _ => Pick::Several(fit),
    })
}

/// Where weights come from, and the column that names each job's tier.
pub fn settle(
    picker: &mut Picker,
    pick: &Pick,
    release: TimeColumn,
    options: &ReadOptions,
) -> Result<(Weight, Option<usize>)> {
    let sample = picker.sample;
    if let Some((map, flag)) = options.label_map() {
        let labels = pick.column().map_or_else(|| labels(picker, map, flag), |at| Ok(Some(at)))?;
        return Ok((Weight::Mapped, labels));
    }
    if options.assumed_deadlines.is_some() {
        return Ok((Weight::Equal, pick.column()));
    }
    let tier = sample.position("tier").filter(|&tier| Some(tier) != pick.column());
    if let Some(deadline) = deadline(picker, pick, release, options) {
        return Ok((Weight::Deadline(deadline), tier));
    }
    let Some(column) = pick.column() else { return Ok((Weight::Equal, None)) };
    let is_guess = matches!(pick, Pick::Found(_));
    let is_optional = picker.table.is_json() || (is_guess && sample.is_empty(column));
    let is_priority = is_guess && !sample.names[column].is("weight");
    Ok((Weight::Column { column, is_optional, is_priority }, tier))
}

/// The column of deadlines that a flag names, or else the one in a file of our own.
fn deadline(
    picker: &mut Picker,
    pick: &Pick,
    release: TimeColumn,
    options: &ReadOptions,
) -> Option<Deadline> {
    let (sample, schema) = (picker.sample, picker.schema);
    let timed = |at: usize, unit| times::timed(&sample.headings[at], at, unit, schema, options);
    let is_named = |flag: &Option<String>| flag.as_ref().is_some_and(|name| name != "none");
    match *pick {
        Pick::Named(column) if is_named(&options.due_column) => {
            let unit = unit_of(&sample.headings[column]).unwrap_or(release.unit);
            Some(Deadline { at: timed(column, Some(unit)), is_due: true, weight: None })
        }
        Pick::Named(column) if is_named(&options.deadline_column) => {
            Some(Deadline { at: timed(column, None), is_due: false, weight: None })
        }
        Pick::Found(_) | Pick::Nothing if options.deadline_column.is_none() && !options.stretch => {
            let beside =
                pick.column().filter(|_| schema.guesses).and_then(|at| inverse(sample, at));
            let at = timed(picker.own(schema.deadline).or(beside)?, None);
            Some(Deadline { at, is_due: false, weight: pick.column() })
        }
        _ => None,
    }
}

/// The column `deadline`, if each `weight` beside it is one over it, so that it is sure to hold the
/// seconds allowed.
fn inverse(sample: &Sample, weight: usize) -> Option<usize> {
    let column = sample.position("deadline").filter(|_| sample.names[weight].is("weight"))?;
    let pairs = sample.pairs(weight, column);
    let inverse = pairs.filter(|(weight, deadline)| (weight * deadline - 1.0).abs() < 1e-6).count();
    (sample.profile(column).mostly(inverse) && !sample.is_empty(weight)).then_some(column)
}

/// A warning that the column of weights or deadlines may mean something else.
pub fn doubt(sample: &Sample, weight: Weight, release: TimeColumn) -> Option<String> {
    let heading = &sample.headings[weight.column()?];
    match weight {
        Weight::Deadline(Deadline { at, is_due: false, weight: None })
            if !sample.profile(at.column).is_absolute()
                && keeps_pace(sample, at.column, release) =>
        {
            Some(format!(
                "{} is read as the time allowed to each job, but it rises with {} as moments do; \
                 if it says when jobs are due, pass {} in place of --deadline-column",
                quoted(heading),
                quoted(&sample.headings[release.column]),
                flag_words("due-column", Some(heading)),
            ))
        }
        Weight::Column { column, is_priority: true, .. } => ranks(sample, column).map(|last| {
            format!(
                "{} is read as a weight, so {last} counts most, but it looks like a rank; if 1 is \
                 the most urgent, pass a map such as --weight-map '1=100,2=10,*=1'",
                quoted(heading),
            )
        }),
        _ => None,
    }
}

/// The largest value, if a column of many rows counts up from about 1, with few gaps.
fn ranks(sample: &Sample, column: usize) -> Option<f64> {
    const MANY_ROWS: usize = 10;
    let mut values: Vec<f64> =
        sample.profile(column).shapes.iter().filter_map(|it| it.value()).collect();
    let is_counted =
        values.len() >= MANY_ROWS && values.iter().all(|it| it.fract() == 0.0 && *it > 0.0);
    values.sort_by(f64::total_cmp);
    values.dedup();
    let (&last, distinct) = (values.last()?, values.len() as f64);
    (is_counted && distinct > 1.0 && distinct >= 0.6 * last).then_some(last)
}

/// Whether a column's values come after the releases, and vary less once those are taken off.
fn keeps_pace(sample: &Sample, column: usize, release: TimeColumn) -> bool {
    let (values, gaps): (Vec<_>, Vec<_>) =
        sample.pairs(column, release.column).map(|(due, release)| (due, due - release)).unzip();
    let variance = |values: &[f64]| {
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        values.iter().map(|value| (value - mean).powi(2)).sum::<f64>()
    };
    // Chance alone takes more off the variance of a few rows than off that of many.
    let kept = 1.0 - (8.0 / gaps.len() as f64).clamp(0.02, 0.75);
    gaps.len() > 2
        && sample.follows(column, release.column)
        && variance(&gaps) < kept * variance(&values)
}

/// The column that has the map's labels. A map of `*` alone needs none.
fn labels(picker: &Picker, map: &LabelMap, flag: &str) -> Result<Option<usize>> {
    let sample = picker.sample;
    let of =
        |rank| -> Vec<_> { picker.ranked(rank).into_iter().map(|(_, column)| column).collect() };
    let (weights, usual) = (of(Name::weight), of(Name::label));
    let weights =
        if picker.schema.guesses { weights } else { Vec::from_iter(sample.position("weight")) };
    if map.labels().next().is_none() {
        return Ok(usual.first().or(weights.first()).copied());
    }
    let with_labels = |columns: &[usize]| -> Vec<_> {
        let has_label = |&column: &usize| sample.cells(column).any(|cell| map.own(cell).is_some());
        columns.iter().copied().filter(has_label).collect()
    };
    // Any column may hold a number that happens to be a label, but hardly a word.
    let has_words = map.labels().all(|label| label.parse::<f64>().is_err());
    let others: Vec<_> = sample.columns().filter(|_| has_words).collect();
    // With no label in sight, a column of numeric weights is the least likely to have them.
    let is_numeric = |&column: &usize| sample.profile(column).numbers > 0;
    let is_unlikely = has_words && !usual.is_empty() && weights.iter().all(is_numeric);
    let weights = if is_unlikely { Vec::new() } else { weights };
    let tiers = [with_labels(&weights), with_labels(&usual), with_labels(&others), weights, usual];
    let column_flag = flag.replace("map", "column");
    let (name, headings) = (picker.table.name(), &sample.headings);
    match tiers.iter().find(|columns| !columns.is_empty()).map(Vec::as_slice) {
        Some(&[column]) => Ok(Some(column)),
        Some(columns) => bail!(
            "{name}: the columns {} could each hold the labels of {flag}; choose with \
             {column_flag}",
            listed(columns.iter().map(|&column| &headings[column]))
        ),
        None => bail!(
            "{name} has no column for the labels of {flag} among {}; name it with {column_flag}",
            listed(headings)
        ),
    }
}

/// The flag that would give deadlines from a column that the table has.
pub fn deadline_flag(sample: &Sample, release: TimeColumn) -> Option<String> {
    let column = sample.position("deadline").filter(|&column| !sample.is_empty(column))?;
    let flag = if keeps_pace(sample, column, release) { "due-column" } else { "deadline-column" };
    Some(flag_words(flag, Some(&sample.headings[column])))
}
