//! What tiers and deadlines would gain.

use super::axis::compact;
use super::bars::{self, Line};
use super::{Block, Section};
use crate::policy::PolicyKind;
use crate::report::{what_if as text, words};
use crate::study::{Need, WhatIf};
use crate::wording::{count, counted, percent};

pub(super) fn section(what_if: &WhatIf) -> Section {
    let sized = &what_if.sized;
    let bar = |need: &Need, value, label| {
        let class = match need.contender.kind() {
            Some(PolicyKind::Adaptive) => "subject",
            Some(PolicyKind::Fifo) => "third",
            _ => "second",
        };
        Line::Bar { name: words::name(&need.contender), class: class.to_owned(), value, label }
    };
    let needed = sized.needs.iter().filter_map(|need| {
        let machines = need.found.as_ref()?.pool.speeds().len();
        Some(bar(need, machines as f64, count(machines)))
    });
    let least = sized.at_least().map(|least| (least as f64, "proved least"));
    let mut missed = Vec::new();
    for replay in &what_if.replays {
        missed.push(Line::Title(format!("On {}", counted(replay.pool.speeds().len(), "machine"))));
        missed.extend(sized.needs.iter().zip(&replay.figures).filter_map(|(need, figures)| {
            let share = figures.met.as_ref()?.all.avoidable_share();
            Some(bar(need, share, percent(share)))
        }));
    }
    let blocks = vec![
        bars::chart("Machines needed", compact, needed.collect(), least).into(),
        bars::chart("Missed, of the deadlines that can be met", percent, missed, None).into(),
        Block::Table(text::results(what_if)),
        Block::Note(text::note(what_if)),
        Block::Heading("Who waits".to_owned()),
        Block::Table(text::waits(what_if)),
        Block::Heading("What was assumed".to_owned()),
        Block::Table(text::tiers(&sized.log)),
    ];
    Section { id: "what-if", title: "What tiers and deadlines would gain".to_owned(), blocks }
}
