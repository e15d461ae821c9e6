//! Telling the user how a run goes, and keeping count for its exit status.

use std::cell::{Cell, RefCell};
use std::io;
use std::time::Duration;

use super::detach::has_input;
use super::flags::Args;
use super::outcome::Outcome;
use crate::cli::live::console::Console;
use crate::cli::live::failure::{Explainer, MAX_EXPLAINED};
use crate::cli::live::print::Printer;
use crate::live::core::Counts;
use crate::live::dispatcher::{Handle, Message, Watcher};
use crate::live::folder::Folder;
use crate::live::job::State;
use crate::live::journal::{JobRecord, Receipt};
use crate::live::view::Forecast;

pub struct RunWatcher<'a> {
    console: Console,
    explainer: Explainer<'a>,
    printer: Option<RefCell<Printer>>,
    outcome: RefCell<Outcome>,
    /// Whether a list may come, so that a job of an earlier list may turn out to be in it or not.
    expects_list: bool,
    /// The jobs of earlier lists whose output is to be printed only if no list comes.
    undecided: RefCell<Vec<JobRecord>>,
    /// How many failures have been explained: of this run, and of earlier ones.
    explained: [Cell<usize>; 2],
    has_advised_on_background: Cell<bool>,
}

impl<'a> RunWatcher<'a> {
    pub fn new(args: &'a Args, folder: &'a Folder, dispatcher: Handle) -> Self {
        let failed = move |error: &io::Error| {
            dispatcher.send(Message::Drain(format!("their output cannot be printed ({error})")));
        };
        let printer =
            args.prints().then(|| Printer::start(folder.output(), args.keep_order, failed));
        Self {
            console: Console::new(printer.is_none()),
            explainer: Explainer { state: &args.state, folder },
            printer: printer.map(RefCell::new),
            outcome: RefCell::default(),
            expects_list: args.names_a_list() || has_input(),
            undecided: RefCell::default(),
            explained: Default::default(),
            has_advised_on_background: Cell::new(false),
        }
    }

    /// Waits until all output is printed, and says whether it could be.
    pub fn finish(self, names_a_list: bool) -> (Outcome, io::Result<()>) {
        let (outcome, undecided) = (self.outcome.into_inner(), self.undecided.into_inner());
        let Some(mut printer) = self.printer.map(RefCell::into_inner) else {
            return (outcome, Ok(()));
        };
        if !names_a_list && !outcome.has_rows {
            undecided.iter().for_each(|job| printer.print(job));
        }
        (outcome, printer.finish())
    }

    fn explain(&self, job: &JobRecord, is_earlier: bool) {
        let (explained, when) =
            (&self.explained[usize::from(is_earlier)], if is_earlier { " earlier" } else { "" });
        let count =
            explained.replace(explained.get() + usize::from(job.progress.state == State::Failed));
        if job.progress.state == State::Failed && count < MAX_EXPLAINED {
            let lines = self.explainer.lines(job, when, self.printer.is_none());
            lines.iter().for_each(|line| self.note(line));
        } else {
            self.note(&self.explainer.line(job, when));
        }
    }
}

impl Watcher for RunWatcher<'_> {
    fn note(&self, text: &str) {
        self.console.note(text);
    }

    fn progress(&self, counts: Counts, forecast: &dyn Fn() -> Forecast) -> Option<Duration> {
        self.console.progress(counts, forecast)
    }

    fn listed(&self, receipt: &Receipt, finished: Option<&JobRecord>) {
        let is_news = self.outcome.borrow_mut().add_row(receipt);
        if let (Some(printer), Some(job)) = (&self.printer, receipt.number()) {
            printer.borrow_mut().expect(job);
            finished.inspect(|job| printer.borrow_mut().print(job));
        }
        let is_worth_recalling =
            is_news && self.outcome.borrow().unsuccessful() <= 2 * MAX_EXPLAINED;
        if let Some(job) =
            finished.filter(|job| job.progress.state.is_unsuccessful() && is_worth_recalling)
        {
            self.explain(job, true);
        }
    }

    fn finished(&self, job: &JobRecord) {
        let is_ours = self.outcome.borrow_mut().add_result(job) || !self.expects_list;
        match &self.printer {
            Some(printer) if is_ours => printer.borrow_mut().print(job),
            Some(_) => self.undecided.borrow_mut().push(job.clone()),
            None => {}
        }
        if job.is_unsuccessful() {
            self.explain(job, false);
        } else if job.progress.reason.is_some() && self.has_advised_on_background.replace(true) {
            self.note(&format!("warning: {}", self.explainer.line(job, "")));
        } else if job.progress.reason.is_some() {
            let lines = self.explainer.lines(job, "", false).join("\n");
            let advice = "to let them finish, end the command with `wait`, or pass \
                --wait-background (and --fresh, to run the list again)";
            format!("warning: {lines}\n  hint:    {advice}")
                .lines()
                .for_each(|line| self.note(line));
        }
    }
}
