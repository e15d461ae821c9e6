//! What a job gets, and what a run gives back.

use std::io::Write;

use crate::common::Scratch;
use crate::support::{GATE, assert_says};

#[test]
fn a_run_has_a_slot_for_each_core_and_prints_the_simulators_summary() {
    let scratch = Scratch::with_jobs("echo a > a\n\n# a remark\necho b > b\n");
    let summary = scratch.json("run jobs");
    assert_eq!(summary["jobs"], 2);
    assert_eq!(summary["policy"], "adaptive");
    assert_eq!(summary["machines"], std::thread::available_parallelism().unwrap().get());
    assert!(summary["max_weighted_flow"].as_f64().unwrap() > 0.0);
    assert_eq!(scratch.read("a") + &scratch.read("b"), "a\nb\n");
}

#[test]
fn commands_from_a_pipe_run_as_they_come() {
    let scratch = Scratch::new();
    let mut run = scratch.start("run");
    let mut pipe = run.stdin();
    writeln!(pipe, "echo 1 >> log").unwrap();
    scratch.await_lines("log", 1);
    writeln!(pipe, "echo 2 >> log").unwrap();
    drop(pipe);
    run.exits(0);
    assert_eq!(scratch.lines("log"), ["1", "2"]);
}

#[test]
fn a_job_cannot_read_the_list_of_commands_from_its_standard_input() {
    let scratch = Scratch::new();
    let mut run = scratch.start("run --machines 1x1");
    let mut pipe = run.stdin();
    writeln!(pipe, "cat > eaten; echo >> log").unwrap();
    scratch.await_lines("log", 1);
    drop(pipe);
    run.exits(0);
    assert_eq!(scratch.read("eaten"), "");
}

#[test]
fn a_bad_row_in_a_file_stops_the_run_before_any_job_is_accepted() {
    for (row, words) in [("b,-1,true", "weight"), ("a,1,false", "more than one job")] {
        let scratch = Scratch::with_jobs(format!("id,weight,command\na,1,touch ran\n{row}\n"));
        scratch.refused("run jobs", &["jobs", "line 3", words]);
        assert!(scratch.jobs().is_empty() && !scratch.path("ran").exists());
    }
}

#[test]
fn a_bad_row_in_a_pipe_costs_only_itself() {
    let scratch = Scratch::new();
    let run = scratch.piped("run", "weight,command\n1,touch a\nheavy,touch b\n1,touch c\n");
    assert_eq!(run.code, Some(2), "{run:?}");
    assert_says(&run.stderr, &["line 3", "heavy"]);
    assert_eq!(["a", "b", "c"].map(|name| scratch.path(name).exists()), [true, false, true]);
}

#[test]
fn an_unclosed_quote_in_a_pipe_counts_every_line_that_it_swallows() {
    let run = Scratch::new().piped("run", "id,command\na,true\nb,\"true\nc,true\nd,true\n");
    assert_eq!(run.code, Some(2), "{run:?}");
    assert_says(&run.stderr, &["line 3", "never closes", "lost so far: 3"]);
    assert_says(&run.stdout, &["3 unusable rows"]);
}

#[test]
fn a_column_that_means_nothing_is_named() {
    let scratch = Scratch::with_jobs("id,wieght,command\na,5,true\n");
    assert_says(&scratch.ok("run jobs").stderr, &["ignoring \"wieght\";"]);
}

#[test]
fn a_command_past_the_limit_is_refused_and_one_at_it_runs() {
    let padded = |length: usize| format!("true {}\n", "x".repeat(length - 5));
    Scratch::with_jobs(padded(131_072)).refused("run jobs", &["line 1", "131071 bytes"]);
    Scratch::with_jobs(padded(131_071)).ok("run jobs");
}

#[test]
fn failures_are_named_and_show_in_the_exit_status() {
    let scratch = Scratch::with_jobs("exit 3\nkill -SEGV $$\nkill -40 $$\n-x\ntrue\n");
    let run = scratch.exits(1, "run jobs --schedule out.csv");
    let reasons = ["\"1\" failed: exit status 3", "SIGSEGV", "signal 40", "exit status 127"];
    assert_says(&run.stderr, &reasons);
    let statuses: Vec<_> =
        scratch.rows("out.csv").iter().map(|row| row["status"].clone()).collect();
    assert_eq!(statuses, ["failed", "failed", "failed", "failed", "completed"]);
    assert_eq!(scratch.job("1")["exit_code"], 3);
    let (reader, unread) = std::io::pipe().unwrap();
    drop(reader);
    assert_eq!(scratch.command("run jobs").stdout(unread).output().unwrap().status.code(), Some(1));
}

#[test]
fn a_job_gets_its_id_and_its_machines_speed_environment_and_prefix() {
    let report = "echo $FLOWTIME_JOB_ID $FLOWTIME_MACHINE $FLOWTIME_MACHINE_NAME $FLOWTIME_SPEED \
        $CUDA_VISIBLE_DEVICES; true && echo $(nice)";
    let scratch = Scratch::with_jobs(format!("id,command\na,{report}\nb,{report}\n"));
    let machines = "name,speed,env,prefix\nslow,0.5,CUDA_VISIBLE_DEVICES=1,nice -n 40\n\
        fast,2,CUDA_VISIBLE_DEVICES=0,\n";
    scratch.write("machines.csv", machines);
    scratch.ok("run jobs --machines machines.csv --policy fifo");
    assert!(scratch.ok("logs a").stdout.starts_with("a 0 fast 2 0\n"));
    assert_eq!(scratch.ok("logs b").stdout, "b 1 slow 0.5 1\n19\n");
}

