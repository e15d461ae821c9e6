//! Commands made from a template and an argument, with the placeholders of GNU parallel.
//!
//! An argument is quoted to suit the place where it goes, so that it stays text. Where no quoting
//! can ensure that, only a harmless argument is let in.

use std::fmt::Write;
use std::ops::Range;

use anyhow::{Result, bail, ensure};

use super::exposure::Script;
use super::lexer::Nest;
use super::{is_plain, quote};

/// Reading a template takes time that grows faster than its length.
const MAX_BYTES: usize = 8192;

/// The part of an argument that a placeholder stands for.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Part {
    Whole,
    NoExtension,
    FileName,
    Folder,
    Stem,
    /// The argument's place in the input, from 1.
    Sequence,
    /// The number of the job's slot, from 1.
    Slot,
}

const PARTS: &[(&str, Part)] = &[
    ("", Part::Whole),
    (".", Part::NoExtension),
    ("/", Part::FileName),
    ("//", Part::Folder),
    ("/.", Part::Stem),
    ("#", Part::Sequence),
    ("%", Part::Slot),
];

/// How text must be written in some place, so as to stay text.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Quoting {
    /// Quoted in place, outside these quotes if it is inside any.
    Inline(&'static str),
    /// Likewise, but by way of a variable, since the shell reads the text around it twice.
    Variable(&'static str),
    /// There is no way, for this reason.
    Unsafe(&'static str),
}

#[derive(Debug)]
struct Placeholder {
    range: Range<usize>,
    /// Which column, from 0, if not the whole line.
    column: Option<usize>,
    part: Part,
    quoting: Quoting,
}

#[derive(Debug)]
pub struct Template {
    text: String,
    placeholders: Vec<Placeholder>,
    separator: Option<String>,
}

impl Template {
    /// A template without a placeholder gets its argument at its end. With a `separator`, each
    /// line has columns. `is_posix` says whether the shell that will run it quotes as `sh` does.
    pub fn new(text: &str, separator: Option<&str>, is_posix: bool) -> Result<Self> {
        ensure!(!text.trim().is_empty(), "the template is empty");
        ensure!(
            text.len() <= MAX_BYTES,
            "the template is over {MAX_BYTES} bytes; put it in a script"
        );
        let mut text = text.to_owned();
        if find_placeholders(&text, separator.is_some()).is_empty() {
            text += " {}";
        }
        let mut placeholders = find_placeholders(&text, separator.is_some());
        // As letters, they do not disturb the reading of what is around them.
        let mut masked = text.clone();
        for Placeholder { range, .. } in &placeholders {
            masked.replace_range(range.clone(), &"x".repeat(range.len()));
        }
        let script = Script::new(&masked);
        for placeholder in &mut placeholders {
            let at = placeholder.range.start;
            placeholder.quoting = if !is_posix {
                Quoting::Unsafe("flowtime does not know how this --shell quotes")
            } else {
                match quoting(script.nests(at)) {
                    Quoting::Inline(_) | Quoting::Variable(_) if !script.is_plain_argument(at) => {
                        Quoting::Unsafe(
                            "where the template puts it, a second shell or another program might read it \
                         as code. Hand it over as an argument, as in sh -c 'echo \"$1\"' sh {}; or, \
                         if it is only data there, in a variable, as in it={}; program \"some $it\"",
                        )
                    }
                    quoting => quoting,
                }
            };
        }
        Ok(Self { text, placeholders, separator: separator.map(str::to_owned) })
    }

    /// The command for the `sequence`th argument.
    pub fn fill(&self, argument: &[u8], sequence: usize) -> Result<String> {
        ensure!(
            !argument.contains(&0),
            "it holds a NUL byte; if that parts the arguments, pass -0"
        );
        let columns = self.columns(argument);
        let (mut filled, mut copied) = (Filled::default(), 0);
        for placeholder in &self.placeholders {
            let command = &mut filled.command;
            *command += &self.text[copied..placeholder.range.start];
            copied = placeholder.range.end;
            let chosen = match placeholder.column {
                None => &columns[..],
                Some(column) if column < columns.len() => &columns[column..=column],
                Some(column) => bail!("it has no column {}", column + 1),
            };
            match (placeholder.part, placeholder.quoting) {
                (Part::Sequence, _) => write!(command, "{sequence}")?,
                (Part::Slot, Quoting::Inline(mark) | Quoting::Variable(mark)) => {
                    write!(command, "{mark}$((FLOWTIME_MACHINE + 1)){mark}")?;
                }
                (Part::Slot, Quoting::Unsafe(_)) => *command += "$((FLOWTIME_MACHINE + 1))",
                (part, quoting) => {
                    for (position, column) in chosen.iter().enumerate() {
                        filled.command += if position > 0 { " " } else { "" };
                        filled.insert(part.of(column), quoting, &self.text[copied..])?;
                    }
                }
            }
        }
        Ok(filled.assignments + &filled.command + &self.text[copied..])
    }

    fn columns<'a>(&self, line: &'a [u8]) -> Vec<&'a [u8]> {
        let Some(separator) = &self.separator else { return vec![line] };
        let (mut columns, mut start) = (Vec::new(), 0);
        for end in memchr::memmem::find_iter(line, separator) {
            columns.push(&line[start..end]);
            start = end + separator.len();
        }
        columns.push(&line[start..]);
        columns
    }
}

