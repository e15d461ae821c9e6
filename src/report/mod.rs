//! The results of a [`study`] as text, JSON and HTML. Nothing here simulates.
//!
//! ```
//! use flowtime::formats::{ReadOptions, read_log};
//! use flowtime::report::{Page, Report};
//! use flowtime::study::{NO_PROGRESS, Plan, compare};
//!
//! # let folder = tempfile::tempdir()?;
//! # let (path, out) = (folder.path().join("log.swf"), folder.path().join("report.html"));
//! # let row = |job| format!("{job} {job} 0 {job}0 1 -1 -1 1 -1 -1 1 1 1 1 1 1 -1 -1\n");
//! # std::fs::write(&path, (1..9).map(row).collect::<String>())?;
//! let log = read_log(path, &ReadOptions::default().with("machines", "2x4,4x2")?)?;
//! let comparison = compare(log, &Plan::default(), NO_PROGRESS)?;
//! print!("{}", comparison.to_text());
//! std::fs::write(&out, comparison.to_html())?;
//! # assert!(std::fs::read_to_string(out)?.contains("log.swf: 8 jobs on 6 machines"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bounds;
mod by_pool;
mod capacity;
mod caveats;
mod comparison;
mod finding;
mod html;
pub(crate) mod json;
mod lead;
mod scale;
mod summary;
pub(crate) mod table;
mod verdict;
mod what_if;
mod words;

use std::fmt;

use crate::study::{self, Bounds, ByPool, Capacity, Comparison, Verdict};

/// A result that can be shown as the `flowtime` command shows it.
pub trait Report: sealed::Sealed {
    /// Lines for a terminal, at most 100 characters wide where the input's names allow. The wording
    /// may change from one release to the next.
    fn to_text(&self) -> String;

    /// One JSON object, whose fields later releases keep. `docs/output.md` lists them.
    fn to_json(&self) -> String;
}

/// A result that also makes a web page.
pub trait Page: Report {
    /// One HTML page that needs no network.
    fn to_html(&self) -> String;
}

mod sealed {
    /// Keeps [`Report`](super::Report) to this crate's types, so that it can gain methods.
    pub trait Sealed {}
}

/// Implements [`Report`] from a function that writes the text and one that builds the JSON.
macro_rules! report {
    ($result:ty, $text:path, $json:path) => {
        impl sealed::Sealed for $result {}

        impl Report for $result {
            fn to_text(&self) -> String {
                fmt::from_fn(|out| $text(out, self)).to_string()
            }

            fn to_json(&self) -> String {
                format!("{:#}", $json(self))
            }
        }
    };
}

report!(study::Run, summary::write, json::run);
report!(Comparison, comparison::write, json::comparison);
report!(Bounds, bounds::write, bounds::json);
report!(Capacity, capacity::write, json::capacity);
report!(Verdict, verdict::write, verdict::json);
report!(ByPool<Comparison>, by_pool::write, by_pool::json);
report!(ByPool<Capacity>, by_pool::write, by_pool::json);

impl Page for Comparison {
    fn to_html(&self) -> String {
        html::of_comparison(self)
    }
}

impl Page for ByPool<Comparison> {
    fn to_html(&self) -> String {
        html::of_pools(self)
    }
}

impl Page for ByPool<Capacity> {
    fn to_html(&self) -> String {
        html::of_pools(self)
    }
}

impl Page for Capacity {
    fn to_html(&self) -> String {
        html::of_capacity(self)
    }
}
