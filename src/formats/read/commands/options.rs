//! A job's options, declared once.
//!
//! The flags of `submit` and `update`, the columns of a table of commands, the messages to a
//! dispatcher and the journal all follow from the table at the end of this file.

use jiff::civil::{DateTime, Time};
use jiff::{Timestamp, ZonedDateTime};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::formats::read::parse_duration;
use crate::formats::read::roles::{self, Role};
use crate::model::{Labels, ModelError};

/// A century, in seconds.
pub const MAX_SECONDS: f64 = 3.2e9;

/// How an option's value is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Weight,
    Duration,
    PositiveDuration,
    /// A time of day or a date and time, which becomes a Unix time.
    Moment,
    Count,
    PositiveCount,
    /// Words with spaces or commas between. Its flag may be repeated.
    Labels,
    /// Likewise, or a JSON list, for ids that hold spaces or commas.
    Ids,
    Text,
    /// A program, and any options of its own.
    Program,
    /// A flag `--no-…` with no value. Its column is named without the `no`, and says yes or no.
    Negation,
}

impl Format {
    /// Reads a flag's value, or a cell that has no unit or decimal mark to take from its table.
    pub fn parse(self, text: &str) -> Result<Value, String> {
        let value = match self {
            Self::Duration | Self::PositiveDuration => return self.seconds(text).map(Value::from),
            Self::Weight => text.parse().ok().filter(|it: &f64| it.is_finite()).map(Value::from),
            Self::Count => text.parse::<u32>().ok().map(Value::from),
            Self::PositiveCount => text.parse::<u32>().ok().filter(|&it| it > 0).map(Value::from),
            Self::Moment => return moment(text.trim(), &ZonedDateTime::now()).map(Value::from),
            Self::Labels | Self::Ids => Some(words(text).into()),
            Self::Text => Some(text.into()),
            Self::Program => shlex::split(text).filter(|it| !it.is_empty()).map(|_| text.into()),
            Self::Negation => yes_or_no(text).map(|it| Value::from(!it)),
        };
        value.ok_or_else(|| self.rule().to_owned())
    }

    /// Reads a duration such as `90`, `90s` or `1h30m`.
    pub fn seconds(self, text: &str) -> Result<f64, String> {
        match parse_duration(text)?.as_secs_f64() {
            0.0 if self == Self::PositiveDuration => Err("it must be above zero".to_owned()),
            seconds @ ..=MAX_SECONDS => Ok(seconds),
            _ => Err("that is over a century".to_owned()),
        }
    }

    fn rule(self) -> &'static str {
        match self {
            Self::Count => "must be a whole number",
            Self::PositiveCount => "must be a whole number above zero",
            Self::Program => "must be a program, such as bash",
            Self::Negation => "must be yes or no",
            _ => "must be a finite weight, such as 10",
        }
    }
}

fn words(text: &str) -> Vec<String> {
    let listed = serde_json::from_str::<Vec<Value>>(text).ok();
    let word = |it: Value| it.as_str().map_or_else(|| it.to_string(), str::to_owned);
    listed.map(|list| list.into_iter().map(word).collect()).unwrap_or_else(|| {
        text.split(',').flat_map(str::split_whitespace).map(str::to_owned).collect()
    })
}

/// A time of day is its next occurrence. Without an offset, a time is on the local clock.
pub(super) fn moment(text: &str, now: &ZonedDateTime) -> Result<f64, String> {
    let local =
        |time: DateTime| time.to_zoned_datetime(now.time_zone().clone()).map(|it| it.timestamp());
    let clock = Time::strptime("%H:%M", text).or_else(|_| Time::strptime("%H:%M:%S", text));
    let moment = match clock {
        Ok(time) if time > now.time() => local(now.date().to_datetime(time)),
        Ok(time) => now.date().tomorrow().and_then(|day| local(day.to_datetime(time))),
        Err(_) => text.parse::<Timestamp>().or_else(|_| local(text.parse()?)),
    };
    let moment = moment.map_err(|_| "write a time such as 17:00, or '2030-01-31 17:00'")?;
    match moment.duration_since(now.timestamp()).as_secs_f64() {
        ..=0.0 => Err("that time has passed".to_owned()),
        ..=MAX_SECONDS => Ok(moment.as_duration().as_secs_f64()),
        _ => Err("that is over a century away".to_owned()),
    }
}

fn yes_or_no(text: &str) -> Option<bool> {
    match text.to_ascii_lowercase().as_str() {
        "yes" | "y" | "true" | "1" => Some(true),
        "no" | "n" | "false" | "0" | "never" => Some(false),
        _ => None,
    }
}

