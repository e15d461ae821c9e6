//! Putting a file's rows in an order in which each comes after the jobs that it is to run after.

use std::collections::{BTreeSet, HashMap};

use anyhow::{Result, bail};

use super::Line;

/// The lines, with each moved down no further than it must be.
pub fn prerequisites_first(lines: Vec<Line>) -> Result<Vec<Line>> {
    let ids = lines.iter().enumerate().filter_map(|(at, it)| Some((it.job.spec.id.as_ref()?, at)));
    let positions: HashMap<_, _> = ids.collect();
    let prerequisites = |at: usize| {
        let ids = lines[at].job.spec.options.after.iter().flatten();
        ids.filter_map(|id| positions.get(id).copied())
    };
    let mut dependants = vec![Vec::new(); lines.len()];
    let mut unmet = vec![0; lines.len()];
    for (at, unmet) in unmet.iter_mut().enumerate() {
        *unmet = prerequisites(at).map(|earlier| dependants[earlier].push(at)).count();
    }
    let mut ready: BTreeSet<_> = (0..lines.len()).filter(|&at| unmet[at] == 0).collect();
    let mut order = Vec::new();
    while let Some(at) = ready.pop_first() {
        order.push(at);
        for &later in &dependants[at] {
            unmet[later] -= 1;
            ready.extend((unmet[later] == 0).then_some(later));
        }
    }
    if let Some(mut at) = unmet.iter().position(|&count| count > 0) {
        // Each line that is left waits for another that is, so following them leads into a circle.
        let next = |at| prerequisites(at).find(|&it| unmet[it] > 0).unwrap_or(at);
        let mut seen = BTreeSet::new();
        while seen.insert(at) {
            at = next(at);
        }
        let [id, other] =
            [at, next(at)].map(|it| lines[it].job.spec.id.as_deref().unwrap_or_default());
        bail!(
            "{}: for {id:?} to run after {other:?} would make a circle, in which no job could start",
            lines[at].place
        );
    }
    let mut lines: Vec<_> = lines.into_iter().map(Some).collect();
    Ok(order.into_iter().filter_map(|at| lines[at].take()).collect())
}
