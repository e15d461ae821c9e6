//! Splitting shell text into simple commands, and telling how each byte is quoted.
//!
//! It accepts any text, in one pass, and judges nothing: where it matters, the shell is asked.

use std::collections::BTreeSet;

use super::{Bashism, assigned};

/// Words that may stand before a command's program.
const KEYWORDS: &[&str] =
    &["!", "{", "}", "if", "then", "elif", "else", "fi", "while", "until", "do", "done", "esac"];

/// A kind of bracket or quote.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Nest {
    Single,
    Double,
    /// `$'...'`
    Escaped,
    Backticks,
    /// `$(...)`, `<(...)`, or brackets within them
    Substitution,
    /// `${...}`
    Parameter,
    /// `$((...))`
    Arithmetic,
    Comment,
    /// All that follows `<<`.
    HereDocument,
}

/// What ends a simple command.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Operator {
    #[default]
    End,
    /// `;`, `&` or a new line
    Then,
    And,
    Or,
    Pipe,
    PipeBoth,
    Open,
    Close,
}

#[derive(Debug, Clone, Copy)]
pub struct Word<'a> {
    /// As it is written, with its quotes.
    pub text: &'a str,
    pub start: usize,
}

#[derive(Debug, Default)]
pub struct Simple<'a> {
    pub keywords: Vec<&'a str>,
    /// The names of the variables that are set before the program, or in place of one.
    pub assignments: Vec<&'a str>,
    /// The program and its arguments, without redirections.
    pub words: Vec<Word<'a>>,
    pub is_redirected: bool,
    pub then: Operator,
    /// The position of that operator.
    pub end: usize,
}

impl<'a> Simple<'a> {
    pub fn program(&self) -> Option<&'a str> {
        self.words.first().map(|word| word.text)
    }

    pub fn is_empty(&self) -> bool {
        self.keywords.len() + self.assignments.len() + self.words.len() == 0 && !self.is_redirected
    }
}

#[derive(Debug, Default)]
pub struct Lexed<'a> {
    text: &'a str,
    /// Those outside any substitution. There is at least one, perhaps empty.
    pub commands: Vec<Simple<'a>>,
    pub variables: BTreeSet<&'a str>,
    pub bashism: Option<Bashism>,
    /// What is still open at the end.
    pub open: Vec<Nest>,
    pub ends_in_backslash: bool,
    /// What was open at each of the positions that were asked about.
    pub nests: Vec<Vec<Nest>>,
    current: Simple<'a>,
    word_start: Option<usize>,
    /// Whether the next word is the file of a redirection.
    expects_file: bool,
}

pub fn is_name_letter(byte: u8) -> bool {
    byte == b'_' || byte.is_ascii_alphanumeric()
}

impl<'a> Lexed<'a> {
    pub fn new(text: &'a str) -> Self {
        Self::marking(text, &[])
    }

    /// Also notes what is open at each of `marks`, which are rising positions.
    pub fn marking(text: &'a str, marks: &[usize]) -> Self {
        let (mut lexed, mut at) = (Self { text, ..Self::default() }, 0);
        while at < text.len() {
            let next = at + lexed.read(at);
            while marks.get(lexed.nests.len()).is_some_and(|&mark| mark < next) {
                lexed.nests.push(lexed.open.clone());
            }
            at = next;
        }
        lexed.end_command(text.len(), Operator::End);
        lexed
    }

    /// Reads what begins at a position, and gives its length.
    fn read(&mut self, at: usize) -> usize {
        use Nest::*;
        let rest = &self.text.as_bytes()[at..];
        let inner = self.open.last().copied();
        let is_unquoted = matches!(inner, None | Some(Substitution | Backticks));
        if is_unquoted && let Some(length) = self.read_operator(at, rest) {
            return length;
        }
        if self.open.is_empty() {
            self.word_start.get_or_insert(at);
        }
        let (opened, length) = match (inner, rest) {
            (Some(Single | Escaped), [b'\'', ..])
            | (Some(Double), [b'"', ..])
            | (Some(Backticks), [b'`', ..])
            | (Some(Substitution | Arithmetic), [b')', ..])
            | (Some(Parameter), [b'}', ..])
            | (Some(Comment), [_, b'\n', ..]) => {
                self.open.pop();
                (None, 1)
            }
            (Some(Single | Comment | HereDocument), _) => (None, 1),
            (_, [b'\\', after @ ..]) => {
                self.ends_in_backslash = after.is_empty();
                (None, 2)
            }
            (Some(Escaped), _) => (None, 1),
            (_, [b'$', b'(', b'(', ..]) => {
                self.open.push(Arithmetic);
                (Some(Arithmetic), 3)
            }
            (_, [b'$', b'(', ..]) => (Some(Substitution), 2),
            (_, [b'<' | b'>', b'(', ..]) if is_unquoted => (Some(Substitution), 2),
            (_, [b'$', b'\'', ..]) if is_unquoted => (Some(Escaped), 2),
            (_, [b'$', b'{', ..]) => (Some(Parameter), 2 + self.read_variable(at + 2)),
            (_, [b'$', ..]) => (None, 1 + self.read_variable(at + 1)),
            (_, [b'`', ..]) => (Some(Backticks), 1),
            (_, [b'"', ..]) => (Some(Double), 1),
            (Some(Double), _) => (None, 1),
            (Some(Parameter), _) if self.open.iter().rev().nth(1) == Some(&Double) => (None, 1),
            (_, [b'\'', ..]) => (Some(Single), 1),
            (Some(nest @ (Substitution | Arithmetic)), [b'(', ..]) => (Some(nest), 1),
            _ => (None, 1),
        };
        self.open.extend(opened);
        length
    }

