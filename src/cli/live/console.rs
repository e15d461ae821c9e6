//! Notes and a run's progress bar, on standard error.

use std::io::{self, IsTerminal, Write};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::live::core::Counts;
use crate::wording::{count, printable};

pub fn note(text: &str) {
    // A run goes on although nobody reads its notes.
    drop(io::stderr().write_all(format!("{}\n", printable(text)).as_bytes()));
}

/// A bar whose length grows as jobs arrive, with notes above it. It clears itself when dropped.
pub struct Console(Option<ProgressBar>);

impl Console {
    pub fn new(wants_bar: bool) -> Self {
        Self((wants_bar && io::stderr().is_terminal()).then(|| {
            let template = "[{bar:30}] {human_pos}/{human_len} {elapsed} {wide_msg}";
            let style = ProgressStyle::with_template(template).expect("the template is fixed");
            let bar = ProgressBar::new(0).with_style(style.progress_chars("=> "));
            bar.enable_steady_tick(Duration::from_millis(200));
            bar.with_finish(ProgressFinish::AndClear)
        }))
    }

    pub fn note(&self, text: &str) {
        match &self.0 {
            Some(bar) => bar.suspend(|| note(text)),
            None => note(text),
        }
    }

    pub fn progress(&self, Counts { finished, running, waiting }: Counts) {
        if let Some(bar) = &self.0 {
            bar.set_length(finished + running + waiting);
            bar.set_position(finished);
            bar.set_message(format!("{running} running, {} waiting", count(waiting as usize)));
        }
    }
}
