//! The guide's commands, and the output that it shows for them.

use std::path::Path;
use std::process::Command;

use crate::common::Scratch;

/// Each `console` block is `$ COMMAND`, with any continuation lines, and then its output: standard
/// error first, unless the command hides it.
#[test]
fn the_guide_shows_what_its_commands_print() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/guide.md");
    let guide = std::fs::read_to_string(&path).unwrap();
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("examples")).unwrap();
    scratch.write("examples/jobs.csv", include_str!("../../examples/jobs.csv"));
    scratch.write("examples/builds.csv", include_str!("../../examples/builds.csv"));

    let mut parts = guide.split("```console\n");
    let mut fresh = parts.next().unwrap().to_owned();
    for part in parts {
        let (block, prose) = part.split_once("```\n").unwrap();
        let lines = block.lines().position(|line| !line.ends_with('\\')).unwrap() + 1;
        let command: String = block.split_inclusive('\n').take(lines).collect();
        let output = run(&scratch, command.strip_prefix("$ ").unwrap());
        fresh += &format!("```console\n{command}{output}```\n{prose}");
    }
    assert!(fresh.matches("$ flowtime").count() >= 5);
    if std::env::var_os("UPDATE_GUIDE").is_some() {
        return std::fs::write(path, fresh).unwrap();
    }
    let first = guide.lines().zip(fresh.lines()).find(|(shown, printed)| shown != printed);
    assert!(
        guide == fresh,
        "{first:#?}\nRun this with UPDATE_GUIDE=1, and reread the guide's prose."
    );
}

fn run(scratch: &Scratch, command: &str) -> String {
    let script = format!("flowtime() {{ \"$FLOWTIME\" \"$@\"; }}\n{command}");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script]).env("FLOWTIME", env!("CARGO_BIN_EXE_flowtime"));
    let output = shell.current_dir(scratch.root()).output().unwrap();
    assert!(output.status.success(), "{command}: {output:?}");
    String::from_utf8([output.stderr, output.stdout].concat()).unwrap()
}
