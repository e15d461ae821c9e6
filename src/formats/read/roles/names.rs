//! The usual names of each role, in any style of spelling.
//!
//! Each function gives a heading's rank for a role, where lower is better. Below [`LOOSE`] the name
//! alone is enough. From there on the column's values must suit the role too.

use super::heading::key;
use super::role::{END, ESTIMATE, ID, RELEASE, Role, SIZE, START, WEIGHT};
use crate::formats::read::cells::json::KEY_COLUMN;

pub const LOOSE: usize = 100;
/// The rank of a role's ideal name, which we ourselves write.
pub const EXACT: usize = 0;

type Words = &'static [&'static str];

/// Objects in a row whose members are about the job itself, unlike `user` or `commit`.
#[rustfmt::skip]
const CONTAINERS: Words = &[
    "metadata", "meta", "status", "state", "time", "times", "timing", "timings", "timestamps",
    "dates", "attributes", "properties", "fields", "stats", "statistics", "metrics", "info",
    "details", "data", "payload", "source", "node", "job", "task", "run", "execution", "result",
];
/// Words that may come before the event in a time's name, as in `task_create_time`.
#[rustfmt::skip]
const BEFORE: Words = &[
    "timestamp", "datetime", "time", "date", "ts", "dt", "t", "gmt", "utc", "job", "task", "run",
    "build", "request", "req", "query", "pod", "workflow", "execution", "exec", "processing",
    "process", "service", "actual", "instance", "batch", "step", "stage", "first",
];
#[rustfmt::skip]
const AFTER: Words = &[
    "timestamp", "datetime", "time", "date", "dttm", "at", "on", "when", "ts", "dt", "utc", "epoch",
    "unix", "instant", "millis",
];
#[rustfmt::skip]
const RELEASES: Words = &[
    "eligible", "runnable", "ready", "queued", "enqueued", "enqueue", "queue", "release",
    "released", "submit", "submitted", "submission", "arrival", "arrive", "arrived", "received",
    "receive", "created", "creation", "create", "inserted", "requested", "request", "triggered",
    "sent", "added", "q",
];
#[rustfmt::skip]
const STARTS: Words = &[
    "start", "started", "starting", "begin", "began", "launch", "launched", "dispatch",
    "dispatched", "attempted", "processed", "stime",
];
#[rustfmt::skip]
const ENDS: Words = &[
    "end", "ended", "ending", "finish", "finished", "completed", "complete", "completion", "stop",
    "stopped", "done", "terminated", "termination", "close", "closed", "finalized",
];
#[rustfmt::skip]
const SIZES: Words = &[
    "realtime", "runningtime", "runtime", "duration", "elapsed", "wallclock", "wallclocktime",
    "ruwallclock", "bursttime", "timetaken", "took",
];
#[rustfmt::skip]
const WAITS: Words = &[
    "wait", "waittime", "waitingtime", "waitduration", "queuewait", "queuewaittime", "queuetime",
    "queuedtime", "queueduration", "queuedduration", "queuedelay", "queuingdelay", "queueingdelay",
    "queuingtime", "queueingtime", "timeinqueue", "pendingtime",
];
#[rustfmt::skip]
const IDS: Words = &[
    "uid", "guid", "runid", "buildid", "executionid", "queryid", "databaseid", "jid", "dagrunid",
    "reqid", "idjob", "taskname", "podname",
];
const COUNTS: Words =
    &["processors", "alloccpus", "ncpus", "reqcpus", "requestednumberofresources", "res"];
const COUNTED: Words = &["gpu", "processor", "proc", "cpu", "vcpu", "core", "slot", "node"];
#[rustfmt::skip]
const COUNTING: Words = &[
    "numberof", "number", "num", "nb", "n", "count", "cnt", "requested", "request", "required",
    "req", "allocated", "alloc", "total", "used",
];
const STATES: Words = &["status", "state", "jobstatus", "jobstate", "taskstatus", "phase"];
const LABELS: Words = &["tier", "class", "qos", "queue", "partition"];

/// A heading's [`key`], without the objects that hold it, and how many those are.
pub struct Name {
    whole: String,
    /// `None` inside an object that is about something else.
    leaf: Option<(String, usize)>,
    is_key: bool,
}

impl Name {
    pub fn of(heading: &str) -> Self {
        let mut parts = heading.split('.');
        let leaf = parts.next_back().unwrap_or_default();
        let depth = parts.clone().count();
        let is_own = parts.all(|part| !part.contains('[') && CONTAINERS.contains(&&*key(part)));
        let is_key = heading == KEY_COLUMN;
        Self { whole: key(heading), leaf: is_own.then(|| (key(leaf), depth)), is_key }
    }

    pub fn is(&self, key: &str) -> bool {
        self.whole == key
    }

    pub fn has(&self, part: &str) -> bool {
        self.whole.contains(part)
    }

    pub fn ends_with(&self, part: &str) -> bool {
        self.whole.ends_with(part)
    }