/// A command that is being made, and the assignments that go before it.
#[derive(Default)]
struct Filled {
    assignments: String,
    variables: usize,
    command: String,
}

impl Filled {
    /// Adds a value, which `rest` will follow.
    fn insert(&mut self, value: &[u8], quoting: Quoting, rest: &str) -> Result<()> {
        let command = &mut self.command;
        // Without quotes it could lengthen `$name` or `~`, or turn `>` into `2>`.
        let before = command.trim_end_matches(|it: char| it.is_ascii_alphanumeric() || it == '_');
        let would_merge = before.ends_with(['$', '~']) || rest.starts_with(['<', '>', '=']);
        match (quoting, str::from_utf8(value).ok().filter(|text| is_plain(text))) {
            (Quoting::Inline(mark), Some(text)) if would_merge => {
                write!(command, "{mark}'{text}'{mark}")?
            }
            (Quoting::Inline(_) | Quoting::Unsafe(_), Some(text)) => *command += text,
            (Quoting::Inline(mark), None) => write!(command, "{mark}{}{mark}", quote_bytes(value))?,
            (Quoting::Variable(mark), _) => {
                self.variables += 1;
                write!(self.assignments, "flowtime_{}={}; ", self.variables, quote_bytes(value))?;
                write!(command, "{mark}\"$flowtime_{}\"{mark}", self.variables)?;
            }
            (Quoting::Unsafe(cause), None) => {
                bail!("{:?} would not stay text: {cause}", String::from_utf8_lossy(value))
            }
        }
        Ok(())
    }
}

/// Bytes as one word. A command is UTF-8, so any other bytes are made by `printf`.
fn quote_bytes(bytes: &[u8]) -> String {
    let pieces = bytes.utf8_chunks().map(|chunk| {
        let octal: String = chunk.invalid().iter().map(|byte| format!("\\{byte:o}")).collect();
        let rest = if octal.is_empty() { octal } else { format!("\"$(printf '{octal}')\"") };
        quote(chunk.valid()) + &rest
    });
    if bytes.is_empty() { quote("") } else { pieces.collect() }
}

fn find_placeholders(text: &str, has_columns: bool) -> Vec<Placeholder> {
    let at = |start: usize| {
        // `${1}` is the shell's, and `\{}` is the way to write braces that are to stay.
        if text[..start].ends_with(['$', '\\']) {
            return None;
        }
        let inside = text[start + 1..].split_once('}')?.0;
        let name = inside.trim_start_matches(|it: char| it.is_ascii_digit());
        let &(_, part) = PARTS.iter().find(|(known, _)| *known == name)?;
        let column = match &inside[..inside.len() - name.len()] {
            "" => None,
            // Without columns, `{2}` is more likely part of a regular expression.
            digits if has_columns || digits == "1" => {
                Some(digits.parse::<usize>().ok()?.checked_sub(1)?)
            }
            _ => return None,
        };
        let range = start..start + inside.len() + 2;
        Some(Placeholder { range, column, part, quoting: Quoting::Inline("") })
    };
    text.match_indices('{').filter_map(|(start, _)| at(start)).collect()
}

fn quoting(nests: &[Nest]) -> Quoting {
    let mark = match nests.last() {
        Some(Nest::Single) => "'",
        Some(Nest::Double) => "\"",
        _ => "",
    };
    let has = |wanted: &[Nest]| nests.iter().any(|nest| wanted.contains(nest));
    if has(&[Nest::Arithmetic]) {
        Quoting::Unsafe("inside $((...)), the shell would evaluate it")
    } else if has(&[Nest::HereDocument, Nest::Comment, Nest::Escaped]) {
        Quoting::Unsafe("it cannot be quoted after <<, after # or inside $'...'")
    } else if has(&[Nest::Backticks, Nest::Parameter]) {
        Quoting::Variable(mark)
    } else {
        Quoting::Inline(mark)
    }
}

impl Part {
    fn of(self, path: &[u8]) -> &[u8] {
        let name_start = memchr::memrchr(b'/', path).map_or(0, |slash| slash + 1);
        let dot = memchr::memrchr(b'.', path).filter(|&dot| dot >= name_start);
        let stem_end = dot.unwrap_or(path.len());
        match self {
            Self::NoExtension => &path[..stem_end],
            Self::FileName => &path[name_start..],
            Self::Stem => &path[name_start..stem_end],
            Self::Folder => folder(path),
            Self::Whole | Self::Sequence | Self::Slot => path,
        }
    }
}

/// As `dirname` gives it.
fn folder(path: &[u8]) -> &[u8] {
    let trimmed = |path: &[u8]| path.iter().rposition(|&byte| byte != b'/').map(|last| last + 1);
    let name_end = trimmed(path).unwrap_or(path.len());
    match memchr::memrchr(b'/', &path[..name_end]) {
        None => b".",
        Some(slash) => &path[..trimmed(&path[..slash]).unwrap_or(1)],
    }
}
