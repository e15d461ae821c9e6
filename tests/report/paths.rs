//! Where outputs may go, and what is never lost.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::process::{Command, Stdio};

use crate::{THREE_JOBS, jobs, rows, scratch};

const SIMULATE: &str = "simulate three.csv --machines 1x2";

#[test]
fn an_input_is_never_overwritten_under_any_name() {
    let scratch = scratch();
    symlink("three.csv", scratch.path("soft.csv")).unwrap();
    symlink(".", scratch.path("here")).unwrap();
    fs::hard_link(scratch.path("three.csv"), scratch.path("hard.csv")).unwrap();
    for name in ["three.csv", "./three.csv", "soft.csv", "hard.csv", "here/three.csv"] {
        scratch.refused(&format!("{SIMULATE} --schedule {name}"), &[name, "input"]);
        scratch.refused(&format!("compare three.csv --machines 1x2 --report {name}"), &["input"]);
    }
    let mut piped = scratch.command("simulate - --machines 1x2 --trace three.csv");
    piped.stdin(File::open(scratch.path("three.csv")).unwrap());
    assert_eq!(piped.output().unwrap().status.code(), Some(2));
    assert_eq!(scratch.read("three.csv"), THREE_JOBS);
}

#[test]
fn two_outputs_cannot_share_a_file_that_does_not_exist_yet() {
    let scratch = scratch();
    symlink("out", scratch.path("link")).unwrap();
    scratch.refused(&format!("{SIMULATE} --schedule out --trace link"), &["another output"]);
    scratch.refused(&format!("{SIMULATE} --schedule - --trace /dev/stdout"), &["another output"]);
    scratch.refused(&format!("{SIMULATE} --schedule - --json"), &["standard output"]);
    assert!(!scratch.path("out").exists());
}

#[test]
fn a_bad_path_is_refused_before_the_jobs_are_read() {
    let scratch = scratch();
    symlink("loop", scratch.path("loop")).unwrap();
    for (path, cause) in
        [("none/out.csv", "folder"), (".", "folder"), ("new/", "folder"), ("loop", "links")]
    {
        let command = format!("simulate missing.csv --machines 1x1 --schedule {path}");
        scratch.refused(&command, &["cannot write", cause]);
    }
}

#[test]
fn a_replaced_file_keeps_its_permissions_and_the_links_to_it() {
    let scratch = scratch();
    let file = scratch.write("out.csv", "old");
    fs::set_permissions(&file, Permissions::from_mode(0o640)).unwrap();
    symlink("out.csv", scratch.path("link")).unwrap();
    scratch.ok(&format!("{SIMULATE} --schedule link"));
    assert!(scratch.path("link").is_symlink());
    assert_eq!(rows(&scratch.read("out.csv")).len(), 3);
    assert_eq!(fs::metadata(file).unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn a_write_that_fails_leaves_the_old_file_and_nothing_else() {
    let scratch = scratch();
    scratch.write("out.csv", "old");
    let limited = "trap '' XFSZ; ulimit -f 1; exec \"$0\" simulate busy.csv --machines 1x1 --schedule out.csv";
    let mut shell = Command::new("sh");
    shell.args(["-c", limited, env!("CARGO_BIN_EXE_flowtime")]).current_dir(scratch.root());
    let output = shell.output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write out.csv"));
    assert_eq!(scratch.read("out.csv"), "old");
    assert_eq!(fs::read_dir(scratch.root()).unwrap().count(), 3);
}

#[test]
fn a_file_on_standard_output_moves_the_summary_aside() {
    let scratch = scratch();
    for name in ["-", "/dev/stdout"] {
        let finished = scratch.ok(&format!("{SIMULATE} --schedule {name}"));
        assert_eq!(rows(&finished.stdout).len(), 3);
        assert!(finished.stderr.contains("Worst weighted flow time"));
    }
}

#[test]
fn devices_and_pipes_are_written_in_place() {
    let scratch = scratch();
    assert_eq!(
        scratch.json(&format!("{SIMULATE} --schedule /dev/null --trace /dev/null"))["jobs"],
        3
    );
    let pipe = scratch.path("pipe");
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let reader = std::thread::spawn(move || fs::read_to_string(pipe).unwrap());
    scratch.ok(&format!("{SIMULATE} --schedule pipe"));
    assert_eq!(rows(&reader.join().unwrap()).len(), 3);
    assert!(fs::metadata(scratch.path("pipe")).unwrap().file_type().is_fifo());
}

#[test]
fn a_closed_pipe_ends_quietly_and_the_files_are_still_written() {
    let scratch = scratch();
    scratch.write("many.csv", jobs(5000, |number| number.to_string()));
    for flags in ["--schedule -", "--trace -", "--json", ""] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let command = format!("simulate many.csv --machines 9x1 --evalys out.csv {flags}");
        let status = scratch.command(&command).stdout(writer).stderr(Stdio::null()).status();
        assert_eq!(status.unwrap().code(), Some(0), "{command}");
        fs::remove_file(scratch.path("out.csv")).unwrap();
    }
}

#[test]
fn a_full_standard_output_is_named() {
    let scratch = scratch();
    for flags in ["--schedule -", "--json", ""] {
        let full = fs::File::options().write(true).open("/dev/full").unwrap();
        let output = scratch.command(&format!("{SIMULATE} {flags}")).stdout(full).output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(2), "{flags}");
        assert!(message.contains("cannot write standard output: No space"), "{message}");
    }
}

#[test]
fn the_name_chooses_compression() {
    let scratch = scratch();
    for (name, magic) in [("out.csv.gz", [0x1f, 0x8b]), ("out.csv.zst", [0x28, 0xb5])] {
        scratch.ok(&format!("{SIMULATE} --schedule {name}"));
        assert_eq!(fs::read(scratch.path(name)).unwrap()[..2], magic);
        scratch.ok(&format!("verify {name} --jobs three.csv --machines 1x2"));
    }
}
