//! An option, as the command shows it and as text sets it.

use super::ReadOptions;

/// A word that a flag accepts, with its other spellings after it, and what it means.
pub type Choice = (&'static [&'static str], &'static str);

/// What a flag takes, and where it puts that.
#[derive(Clone, Copy)]
enum Setter {
    Switch(fn(&mut ReadOptions) -> &mut bool),
    Name(fn(&mut ReadOptions) -> &mut Option<String>),
    Value(fn(&mut ReadOptions, &str) -> Result<(), String>),
    /// It is given the position of the choice.
    Choice(fn(&mut ReadOptions, usize)),
}

pub struct Flag {
    pub name: &'static str,
    /// What help calls the value. A switch has none.
    pub value_name: Option<&'static str>,
    pub help: &'static str,
    pub choices: &'static [Choice],
    pub conflicts: &'static [&'static str],
    pub requires: Option<&'static str>,
    /// Whether it is needed only where a file is ambiguous.
    pub settles_ambiguity: bool,
    /// Whether each use adds to those before it.
    pub is_repeatable: bool,
    setter: Setter,
}

impl Flag {
    /// Sets the option, and says whether it is now in force: a switch may have been turned off.
    pub fn apply(&self, options: &mut ReadOptions, text: &str) -> Result<bool, String> {
        match self.setter {
            Setter::Switch(place) => {
                let is_on = text.to_lowercase().parse().map_err(|_| "write true or false")?;
                *place(options) = is_on;
                return Ok(is_on);
            }
            Setter::Name(place) => *place(options) = Some(text.to_owned()),
            Setter::Value(set) => set(options, text)?,
            Setter::Choice(set) => set(options, self.position_of(text)?),
        }
        Ok(true)
    }

    fn position_of(&self, text: &str) -> Result<usize, String> {
        let is_it = |(words, _): &Choice| words.iter().any(|word| word.eq_ignore_ascii_case(text));
        self.choices.iter().position(is_it).ok_or_else(|| {
            let words: Vec<_> = self.choices.iter().map(|(words, _)| words[0]).collect();
            format!("write one of {}", words.join(", "))
        })
    }

    const fn new(name: Text, value_name: Option<Text>, help: Text, setter: Setter) -> Self {
        Self {
            name,
            value_name,
            help,
            choices: &[],
            conflicts: &[],
            requires: None,
            settles_ambiguity: false,
            is_repeatable: false,
            setter,
        }
    }

    pub(super) const fn conflicts(self, conflicts: &'static [Text]) -> Self {
        Self { conflicts, ..self }
    }

    pub(super) const fn requires(self, other: Text) -> Self {
        Self { requires: Some(other), ..self }
    }

    pub(super) const fn repeatable(self) -> Self {
        Self { is_repeatable: true, ..self }
    }

    pub(super) const fn for_ambiguity(self) -> Self {
        Self { settles_ambiguity: true, ..self }
    }
}

type Text = &'static str;

pub const fn switch(flag: Text, help: Text, place: fn(&mut ReadOptions) -> &mut bool) -> Flag {
    Flag::new(flag, None, help, Setter::Switch(place))
}

pub const fn name(
    flag: Text,
    help: Text,
    place: fn(&mut ReadOptions) -> &mut Option<String>,
) -> Flag {
    Flag::new(flag, Some("NAME"), help, Setter::Name(place))
}

pub const fn value(
    flag: Text,
    value_name: Text,
    help: Text,
    set: fn(&mut ReadOptions, &str) -> Result<(), String>,
) -> Flag {
    Flag::new(flag, Some(value_name), help, Setter::Value(set))
}

pub const fn choice(
    flag: Text,
    value_name: Text,
    help: Text,
    choices: &'static [Choice],
    set: fn(&mut ReadOptions, usize),
) -> Flag {
    Flag { choices, ..Flag::new(flag, Some(value_name), help, Setter::Choice(set)) }
}

pub fn store<T>(place: &mut Option<T>, parsed: Result<T, impl Into<String>>) -> Result<(), String> {
    *place = Some(parsed.map_err(Into::into)?);
    Ok(())
}
