//! Whether text at some place in a command plainly stays an argument, and is never read as code.
//!
//! No list could name every program that runs code. So beyond the programs that are known to take
//! only data, what counts is the look of the place: a word of its own, or part of a path, that
//! follows no option for code and is not printed into something that might run it.

use std::ops::Range;

use super::lexer::{Lexed, Nest, Operator, Simple, Word};
use super::{POSIX_SHELLS, file_name};

/// These take their arguments and their input only as data, and print none of their arguments.
#[rustfmt::skip]
const QUIET: &[&str] = &[
    "[", "base64", "bunzip2", "bzcat", "bzip2", "cat", "cd", "chmod", "cmp", "convert", "cp", "curl",
    "cut", "ffmpeg", "gunzip", "gzip", "head", "ln", "mkdir", "mv", "rm", "rmdir", "sleep", "sort",
    "tail", "tee", "test", "touch", "tr", "true", "uniq", "unzip", "wget", "xz", "xzcat", "zcat",
    "zip", "zstd", "zstdcat",
];
/// These take only data too, but may print their arguments.
#[rustfmt::skip]
const ECHOING: &[&str] = &[
    "basename", "diff", "dirname", "du", "echo", "file", "grep", "ls", "md5sum", "printf",
    "readlink", "realpath", "sha1sum", "sha256sum", "stat", "wc", "yes",
];
/// These hand all of their arguments to a shell, wherever in a command they are named.
const FORWARDERS: &[&str] =
    &["ssh", "rsh", "mosh", "pdsh", "clush", "su", "sg", "runuser", "parallel", "tmux"];
/// So do these, whose names are common words, where they are the program.
const EVALUATORS: &[&str] = &["eval", "watch", "trap", "alias", "at", "batch", "adb"];
/// These run another program, which is named among their arguments.
const WRAPPERS: &[&str] =
    &["builtin", "command", "env", "exec", "nice", "nohup", "sudo", "time", "timeout", "xargs"];
/// The first operand of these is a program in their own language.
const LANGUAGES: &[&str] = &["awk", "gawk", "mawk", "sed"];
/// These put their arguments in variables.
const SETTERS: &[&str] = &["for", "set", "export", "local", "declare", "readonly"];
/// Long options whose value is code.
const CODE_OPTIONS: &[&str] =
    &["command", "cmd", "eval", "exec", "execute", "expression", "run", "wrap"];
/// How many substitutions deep a place is looked into. Any deeper one is not plain.
const MAX_DEPTH: usize = 4;

/// Some commands, and what is open at each byte of their text.
pub struct Script<'a> {
    text: &'a str,
    lexed: Lexed<'a>,
}

impl<'a> Script<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, lexed: Lexed::marking(text, &Vec::from_iter(0..text.len())) }
    }

    pub fn nests(&self, at: usize) -> &[Nest] {
        &self.lexed.nests[at]
    }

    pub fn is_plain_argument(&self, at: usize) -> bool {
        self.nests(at).iter().filter(|it| is_substitution(it)).count() <= MAX_DEPTH
            && !self.exposes(at)
    }

    fn exposes(&self, at: usize) -> bool {
        let commands = &self.lexed.commands;
        let own = commands.partition_point(|command| command.end <= at).min(commands.len() - 1);
        let (command, later) = (&commands[own], &commands[own + 1..]);
        let covers = |word: &Word<'_>| (word.start..word.start + word.text.len()).contains(&at);
        let position = command.words.iter().position(covers);
        let is_code = match position {
            _ if takes_only_data(command) => false,
            Some(position) => self.may_be_code(&command.words[..=position]),
            None => {
                self.text[..at].rsplit(['|', ';', '&']).next().is_some_and(|it| it.contains("<<<"))
            }
        };
        let is_stored =
            position.is_none() && !command.assignments.is_empty() || is_one_of(command, SETTERS);
        let inner = self.substitution_around(at);
        is_code
            || (is_stored && commands.iter().any(evaluates_variables))
            || (position.is_some() && prints_into_code(command, later))
            || inner.is_some_and(|inner| {
                Script::new(&self.text[inner.clone()]).exposes(at - inner.start)
            })
    }

    /// The text of the outermost substitution that a position is in.
    fn substitution_around(&self, at: usize) -> Option<Range<usize>> {
        let is_outside = |&byte: &usize| !self.nests(byte).iter().any(is_substitution);
        let opening = (0..=at).rfind(is_outside).map_or(0, |outside| outside + 1);
        let start = opening + if self.text.as_bytes().get(opening) == Some(&b'`') { 1 } else { 2 };
        let end = (at..self.text.len()).find(is_outside).unwrap_or(self.text.len());
        (start <= at).then_some(start..end)
    }

    /// Whether a command may run the last of these words of its own.
    fn may_be_code(&self, words: &[Word<'_>]) -> bool {
        let (word, earlier) = words.split_last().expect("there is a word");
        let is_substituted =
            word.text.contains("$(") || word.text.contains(['`']) || word.text.starts_with("<(");
        let options = earlier.iter().rev().take_while(|it| bare(it).starts_with('-'));
        let operand_of = earlier.iter().rev().nth(options.clone().count()).map(name);
        let is_script = |program: String| {
            LANGUAGES.contains(&&*program)
                || (is_substituted && (is_shell(&program) || WRAPPERS.contains(&&*program)))
        };
        (earlier.is_empty() && is_substituted)
            || earlier.first().is_some_and(is_unknown)
            || evaluates(earlier)
            || earlier.iter().any(|it| it.text.contains("eval "))
            || options.clone().chain([word]).any(is_code_option)
            || operand_of.is_some_and(is_script)
            || !self.looks_like_a_path(word)
    }

    /// Whether a word has no spaces or signs of its own, outside its substitutions.
    fn looks_like_a_path(&self, word: &Word<'_>) -> bool {
        let is_own =
            |at: usize| self.nests(at).iter().all(|it| matches!(it, Nest::Single | Nest::Double));
        word.text.char_indices().all(|(offset, letter)| {
            let at = word.start + offset;
            let is_nested = !is_own(at) || (offset > 0 && !is_own(at - 1));
            is_nested || letter.is_alphanumeric() || "_-+./:@%=,~*?#$'\"".contains(letter)
        })
    }
}