    pub fn id(&self) -> Option<usize> {
        let loose = |leaf: &str| rank_in(&ID, leaf).or_else(|| Some(20 + position(IDS, leaf)?));
        // A real id under a rarer name is still better than a name.
        let own =
            rank_in(&ID, &self.whole).map(|rank| if self.is_a_name() { 50 + rank } else { rank });
        own.or_else(|| self.loosely(loose)).or(self.is_key.then_some(100 * LOOSE))
    }

    /// Whether it is the sort of id that many jobs may share.
    pub fn is_a_name(&self) -> bool {
        self.ends_with("name") || self.is("job") || self.is("task")
    }

    /// Whether it may name a time of any sort.
    pub fn hints_at_time(&self) -> bool {
        const HINTS: Words = &["time", "date", "arriv", "stamp", "clock", "when"];
        self.is("t") || HINTS.iter().any(|hint| self.has(hint))
    }

    /// Whether it names a time, but not of what.
    pub fn is_vague(&self) -> bool {
        ["timestamp", "datetime", "ts"].contains(&self.whole.as_str())
    }

    pub fn release(&self) -> Option<usize> {
        rank_in(&RELEASE, &self.whole).or_else(|| self.loosely(|leaf| event(RELEASES, leaf)))
    }

    pub fn start(&self) -> Option<usize> {
        rank_in(&START, &self.whole).or_else(|| self.loosely(|leaf| event(STARTS, leaf)))
    }

    pub fn end(&self) -> Option<usize> {
        rank_in(&END, &self.whole).or_else(|| self.loosely(|leaf| event(ENDS, leaf)))
    }

    pub fn size(&self) -> Option<usize> {
        let loose = |leaf: &str| {
            let common = SIZE.names[2..].iter().any(|name| is_about(leaf, name, BEFORE, &[]));
            position(SIZES, leaf).or_else(|| event(&SIZES[..5], leaf)).or(common.then_some(20))
        };
        rank_in(&SIZE, &self.whole).or_else(|| self.loosely(loose))
    }

    pub fn wait(&self) -> Option<usize> {
        self.loosely(|leaf| position(WAITS, leaf))
    }

    pub fn weight(&self) -> Option<usize> {
        rank_in(&WEIGHT, &self.whole)
    }

    pub fn estimate(&self) -> Option<usize> {
        rank_in(&ESTIMATE, &self.whole)
    }

    pub fn kind(&self) -> Option<usize> {
        self.is("kind").then_some(EXACT)
    }

    pub fn state(&self) -> Option<usize> {
        self.loosely(|leaf| position(STATES, leaf))
    }

    pub fn label(&self) -> Option<usize> {
        position(LABELS, &self.whole).map(|_| EXACT)
    }

    pub fn processors(&self) -> Option<usize> {
        let counts = |leaf: &str, noun: &str| {
            is_about(leaf, &format!("{noun}s"), COUNTING, COUNTING)
                || (leaf != noun && is_about(leaf, noun, COUNTING, COUNTING))
                || (leaf, noun) == ("gpu", "gpu")
        };
        let loose = |leaf: &str| COUNTED.iter().position(|noun| counts(leaf, noun));
        position(COUNTS, &self.whole).or_else(|| self.loosely(loose))
    }

    /// The rank of the name as it stands, or else of its leaf: the deeper, the worse.
    fn loosely(&self, rank: impl Fn(&str) -> Option<usize>) -> Option<usize> {
        let leaf =
            self.leaf.as_ref().and_then(|(leaf, depth)| Some(LOOSE * (1 + depth) + rank(leaf)?));
        leaf.or_else(|| Some(2 * LOOSE + rank(&self.whole).filter(|_| self.leaf.is_some())?))
    }
}

fn position(words: Words, key: &str) -> Option<usize> {
    words.iter().position(|word| *word == key)
}

fn rank_in(role: &Role, key: &str) -> Option<usize> {
    position(role.names, key).map(|_| EXACT).or_else(|| Some(1 + position(role.fallbacks, key)?))
}

/// The rank of a name for the time of one of these events. `run_start` comes after `start_at`.
fn event(events: Words, key: &str) -> Option<usize> {
    let at = events.iter().position(|event| is_about(key, event, BEFORE, AFTER))?;
    Some(2 * at + usize::from(!key.starts_with(events[at])))
}

/// Whether `key` is `stem` with nothing but such words around it.
fn is_about(key: &str, stem: &str, before: Words, after: Words) -> bool {
    let fits = |(at, _)| {
        is_made_of(&key[..at], before, 2) && is_made_of(&key[at + stem.len()..], after, 3)
    };
    key.match_indices(stem).any(fits)
}

fn is_made_of(text: &str, words: Words, most: usize) -> bool {
    let mut rests = words.iter().filter_map(|word| text.strip_prefix(word));
    text.is_empty() || (most > 0 && rests.any(|rest| is_made_of(rest, words, most - 1)))
}