#[test]
fn hostile_ids_stay_text() {
    let ids = ["../x", "a b", "$(id)", "`touch pwned`", "'; DROP TABLE jobs; --", "\x1b[2J", "-n"];
    let rows: String = ids.iter().map(|id| format!("{id},printenv FLOWTIME_JOB_ID\n")).collect();
    let scratch = Scratch::with_jobs(format!("id,command\n{rows}"));
    scratch.ok("run jobs");
    for id in ids {
        let logs = scratch.command("logs --").arg(id).output().unwrap();
        assert_eq!(logs.stdout, format!("{id}\n").as_bytes());
    }
    assert!(!scratch.ok("status").stdout.contains('\x1b'));
    let strangers = scratch.shell("find . -name 'x*' -o -name pwned");
    assert_eq!(strangers.stdout, "");
}

#[test]
fn output_is_bytes_and_its_two_streams_stay_apart() {
    let bytes: Vec<u8> = (0..=255).collect();
    let scratch = Scratch::with_jobs("cat bytes; printf '\\377no' >&2\n");
    scratch.write("bytes", &bytes);
    scratch.ok("run jobs");
    let logs = scratch.command("logs 1").output().unwrap();
    assert_eq!((logs.stdout, logs.stderr), (bytes, b"\xffno".to_vec()));
    assert_eq!(scratch.command("logs 1 --stderr").output().unwrap().stdout, b"\xffno");
}

#[test]
fn silent_jobs_leave_no_files_and_no_job_gets_anothers_output() {
    let scratch = Scratch::with_jobs("true\necho two\ntrue\necho four >&2\ntrue\n");
    scratch.ok("run jobs --machines 1x1 --policy fifo");
    let logs = ["1", "2", "3", "4", "5"].map(|id| scratch.ok(&format!("logs {id}")));
    assert_eq!(logs.map(|it| it.stdout + "|" + &it.stderr), ["|", "two\n|", "|", "|four\n", "|"]);
    assert_eq!(scratch.shell("find .flowtime/output -type f").stdout.lines().count(), 2);
}

#[test]
fn a_gigabyte_of_output_never_passes_through_the_dispatchers_memory() {
    let scratch = Scratch::new();
    let run = scratch.follow("");
    scratch.submit("", "head -c 1073741824 /dev/zero");
    scratch.await_status("1", "completed");
    for pid in [run.pid(), run.supervisor()] {
        let status = std::fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
        let peak = status.split("VmHWM:").nth(1).unwrap().split_whitespace().next().unwrap();
        assert!(peak.parse::<u64>().unwrap() < 100_000, "{peak} kB");
    }
    assert_eq!(scratch.shell("$0 logs 1 | wc -c").stdout.trim(), "1073741824");
    assert_eq!(scratch.shell("$0 logs 1 | head -c 1 >/dev/null").stderr, "");
}

#[test]
fn logs_can_follow_a_job_from_before_its_start() {
    let scratch = Scratch::new();
    scratch.submit("", &format!("echo first; {GATE}; echo last"));
    assert_says(&scratch.ok("logs 1").stderr, &["has not run"]);
    let logs = scratch.start("logs 1 --follow");
    let _run = scratch.follow("");
    crate::support::until("it prints", || scratch.ok("logs 1").stdout == "first\n");
    scratch.write("go", "");
    assert_eq!(logs.exits(0).stdout, "first\nlast\n");
    scratch.refused("logs 1 --attempt 2", &["1 attempt"]);
    scratch.refused("logs 2", &["no job"]);
}

#[test]
fn the_history_is_a_legal_schedule_that_compare_can_read() {
    let rows: String =
        (0..12).map(|n| format!("{},{},sleep 0.01\n", n as f64 / 100.0, n + 1)).collect();
    let scratch = Scratch::with_jobs(format!("release,weight,command\n{rows}"));
    let live = scratch.json("run jobs --machines 1x1,1x3 --schedule out.csv --report out.html");
    let rows = scratch.rows("out.csv");
    let number = |row: usize, column: &str| rows[row][column].parse::<f64>().unwrap();
    assert_eq!((number(0, "release"), number(11, "release")), (0.0, 0.11));
    let flows = (0..12).map(|n| number(n, "weight") * (number(n, "end") - number(n, "release")));
    assert_eq!(live["max_weighted_flow"], flows.fold(0.0, f64::max));
    scratch.ok("verify out.csv --jobs out.csv --machines 1x1,1x3");
    assert_says(&scratch.ok("compare out.csv --machines 1x1,1x3").stdout, &["fifo"]);
    assert_says(&scratch.read("out.html"), &["<svg"]);
}

#[test]
fn an_idle_dispatcher_does_not_poll() {
    let scratch = Scratch::new();
    let run = scratch.follow("--machines 1x1");
    scratch.submit("", "echo >> log; sleep 1000");
    scratch.await_lines("log", 1);
    let count = format!(
        "cat /proc/{}/task/*/status /proc/{}/status | grep ^vol",
        run.pid(),
        run.supervisor()
    );
    let is_still = || {
        let wakings = scratch.shell(&count).stdout;
        std::thread::sleep(std::time::Duration::from_millis(1100));
        !wakings.is_empty() && wakings == scratch.shell(&count).stdout
    };
    crate::support::until("no thread wakes for a second", is_still);
}
