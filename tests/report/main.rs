//! What a user sees of a result: summaries, comparisons, exported files and the HTML report.
#![cfg(feature = "cli")]

#[path = "../common/mod.rs"]
mod common;

mod browser;
mod chromium;
mod compare;
mod exports;
mod page;
mod paths;
mod summary;

use std::collections::HashMap;

use common::Scratch;

/// Under FIFO on one machine of speed 2, these end at 4, 5 and 7.
const THREE_JOBS: &str = "id,release,size,weight\na,0,8,1\nb,1,2,10\nc,2,4,1\n";

/// A folder with `three.csv`, and `busy.csv`: 600 jobs that overload the pool `1x2,2x1`.
fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("three.csv", THREE_JOBS);
    scratch.write("busy.csv", jobs(600, |number| format!("job{number}")));
    scratch
}

/// One job a second, of mixed sizes and weights.
fn jobs(count: usize, id: impl Fn(usize) -> String) -> String {
    let rows = (0..count).map(|number| {
        let size = if number % 37 == 36 { 90 } else { 1 + number * 7 % 5 };
        let weight = [1, 1, 10, 1, 10, 1, 100][number % 7];
        format!("{},{number},{size},{weight}\n", id(number))
    });
    format!("id,release,size,weight\n{}", rows.collect::<String>())
}

fn rows(csv: &str) -> Vec<HashMap<String, String>> {
    csv::Reader::from_reader(csv.as_bytes()).deserialize().map(Result::unwrap).collect()
}

/// The text with each run of white space made one space.
fn squeezed(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
