//! A job's options, declared once.
//!
//! The flags of `submit` and `update`, the columns of a table of commands, the messages to a
//! dispatcher and the journal all follow from the table at the end of this file.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::formats::read::parse_duration;
use crate::formats::read::roles::{self, Role};

/// A century, in seconds.
pub const MAX_SECONDS: f64 = 3.2e9;

/// How an option's value is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Weight,
    Duration,
    PositiveDuration,
    Count,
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
            Self::Program => "must be a program, such as bash",
            Self::Negation => "must be yes or no",
            _ => "must be a finite weight, such as 10",
        }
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
    /// These, and `defaults` for the rest. A weight and a deadline each overrule the other.
    pub fn or(self, defaults: &Self) -> Self {
        let (weight, deadline) = (self.weight, self.deadline);
        let merged = self.or_each(defaults);
        if weight.or(deadline).is_some() { Self { weight, deadline, ..merged } } else { merged }
    }

    /// The weight that they come to.
    pub fn weight(&self) -> f64 {
        self.deadline.map(f64::recip).or(self.weight).unwrap_or(1.0)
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
}