    fn read_variable(&mut self, at: usize) -> usize {
        let length = self.text.bytes().skip(at).take_while(|&byte| is_name_letter(byte)).count();
        if length > 0 && !self.text.as_bytes()[at].is_ascii_digit() {
            self.variables.insert(&self.text[at..at + length]);
        }
        length
    }

    /// Reads what parts words, at an unquoted position.
    fn read_operator(&mut self, at: usize, rest: &[u8]) -> Option<usize> {
        if let Some(found) = bashism_at(rest) {
            self.bashism = Some(self.bashism.map_or(found, |known| known.min(found)));
        }
        let follows_space = at == 0 || b" \t\n;&|(".contains(&self.text.as_bytes()[at - 1]);
        let (operator, length) = match rest {
            [b'#', after @ ..]
                if follows_space && (!self.open.is_empty() || self.word_start.is_none()) =>
            {
                self.open.extend((!after.starts_with(b"\n")).then_some(Nest::Comment));
                return Some(1);
            }
            [b'<' | b'>', b'(', ..] => return None,
            [b'<', b'<', b'<', ..] => (None, 3),
            [b'<', b'<', ..] => {
                self.end_word(at);
                self.open.push(Nest::HereDocument);
                return Some(2);
            }
            [b'&', b'&', ..] => (Some(Operator::And), 2),
            _ if !self.open.is_empty() => return None,
            [b' ' | b'\t', ..] | [b'\\', b'\n', ..] => {
                self.end_word(at);
                return Some(if rest[0] == b'\\' { 2 } else { 1 });
            }
            [b'<' | b'>', b'&' | b'|', ..] | [b'&', b'>', ..] => (None, 2),
            [b'<' | b'>', ..] => (None, 1),
            [b'|', b'|', ..] => (Some(Operator::Or), 2),
            [b'|', b'&', ..] => (Some(Operator::PipeBoth), 2),
            [b'|', ..] => (Some(Operator::Pipe), 1),
            [b';' | b'&' | b'\n', ..] => (Some(Operator::Then), 1),
            [b'(', ..] => (Some(Operator::Open), 1),
            [b')', ..] => (Some(Operator::Close), 1),
            _ => return None,
        };
        match operator {
            _ if !self.open.is_empty() => {}
            Some(operator) => self.end_command(at, operator),
            None => self.begin_redirection(at),
        }
        Some(length)
    }

    fn begin_redirection(&mut self, at: usize) {
        // Digits before it name a descriptor.
        let text = self.text;
        self.word_start.take_if(|start| text[*start..at].bytes().all(|it| it.is_ascii_digit()));
        self.end_word(at);
        (self.expects_file, self.current.is_redirected) = (true, true);
    }

    fn end_word(&mut self, at: usize) {
        let Some(start) = self.word_start.take() else { return };
        let (text, command) = (&self.text[start..at], &mut self.current);
        if std::mem::take(&mut self.expects_file) {
            return;
        }
        match assigned(text) {
            Some(name) if command.words.is_empty() => command.assignments.push(name),
            _ if command.words.is_empty() && KEYWORDS.contains(&text) => {
                command.keywords.push(text)
            }
            _ => command.words.push(Word { text, start }),
        }
    }

    fn end_command(&mut self, at: usize, then: Operator) {
        self.end_word(at);
        self.commands.push(Simple { then, end: at, ..std::mem::take(&mut self.current) });
    }
}

/// The bash syntax that unquoted text begins with.
fn bashism_at(rest: &[u8]) -> Option<Bashism> {
    match rest {
        [b'&', b'>', ..] => Some(Bashism::RedirectBoth),
        [b'<', b'<', b'<', ..] => Some(Bashism::Other("<<<")),
        [b'<' | b'>', b'(', ..] => Some(Bashism::Other("<(...)")),
        [b'$', b'\'', ..] => Some(Bashism::Other("$'...'")),
        [b'{', inside @ ..] => {
            let inside = &inside[..inside.iter().position(|byte| b"{} \t\"'".contains(byte))? + 1];
            let is_list = inside.contains(&b',') || inside.windows(2).any(|pair| pair == b"..");
            (is_list && inside.ends_with(b"}")).then_some(Bashism::Other("{a,b}"))
        }
        _ => None,
    }
}
