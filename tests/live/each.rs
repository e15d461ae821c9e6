//! `--each` and `--print`, on their own and beside GNU parallel.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;

use crate::common::Scratch;
use crate::support::{GATE, assert_exit, assert_says};

const AWKWARD: &[&str] = &[
    "plain",
    "a b",
    "it's",
    "\"q\"",
    "$(touch pwned)",
    "`touch pwned`",
    "';touch pwned;'",
    "a\\",
    "\";touch pwned;\"",
    "*",
    "~",
    "#",
    "a\nb",
    "{}",
    "é",
    "2",
    "",
    "a}b",
    "$HOME",
    "if",
];

fn each(scratch: &Scratch, template: &str, input: &[u8]) -> std::process::Output {
    scratch.write("input", input);
    scratch.command("run input -0 --keep-order --fresh --each").arg(template).output().unwrap()
}

#[test]
fn an_argument_stays_text_wherever_the_template_puts_it() {
    let input: String = AWKWARD.iter().map(|it| format!("{it}\0")).collect();
    let expected: String = AWKWARD.iter().map(|it| format!("<{it}>")).collect();
    for template in [
        "printf '<%s>'",
        "printf '<%s>' {}",
        "printf %s \"<{}>\"",
        "printf %s '<{}>'",
        "printf %s \"$(printf '<%s>' {})\"",
        "printf %s \"$(printf %s \"<{}>\")\"",
        "printf %s \"`printf '<%s>' {}`\"",
        "printf '<%s>' \"${unset_variable:-{}}\"",
        "printf '<%s>' $unset_variable{}",
        "printf '<%s>' {}>&1",
        "sh -c 'printf \"<%s>\" \"$1\"' sh {}",
    ] {
        let scratch = Scratch::new();
        let run = each(&scratch, template, input.as_bytes());
        assert_eq!(String::from_utf8_lossy(&run.stdout), expected, "{template}: {run:?}");
        assert!(run.status.success() && !scratch.has("pwned"), "{template}");
    }
}

#[test]
fn where_no_quoting_is_safe_only_a_harmless_argument_is_let_in() {
    for template in [
        "sh -c 'echo {}'",
        "nice bash -ec \"echo {}\"",
        "echo $(sh -c 'echo {}')",
        "command eval echo {}",
        "echo $(sh -c \"$(echo echo) {}\")",
        "echo $(({} + 0))",
        "cat <<END\n{}\nEND",
    ] {
        let scratch = Scratch::new();
        assert_eq!(each(&scratch, template, b"7\0").stdout, b"7\n", "{template}");
        let run = each(&scratch, template, b"7\0$(touch pwned)\0");
        assert_eq!((run.status.code(), scratch.has("pwned")), (Some(2), false), "{template}");
        assert_says(&String::from_utf8_lossy(&run.stderr), &["line 2", "would not stay text"]);
    }
}

#[test]
fn input_does_not_run_however_the_second_shell_is_spelt() {
    let scratch = Scratch::new();
    scratch.script("second", "exec sh \"$@\"");
    scratch.write("input", "x; touch pwned\n");
    for template in [
        "$SHELL -c \"echo {}\"",
        "./second -c {}",
        "./second -ec -- {}",
        "./second run 'echo {}'",
        "echo echo {} | sh",
        "echo {} | tr x y | ./second",
        "(echo {}) | ./second",
        "{ echo {}; } | sh",
        "./second script {} | sh",
        "echo {} > file; sh file",
        "echo {} | tee file; . ./file",
        "printf %s {} > file && chmod +x file && ./file",
        "it={}; eval echo $it",
        "it={}; ./second -c \"echo $it\"",
        "for it in {}; do eval $it; done",
        "sh -c 'eval \"$1\"' sh {}",
        "$(echo {})",
        "bash <(echo {})",
        "./second <<< {}",
        "env -S {}",
        "timeout 5 ssh host ls {}",
        "python3 -c 'print(\"{}\")'",
        "awk 'BEGIN { print \"{}\" }'",
        "sed s/a/{}/ file",
        "cat \"$(./second -c {})\"",
    ] {
        let run = scratch.command("run input --dry-run --each").arg(template).output().unwrap();
        assert_says(
            &format!("{template}: {}", String::from_utf8_lossy(&run.stderr)),
            &["would not stay text"],
        );
    }
}