/// One field of [`JobOptions`].
pub struct JobOption {
    /// The field's name, which is its flag too, with dashes for underscores.
    pub name: &'static str,
    pub help: &'static str,
    /// What stands for its value in a usage line.
    pub value_name: &'static str,
    pub format: Format,
    /// Its column in a table of commands, if one is known by its heading alone.
    pub column: Option<Role>,
    /// Gives the field a value that its format has read.
    pub set: fn(&mut JobOptions, Value),
}

macro_rules! job_options {
    ($($(#[doc = $help:literal])+ $name:ident: $type:ty = ($format:ident, $value_name:literal, $column:expr),)+) => {
        /// What a user has said of how a job is scheduled and run. Times are in seconds.
        #[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
        pub struct JobOptions {
            $($(#[doc = $help])+
            #[serde(default, skip_serializing_if = "Option::is_none")]
            pub $name: Option<$type>,)+
        }

        impl JobOptions {
            fn or_each(self, other: &Self) -> Self {
                Self { $($name: self.$name.or_else(|| other.$name.to_owned()),)+ }
            }
        }

        impl JobOption {
            pub const ALL: &[Self] = &[$(Self {
                name: stringify!($name),
                help: concat!($($help),+).trim_ascii(),
                value_name: $value_name,
                format: Format::$format,
                column: $column,
                set: |options, value| {
                    options.$name = serde_json::from_value(value).expect("its format fits its type");
                },
            },)+];
        }
    };
}

impl JobOptions {
    /// These, and `defaults` for the rest. A weight, a deadline and a due time overrule each other.
    pub fn or(self, defaults: &Self) -> Self {
        let Self { weight, deadline, due, .. } = self;
        let merged = self.or_each(defaults);
        if weight.or(deadline).or(due).is_some() {
            Self { weight, deadline, due, ..merged }
        } else {
            merged
        }
    }

    /// The weight that they come to.
    pub fn weight(&self) -> f64 {
        self.deadline.map(f64::recip).or(self.weight).unwrap_or(1.0)
    }

    pub fn needs(&self) -> Result<Labels, ModelError> {
        Labels::of(self.needs.iter().flatten())
    }

    pub fn slots(&self) -> u32 {
        self.slots.unwrap_or(1)
    }

    /// Those that release 0.2 did not know, if any are given. The journal keeps them together.
    pub fn newer(&self) -> Option<Self> {
        let (weight, deadline, size, kind, timeout, retries, no_restart, shell) =
            Default::default();
        let newer = Self {
            weight,
            deadline,
            size,
            kind,
            timeout,
            retries,
            no_restart,
            shell,
            ..self.clone()
        };
        (newer != Self::default()).then_some(newer)
    }

    pub fn may_restart(&self) -> bool {
        self.no_restart != Some(true)
    }
}

const fn column(name: &'static str, names: &'static [&'static str]) -> Option<Role> {
    Some(Role::new(name, names))
}

job_options! {
    /// How much a second of the job's flow time counts [default: 1]
    weight: f64 = (Weight, "W", Some(roles::WEIGHT.without_flag())),
    /// The flow time allowed to the job, such as 10m; its weight is 1 / that, in seconds
    deadline: f64 = (PositiveDuration, "TIME", None),
    /// The deadline as a moment, such as 17:00 or '2030-01-31 17:00'
    due: f64 = (Moment, "WHEN", None),
    /// Your estimate of how long the job takes at speed 1 [default: learned from its kind]
    size: f64 = (Duration, "TIME", Some(roles::SIZE.without_flag())),
    /// The jobs to learn its size from [default: the name of its program]
    kind: String = (Text, "KIND", column("kind", &["kind"])),
    /// Stop the job if it runs this long
    timeout: f64 = (PositiveDuration, "TIME", column("timeout", &["timeout", "timelimit"])),
    /// Try the job up to N more times if it fails [default: as the run says]
    retries: u32 = (Count, "N", column("retries", &["retries"])),
    /// Never stop the job so as to run it again, even under run --restart
    no_restart: bool = (Negation, "", column("restart", &["restart", "restartable"])),
    /// The job's shell, such as bash [default: as the run says]
    shell: String = (Program, "PROGRAM", None),
    /// Run only on slots that have this label; repeat it for more
    needs: Vec<String> = (Labels, "LABEL", column("needs", &["needs"])),
    /// Take N slots of one host at once [default: 1]
    slots: u32 = (PositiveCount, "N", column("slots", &["slots"])),
    /// Release the job once this one has completed, and cancel it if that does not; repeat it for
    /// more
    after: Vec<String> = (Ids, "ID", column("after", &["after", "dependson"])),
}
