//! What can be told of a shell command without running it.

mod changes;
mod exposure;
mod lexer;
mod standalone;
mod template;

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use nix::unistd::{AccessFlags, access};

use self::lexer::{Lexed, Operator, is_name_letter};
pub use standalone::ListCheck;
pub use template::Template;

pub const DEFAULT_SHELL: &str = "/bin/sh";

/// The shells whose quoting and grammar are the standard ones.
const POSIX_SHELLS: &[&str] = &["sh", "ash", "bash", "dash", "ksh", "mksh", "zsh", "busybox"];

/// Whether a shell, as `--shell` names it, reads commands as this module does.
pub fn is_posix(shell: Option<&str>) -> bool {
    let program = shell.and_then(|shell| shlex::Shlex::new(shell).next());
    program.is_none_or(|program| POSIX_SHELLS.contains(&file_name(&program)))
}

fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// Whether text means itself to a shell, wherever it stands.
fn is_plain(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|it| it.is_alphanumeric() || "_-+./:@%".contains(it))
}

/// Text as one word of a command.
pub fn quote(text: &str) -> String {
    if is_plain(text) { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// The file that a shell would run for `program`, with this `PATH`.
pub fn find_program(program: &str, path: &OsStr) -> Option<PathBuf> {
    if program.contains('/') {
        return Some(PathBuf::from(program)).filter(|file| is_executable(file));
    }
    std::env::split_paths(path).map(|folder| folder.join(program)).find(|file| is_executable(file))
}

pub fn is_executable(file: &Path) -> bool {
    file.is_file() && access(file, AccessFlags::X_OK).is_ok()
}

/// The programs that a command names, outside any substitution.
pub fn programs(command: &str) -> Vec<String> {
    let lexed = Lexed::new(command);
    lexed.commands.iter().filter_map(|it| shlex::Shlex::new(it.program()?).next()).collect()
}

/// The part of a command that changes its own shell to no end, as a lone `cd` does.
pub fn idle_change(command: &str) -> Option<String> {
    changes::idle_change(&Lexed::new(command))
}

/// The variables whose values a command mentions.
pub fn variables(command: &str) -> BTreeSet<&str> {
    Lexed::new(command).variables
}

/// Syntax of bash that dash reads in another way.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Bashism {
    /// `&>`, which dash reads as `&` and then `>`: it would not wait for the command.
    RedirectBoth,
    /// Any other, with an example of it.
    Other(&'static str),
}

/// The worst bash syntax in a command.
pub fn bashism(command: &str) -> Option<Bashism> {
    const BUILTINS: &[&str] = &["[[", "source", "pushd", "declare", "shopt", "let", "function"];
    let lexed = Lexed::new(command);
    let builtin = |command: &lexer::Simple<'_>| {
        let program = command.program()?;
        let is_echo_e = program == "echo" && command.words.get(1).is_some_and(|it| it.text == "-e");
        let known = BUILTINS.iter().copied().find(|&builtin| builtin == program);
        let joins_errors = (command.then == Operator::PipeBoth).then_some("|&");
        known.or(is_echo_e.then_some("echo -e")).or(joins_errors).map(Bashism::Other)
    };
    lexed.commands.iter().filter_map(builtin).chain(lexed.bashism).min()
}

/// Whether the default shell is dash, as on Debian and Ubuntu.
pub fn default_is_dash() -> bool {
    Path::new(DEFAULT_SHELL).canonicalize().is_ok_and(|shell| shell.ends_with("dash"))
}

/// The variable that a word such as `NAME=value` sets.
fn assigned(word: &str) -> Option<&str> {
    let name = word.split_once('=')?.0;
    let is_name = name.starts_with(|it: char| !it.is_ascii_digit());
    (is_name && name.bytes().all(is_name_letter)).then_some(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bash_syntax_is_found_only_where_the_shell_would_read_it() {
        for command in ["make &> log", "a && b &>>log", "echo $(make &>/dev/null)", "[[ a ]] &>x"] {
            assert_eq!(bashism(command), Some(Bashism::RedirectBoth), "{command}");
        }
        for command in ["echo {1..3}", "cp a.{x,y}", "[[ -e a ]]", "diff <(a) b", "a |& b"] {
            assert!(matches!(bashism(command), Some(Bashism::Other(_))), "{command}");
        }
        for command in [
            "echo '&>' \"&> {a,b}\" \\&> x",
            "a >log 2>&1 & wait",
            "a &&>x b",
            "find . -exec rm {} + # &>",
            "echo ${a:-x,y} source",
            "{ a,b; }",
        ] {
            assert_eq!(bashism(command), None, "{command}");
        }
    }

    #[test]
    fn programs_and_variables_are_named() {
        let command = "A=1 'my tool' $B '$C' >out | if sort \"${D}\"; then 2>x tee $1; fi";
        assert_eq!(programs(command), ["my tool", "sort", "tee"]);
        assert_eq!(Vec::from_iter(variables(command)), ["B", "D"]);
    }
}