#[test]
fn everyday_templates_and_the_advised_ones_take_any_argument() {
    let scratch = Scratch::new();
    scratch.write("input", "it's a (big) file.jpg\n");
    for template in [
        "convert {} 'my pictures/{/.}.png'",
        "gzip -c {} > {}.gz",
        "ffmpeg -i {} -c copy {.}.mp4",
        "python3 main.py eval --input={} --out results/{/.}",
        "bash script.sh {} | sort > {.}.txt",
        "\"$HOME/bin/tool\" \"$(basename {})\"",
        "zcat {} | python3 count.py",
        "echo {}; sh script {} && echo {} >> done",
        "grep -c word {} | tee -a counts",
        "sed -i s/a/b/ {}",
        "sh -c 'echo \"$1\"' sh {}",
        "it={}; program \"some $it\"",
        "it={}; $PYTHON main.py \"$it\"",
    ] {
        let run = scratch.command("run input --dry-run --each").arg(template).output().unwrap();
        assert!(run.status.success(), "{template}: {run:?}");
    }
}

#[test]
fn the_placeholders_are_those_of_gnu_parallel() {
    let run = each(
        &Scratch::new(),
        "echo {#} {.} {/} {//} {/.} {1} a{2}",
        b"d.x/e/f.tar.gz\0g\0/h.\0d.x/i\0",
    );
    assert_eq!(
        String::from_utf8(run.stdout).unwrap(),
        "1 d.x/e/f.tar f.tar.gz d.x/e f.tar d.x/e/f.tar.gz a{2}\n2 g g . g g a{2}\n\
         3 /h h. / h /h. a{2}\n4 d.x/i i d.x i d.x/i a{2}\n"
    );
    let run = Scratch::new().shell(
        r"printf 'a b\tc.d\r\n' | $0 run -j 1 --print --colsep '\t' --each 'echo {2.} {1} {%}'",
    );
    assert_eq!(run.stdout, "c a b 1\n");
}

#[test]
fn a_name_that_is_not_utf_8_reaches_the_command() {
    let scratch = Scratch::new();
    fs::write(scratch.root().join(OsStr::from_bytes(b"caf\xe9 \xff")), "inside").unwrap();
    assert_eq!(each(&scratch, "cat {}", b"caf\xe9 \xff\0").stdout, b"inside");
    assert_says(&scratch.exits(2, "run input --each cat").stderr, &["-0"]);
}

#[test]
fn output_is_printed_whole_as_jobs_end_or_in_the_lists_order() {
    let jobs = format!("echo a1; echo e >&2; {GATE}; echo a2\necho b\n");
    for (flag, expected) in [("--print", "b\na1\na2\n"), ("-k", "a1\na2\nb\n")] {
        let scratch = Scratch::with_jobs(&jobs);
        let run = scratch.start(&format!("run jobs -j 2 --policy fifo {flag}"));
        crate::support::until("the second ends", || scratch.run("wait 2").code == Some(0));
        scratch.write("go", "");
        let run = run.exits(0);
        assert_eq!(run.stdout, expected);
        assert_says(&run.stderr, &["e\n", "2 jobs: 2 completed"]);
        assert_eq!(scratch.ok("run jobs --print").stdout, "a1\na2\nb\n");
        scratch.refused("run jobs --print --schedule -", &["standard output"]);
    }
}

