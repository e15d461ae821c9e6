//! Notes and a run's progress bar, on standard error.

use std::fmt;
use std::io::{self, IsTerminal, Write};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressState, ProgressStyle};

use crate::live::core::Counts;
use crate::live::view::Forecast;
use crate::wording::{count, duration, printable};

pub fn note(text: &str) {
    // A run goes on although nobody reads its notes.
    drop(io::stderr().write_all(format!("{}\n", printable(text)).as_bytes()));
}

/// The least time between two forecasts, and how many times as long as the last one took.
const FORECAST_INTERVAL: (Duration, u32) = (Duration::from_millis(500), 50);

/// A bar whose length grows as jobs arrive, with notes above it. It clears itself when dropped.
pub struct Console {
    bar: Option<ProgressBar>,
    outlook: Arc<Mutex<Outlook>>,
}

/// The last forecast, which the bar counts down from as it is drawn.
struct Outlook {
    forecast: Forecast,
    made: Instant,
    next: Instant,
    /// The counts that it was made for.
    counts: Option<Counts>,
}

impl fmt::Display for Outlook {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.forecast.end.map(|end| end - self.made.elapsed().as_secs_f64()) {
            Some(left) if left > 0.0 => write!(f, "about {} left; ", duration(left.ceil())),
            Some(_) => f.write_str("longer than expected; "),
            None if self.forecast.lacks_samples => f.write_str("no estimate yet; "),
            None => Ok(()),
        }
    }
}

impl Console {
    pub fn new(wants_bar: bool) -> Self {
        let (forecast, now) = (Forecast::default(), Instant::now());
        let outlook =
            Arc::new(Mutex::new(Outlook { forecast, made: now, next: now, counts: None }));
        let bar = (wants_bar && io::stderr().is_terminal()).then(|| {
            let template = "[{bar:12}] {human_pos}/{human_len} {elapsed}, {outlook}{wide_msg}";
            let shown = Arc::clone(&outlook);
            let show = move |_: &ProgressState, out: &mut dyn fmt::Write| {
                _ = write!(out, "{}", shown.lock().unwrap_or_else(PoisonError::into_inner));
            };
            let style = ProgressStyle::with_template(template).expect("the template is fixed");
            let style = style.with_key("outlook", show).progress_chars("=> ");
            let bar = ProgressBar::new(0).with_style(style);
            bar.enable_steady_tick(Duration::from_millis(200));
            bar.with_finish(ProgressFinish::AndClear)
        });
        Self { bar, outlook }
    }

    pub fn note(&self, text: &str) {
        match &self.bar {
            Some(bar) => bar.suspend(|| note(text)),
            None => note(text),
        }
    }

    /// Says how soon to be called again, if a new forecast had to wait.
    pub fn progress(&self, counts: Counts, forecast: &dyn Fn() -> Forecast) -> Option<Duration> {
        let (bar, made) = (self.bar.as_ref()?, Instant::now());
        let mut outlook = self.outlook.lock().unwrap_or_else(PoisonError::into_inner);
        if outlook.next <= made {
            let (forecast, (least, factor)) = (forecast(), FORECAST_INTERVAL);
            let next = made + least.max(made.elapsed() * factor);
            *outlook = Outlook { forecast, made, next, counts: Some(counts) };
        }
        let again = (outlook.counts != Some(counts)).then(|| outlook.next - made);
        let Counts { finished, running, waiting, late } = counts;
        let trouble = [(late as usize, "late"), (outlook.forecast.likely_late, "likely late")];
        drop(outlook);
        let parts = [(running as usize, "running")].into_iter();
        let parts = parts
            .chain(trouble.into_iter().filter(|it| it.0 > 0))
            .chain([(waiting as usize, "waiting")]);
        bar.set_length(finished + running + waiting);
        bar.set_position(finished);
        bar.set_message(
            parts
                .map(|(jobs, what)| format!("{} {what}", count(jobs)))
                .collect::<Vec<_>>()
                .join(", "),
        );
        again
    }
}
