//! Jobs that need labels, or several slots.

use crate::common::Scratch;
use crate::support::{GATE, assert_says};

const GPUS: &str = "name,speed,host,labels,env\n\
    g0,1,a,gpu,GPU=0 THREADS=4\ng1,1,a,gpu,GPU=1 THREADS=4\ng2,1,b,gpu big,GPU=2\ng3,1,b,gpu,GPU=3\n";
/// Logs its GPUs, and a clash if a process of another job has one of them.
const LOCKS: &str = "exec 8>locks/${GPU%,*}; flock -n 8 || echo $GPU >> clashes; \
    case $GPU in *,*) exec 9>locks/${GPU#*,}; flock -n 9 || echo $GPU >> clashes; esac; \
    echo $FLOWTIME_SLOTS $GPU >> log; sleep 0.05";

fn with_gpus(jobs: &str) -> Scratch {
    let scratch = Scratch::with_jobs(jobs);
    scratch.write("gpus.csv", GPUS);
    scratch
}

#[test]
fn a_job_gets_slots_with_its_labels_and_their_variables_joined() {
    let scratch = with_gpus("");
    let _run = scratch.follow("--machines gpus.csv");
    scratch.submit("--needs big --needs gpu", &format!("echo $GPU >> log; {GATE}"));
    scratch.await_lines("log", 1);
    scratch.submit("--slots 2", &format!("echo $GPU $THREADS $FLOWTIME_SLOT >> log; {GATE}"));
    assert_eq!(scratch.await_lines("log", 2), ["2", "0,1 4 0,1"]);
    for (flags, reason) in [("--needs big", "labelled big"), ("--slots 2", "2 slots of one host")] {
        let id = scratch.submit(flags, "true");
        assert_says(scratch.job(&id)["reason"].as_str().unwrap(), &[reason]);
    }
    scratch.write("go", "");
    scratch.ok("wait");
}

#[test]
fn without_hosts_any_slots_go_together_and_the_schedule_lists_them() {
    let scratch = Scratch::with_jobs("slots,command\n3,echo $FLOWTIME_SLOT\n");
    let run = scratch.ok("run jobs -j 3 --print --schedule out.csv");
    assert_eq!(run.stdout, "0,1,2\n");
    assert_eq!(scratch.rows("out.csv")[0]["machines"].split(' ').count(), 3);
}

#[test]
fn a_job_that_no_slots_could_serve_is_refused_or_named() {
    let scratch = with_gpus("slots,command\n1,true\n3,true\n");
    scratch.refused("run jobs --machines gpus.csv", &["line 3", "none has more than 2"]);
    scratch.refused("run jobs -j 3 --policy guarded --budget 1%", &["line 3", "guarded"]);
    scratch.submit("--id early --needs tpu", "true");
    let run = scratch.exits(1, "run --machines gpus.csv");
    assert_says(&run.stderr, &["warning", "labelled tpu, and there is none"]);
    let _run = scratch.follow("--machines gpus.csv");
    scratch.refused("submit --needs tpu true", &["labelled tpu"]);
    scratch.write("tpu.csv", "speed,labels\n1,tpu\n");
    scratch.ok("slots tpu.csv");
    scratch.ok("wait early");
}

#[test]
fn no_gpu_is_shared_and_no_job_spans_hosts_through_cancellations_restarts_and_kills() {
    let scratch = with_gpus("");
    let run = "--machines gpus.csv --restart 50%";
    for round in 0..20_u64 {
        let _run = scratch.follow(run);
        let ids = [2, 1, 1, 2, 1].map(|slots| {
            scratch
                .submit(&format!("--slots {slots} --weight {}", 1 + round % 3 * slots * 100), LOCKS)
        });
        scratch.ok(&format!("cancel {}", ids[round as usize % ids.len()]));
        std::thread::sleep(std::time::Duration::from_millis(round * 7 % 60));
    }
    scratch.ok(&format!("run {run}"));
    assert_eq!(scratch.lines("clashes"), [""; 0]);
    let legal = ["1 0", "1 1", "1 2", "1 3", "2 0,1", "2 2,3"];
    scratch.lines("log").iter().for_each(|line| assert!(legal.contains(&&**line), "{line}"));
    assert!(scratch.status()["counts"]["completed"].as_u64().unwrap() >= 80);
}
