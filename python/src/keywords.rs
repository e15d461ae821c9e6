//! The library words its advice for the command. This respells the flags as keyword arguments.

use flowtime::formats::ReadOptions;
use flowtime::policy::Setting;
use pyo3::prelude::*;

/// The flags that the library mentions, other than options for reading and policy settings.
const OTHER_FLAGS: [&str; 9] = [
    "budget",
    "work-budget",
    "policy",
    "speed",
    "offer",
    "met",
    "met-possible",
    "pool-column",
    "exact",
];
/// Words that go on with a sentence after a flag that could take any word as its value.
const PROSE: [&str; 10] =
    ["and", "or", "is", "cannot", "needs", "names", "reads", "sizes", "chooses", "gives"];
const COMMAND: &str = "flowtime inspect ";

/// Return a message with `size_unit="ms"` for `--size-unit ms`. Quoted text stays as it is.
#[pyfunction]
pub fn keywords(message: &str) -> String {
    let line = |line: &str| match (line.starts_with(COMMAND), line.find(" --")) {
        (true, Some(flags)) => format!("flowtime.read(...,{})", respell(&line[flags..], true)),
        // Another program's command, such as sacct's, may share a flag's name.
        (_, Some(flags)) if !line[..flags].contains(' ') && flag(&line[flags + 1..]).is_none() => {
            line.to_owned()
        }
        _ => respell(line, false),
    };
    message.split('\n').map(line).collect::<Vec<_>>().join("\n")
}

fn respell(mut rest: &str, is_command: bool) -> String {
    let mut out = String::new();
    while let Some(letter) = rest.chars().next() {
        let starts_word = out.is_empty() || out.ends_with([' ', '(']);
        let Some((flag, after)) = flag(rest).filter(|_| starts_word) else {
            let length = quoted_length(rest).unwrap_or(letter.len_utf8());
            out.push_str(&rest[..length]);
            rest = &rest[length..];
            continue;
        };
        let name = flag.replace('-', "_");
        let given = if ReadOptions::is_switch(flag) || flag == "exact" {
            Some(("True".to_owned(), after))
        } else {
            value(flag, after, is_command)
        };
        rest = given.as_ref().map_or(after, |(_, after)| after);
        out += &given.map_or_else(|| format!("`{name}`"), |(value, _)| format!("{name}={value}"));
        if rest.starts_with(" --") {
            out.push(',');
        }
    }
    out
}

/// The known flag that `text` starts with, and what follows it.
fn flag(text: &str) -> Option<(&str, &str)> {
    let text = text.strip_prefix("--")?;
    let end = text.find(|letter: char| !letter.is_ascii_lowercase() && letter != '-');
    let (flag, after) = text.split_at(end.unwrap_or(text.len()));
    let settings = Setting::ALL.iter().map(|setting| setting.flag);
    let mut known = ReadOptions::flags().chain(settings).chain(OTHER_FLAGS);
    known.any(|known| known == flag).then_some((flag, after))
}

/// The value that `text` gives to the flag before it, as a Python literal, and what follows.
fn value<'a>(flag: &str, text: &'a str, is_command: bool) -> Option<(String, &'a str)> {
    let text = text.strip_prefix([' ', '=']).filter(|text| !text.starts_with("--"))?;
    if let Some(length) = quoted_length(text) {
        return Some((text[..length].to_owned(), &text[length..]));
    }
    if let Some(quoted) = text.strip_prefix('\'') {
        // A shell writes an apostrophe as '\''.
        let end = quoted.replace(r"'\''", "....").find('\'')?;
        return Some((literal(&quoted[..end].replace(r"'\''", "'")), &quoted[end + 1..]));
    }
    let word = text.split([' ', ';', '(', ')']).next()?.trim_end_matches([',', '.', ':']);
    let after = &text[word.len()..];
    let is_value = if is_command || word.contains(['=', ',']) {
        true
    } else if flag.ends_with("-column") || matches!(flag, "sheet" | "list") {
        !(PROSE.contains(&word) && after.starts_with(' '))
    } else if matches!(flag, "machines" | "columns") || !ReadOptions::flags().any(|it| it == flag) {
        word.starts_with(|first: char| first.is_ascii_digit())
    } else {
        ReadOptions::default().set(flag, word).is_ok()
    };
    let is_number = word.parse::<f64>().is_ok() && !flag.ends_with("-column");
    let spelled = if is_number { word.to_owned() } else { literal(word) };
    (is_value && !word.is_empty()).then_some((spelled, after))
}

fn literal(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\""))
}

/// The length of the text in double quotes that `text` starts with, if it does.
fn quoted_length(text: &str) -> Option<usize> {
    let mut is_escaped = false;
    let end = text.strip_prefix('"')?.find(|letter| {
        let ends = letter == '"' && !is_escaped;
        is_escaped = letter == '\\' && !is_escaped;
        ends
    });
    Some(end? + 2)
}