fn is_substitution(nest: &Nest) -> bool {
    matches!(nest, Nest::Substitution | Nest::Backticks)
}

fn bare(word: &Word<'_>) -> String {
    word.text.replace(['\'', '"', '\\'], "")
}

fn name(word: &Word<'_>) -> String {
    file_name(&bare(word)).to_owned()
}

/// Whether only the shell can tell which program a word names.
fn is_unknown(word: &Word<'_>) -> bool {
    name(word).contains(['$', '`', ')', '*', '?'])
}

fn is_shell(program: &str) -> bool {
    POSIX_SHELLS.contains(&program) || [".", "source", "csh", "tcsh", "fish"].contains(&program)
}

/// The words from the program on, past wrappers and what look like their options.
fn unwrapped<'a>(words: &'a [Word<'a>]) -> &'a [Word<'a>] {
    let is_wrapper = |word: &Word<'_>| WRAPPERS.contains(&&*name(word));
    let is_option =
        |word: &Word<'_>| word.text.starts_with(|it: char| it == '-' || it.is_ascii_digit());
    let passed =
        words.iter().take_while(|it| is_wrapper(it) || is_option(it) || it.text.contains('='));
    &words[if words.first().is_some_and(is_wrapper) { passed.count() } else { 0 }..]
}

fn is_one_of(command: &Simple<'_>, programs: &[&str]) -> bool {
    unwrapped(&command.words).first().is_some_and(|program| programs.contains(&&*name(program)))
}

fn takes_only_data(command: &Simple<'_>) -> bool {
    is_one_of(command, QUIET) || is_one_of(command, ECHOING)
}

/// Whether a command that begins with these words hands the rest to a shell.
fn evaluates(words: &[Word<'_>]) -> bool {
    unwrapped(words).first().is_some_and(|it| EVALUATORS.contains(&&*name(it)) || is_unknown(it))
        || words.iter().any(|word| FORWARDERS.contains(&&*name(word)))
}

/// Such as `-c`, `-ec`, `-e`, `-S` of `env`, `--eval` and `--command=…`.
fn is_code_option(word: &Word<'_>) -> bool {
    let text = bare(word);
    match (text.strip_prefix("--"), text.strip_prefix('-')) {
        (Some(long), _) => CODE_OPTIONS.contains(&long.split('=').next().unwrap_or(long)),
        (None, Some(letters)) => {
            letters.len() <= 4 && (letters.contains('c') || letters.ends_with(['e', 'E', 'S']))
        }
        (None, None) => false,
    }
}

/// Whether a command has this shell put the values of variables into text that another runs.
fn evaluates_variables(command: &Simple<'_>) -> bool {
    command.words.iter().enumerate().any(|(position, word)| {
        let earlier = &command.words[..position];
        let is_script = earlier.last().is_some_and(is_code_option) && !takes_only_data(command);
        // A program that a variable names is its user's to vouch for, where the text is kept apart.
        let is_forwarded = evaluates(earlier) && !earlier.first().is_some_and(is_unknown);
        word.text.contains('$') && (is_forwarded || (is_script && !word.text.starts_with('\'')))
    })
}

/// Whether what a command prints may reach a later one that would run it.
fn prints_into_code(command: &Simple<'_>, later: &[Simple<'_>]) -> bool {
    if is_one_of(command, QUIET) {
        return false;
    }
    let echoes = is_one_of(command, ECHOING) || is_one_of(command, &["find"]);
    let runs_text = |it: &Simple<'_>| {
        !takes_only_data(it)
            && (evaluates(&it.words) || it.words.iter().any(|word| is_shell(&name(word))))
    };
    let (mut is_piped, mut is_kept) = (false, echoes && command.is_redirected);
    for (before, next) in [command].into_iter().chain(later).zip(later) {
        is_piped = matches!(before.then, Operator::Pipe | Operator::PipeBoth)
            || (is_piped && before.words.is_empty());
        let is_doubtful = echoes && !next.words.is_empty() && !takes_only_data(next);
        if (is_piped && (is_doubtful || runs_text(next)))
            || (is_kept && (runs_text(next) || is_one_of(next, &["chmod"])))
        {
            return true;
        }
        is_kept |= echoes && (is_piped || next.is_redirected);
    }
    false
}
