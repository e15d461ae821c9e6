//! The one table of the settings that only some policies take.

use std::fmt::Display;
use std::str::FromStr;

use super::Settings;
use crate::model::{ModelError, parse_share};
use crate::policy::PolicyKind;

/// An optional field of [`Settings`], by name and as text. The flags, the Python keywords and the
/// checks all follow from [`Setting::ALL`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Setting {
    /// The field's name.
    pub name: &'static str,
    /// The command's flag, without its dashes.
    pub flag: &'static str,
    /// What stands for its value in a usage line.
    pub value_name: &'static str,
    /// What it does, in a sentence.
    pub help: &'static str,
    /// The policies that take it, in words.
    pub(super) owner: &'static str,
    applies_to: fn(PolicyKind) -> bool,
    get: fn(&Settings) -> Option<String>,
    set: fn(&mut Settings, Option<&str>) -> Result<(), ModelError>,
}

impl Setting {
    /// Every such setting.
    pub const ALL: &[Self] = &[
        Self {
            name: "aim",
            flag: "aim",
            value_name: "AIM",
            help: "What adaptive keeps small: `deadlines`, the number missed, or `worst`, the worst \
                   weighted flow time [default: deadlines, once jobs have them]",
            owner: "adaptive and guarded",
            applies_to: |kind| matches!(kind, PolicyKind::Adaptive | PolicyKind::Guarded),
            get: |settings| settings.aim.map(|aim| aim.to_string()),
            set: |settings, text| assign(&mut settings.aim, text, parse),
        },
        Self {
            name: "shed_after",
            flag: "shed-after",
            value_name: "F",
            help: "With a baseline and a budget: reject a job once its weight × wait reaches F",
            owner: "the baselines",
            applies_to: PolicyKind::is_baseline,
            get: |settings| settings.shed_after.map(|limit| limit.to_string()),
            set: |settings, text| assign(&mut settings.shed_after, text, parse),
        },
        Self {
            name: "epsilon",
            flag: "epsilon",
            value_name: "1/N",
            help: "With windowed: the paper's ε, one over a whole number [default: 1/10]",
            owner: "windowed",
            applies_to: |kind| kind == PolicyKind::Windowed,
            get: |settings| settings.epsilon.map(|epsilon| epsilon.to_string()),
            set: |settings, text| assign(&mut settings.epsilon, text, parse),
        },
        Self {
            name: "optimum",
            flag: "optimum",
            value_name: "F",
            help: "With windowed: the optimum, which makes it the paper's Algorithm B",
            owner: "windowed",
            applies_to: |kind| kind == PolicyKind::Windowed,
            get: |settings| settings.optimum.map(|optimum| optimum.to_string()),
            set: |settings, text| assign(&mut settings.optimum, text, parse),
        },
        Self {
            name: "restart",
            flag: "restart",
            value_name: "SHARE",
            help: "Let the policy stop a running job and run it again from its beginning, abandoning \
                   at most this share of the work done, such as 5% [default: never]",
            owner: "adaptive, guarded and priority",
            applies_to: PolicyKind::can_restart,
            // A bare 1 is no share.
            get: |settings| {
                settings.restart.map(|it| if it == 1.0 { "100%".into() } else { it.to_string() })
            },
            set: |settings, text| assign(&mut settings.restart, text, parse_share),
        },
    ];

    /// Whether this policy takes it.
    pub fn applies_to(&self, kind: PolicyKind) -> bool {
        (self.applies_to)(kind)
    }

    /// Its value, if it is given, as text that [`set`](Self::set) reads back.
    pub fn value(&self, settings: &Settings) -> Option<String> {
        (self.get)(settings)
    }

    /// Gives it the value that `text` spells.
    ///
    /// # Errors
    /// If the text is no such value.
    pub fn set(&self, settings: &mut Settings, text: &str) -> Result<(), ModelError> {
        (self.set)(settings, Some(text))
    }

    pub(super) fn clear(&self, settings: &mut Settings) {
        (self.set)(settings, None).expect("only text can be wrong");
    }
}

fn assign<T>(
    field: &mut Option<T>,
    text: Option<&str>,
    read: fn(&str) -> Result<T, ModelError>,
) -> Result<(), ModelError> {
    *field = text.map(read).transpose()?;
    Ok(())
}

fn parse<T: FromStr<Err: Display>>(text: &str) -> Result<T, ModelError> {
    text.parse().map_err(|error: T::Err| ModelError::Syntax(error.to_string()))
}