#[test]
fn a_reader_that_leaves_ends_the_run_and_a_full_disk_is_an_error() {
    let scratch = Scratch::new();
    assert_eq!(scratch.shell("yes | $0 run -k --each 'echo {#}' | head -n 1").stdout, "1\n");
    assert_exit(&scratch.shell("echo a | $0 run --state other --print --each echo >/dev/full"), 2);
}

#[test]
#[ignore = "needs GNU parallel"]
fn everyday_uses_of_gnu_parallel_give_the_same_results() {
    let setup = r#"mkdir in out; for name in a 'b c' "d's" 'e "f"' '$(id)' 'g;h &'; do
        printf '%s\n' "$name" x > "in/$name.txt"; done; ls in/* > names; printf '%s\0' in/* > nul"#;
    for (input, theirs, ours) in [
        ("cat names", "-k wc -l", "-k --each 'wc -l'"),
        ("cat names", "gzip {}", "--print --each 'gzip {}'"),
        ("cat nul", "-0 -j4 cp {} out/{/.}.bak", "-0 -j4 --print --each 'cp {} out/{/.}.bak'"),
        ("cat names", "'sort {} > {.}.sorted'", "--print --each 'sort {} > {.}.sorted'"),
        ("cat names", "-k echo {#} {//} {/}", "-k --each 'echo {#} {//} {/}'"),
        ("cat names", "-k grep -H c {}", "-k --each 'grep -H c {}'"),
        ("cat names", "-k 'tr a-z A-Z < {} | head -1'", "-k --each 'tr a-z A-Z < {} | head -1'"),
        (
            "sed 's|in\\(.*\\)|&\tout\\1|' names",
            r"--colsep '\t' mv {1} {2}",
            r"--colsep '\t' --print --each 'mv {1} {2}'",
        ),
        ("printf '%s\\n' 'sleep 0.2; cat in/b*' 'ls in' 'exit 3'", "-k", "-k"),
        (
            "cat names",
            "-j1 --halt soon,fail=1 'grep -v \"^d\" {} | grep -v x'",
            "-j1 --halt-after 1 --print --each 'grep -v \"^d\" {} | grep -v x'",
        ),
        (
            "cat names",
            "-k --retries 2 'test -e {}.1 && cat {} || ! touch {}.1'",
            "-k --retries 1 --backoff 0 --each 'test -e {}.1 && cat {} || ! touch {}.1'",
        ),
        (
            "printf '0\\n100\\n'",
            "-k --timeout 2 'sleep {}; echo {}'",
            "-k --timeout 2 --each 'sleep {}; echo {}'",
        ),
    ] {
        let outcome = |runner: String| {
            let scratch = Scratch::new();
            let run = scratch.shell(&format!("{setup}; {input} | HOME=$PWD {runner}"));
            assert!(!matches!(run.code, Some(127) | None), "{run:?}");
            (run.code == Some(0), run.stdout, scratch.shell("zcat -f in/* out/*; ls in out").stdout)
        };
        assert_eq!(
            outcome(format!("$0 run {ours}")),
            outcome(format!("parallel --will-cite {theirs}")),
            "{ours}"
        );
    }
}

#[test]
fn the_state_folders_own_files_are_never_arguments() {
    let scratch = Scratch::with_jobs("true\n");
    scratch.ok("run jobs");
    let run = scratch.shell("find .flowtime jobs $PWD/.flowtime | $0 run -k --each 'echo {#} {}'");
    assert_eq!(run.stdout, "1 jobs\n");
}

#[test]
fn a_resumed_job_that_ends_before_its_piped_line_comes_is_printed_once_and_in_order() {
    let scratch = Scratch::with_jobs("echo a; false\necho b\n");
    scratch.exits(1, "run jobs -j 1 --policy fifo --halt-after 1");
    let mut run = scratch.start("run -k");
    scratch.await_status("2", "completed");
    std::io::Write::write_all(&mut run.stdin(), scratch.read("jobs").as_bytes()).unwrap();
    assert_eq!(run.exits(1).stdout, "a\nb\n");
}
