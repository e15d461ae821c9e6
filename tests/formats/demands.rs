//! What a job asks for beyond a size: a deadline, slots and labels; and the rows that are kept.

use flowtime::formats::{Log, NoTiers};
use flowtime::model::{Job, JobId, Labels};

use crate::{assert_says, log, refused, sizes, with_jobs};

fn each<T>(log: &Log, field: fn(&Job) -> T) -> Vec<T> {
    log.workload().jobs().iter().map(field).collect()
}

#[test]
fn a_due_time_is_counted_from_the_release_and_a_job_without_one_weighs_least() {
    let log = log("submit,size,due\n100,1,160\n200,1,\n", &[("due-column", "due")]);
    assert_eq!(each(&log, Job::deadline), [Some(60.0), None]);
    assert_eq!(each(&log, Job::weight), [1.0 / 60.0, 1.0 / 600.0]);
    refused("submit,size,due\n100,1,60\n", "--due-column due", &["after the release"]);
}

#[test]
fn assumed_tiers_follow_the_kinds_lengths_and_can_be_changed() {
    let kinds = [("lint", 10, 2), ("test", 15, 3), ("soak", 900, 5)];
    let rows = kinds.map(|(kind, size, jobs)| format!("0,{size},{kind}\n").repeat(jobs)).concat();
    let tiers = |map| {
        let log = log(format!("release,size,kind\n{rows}"), &[("deadline-map", map)]);
        assert_eq!(log.tier(JobId(2)), Some("medium"));
        Vec::from_iter(log.assumed_tiers().iter().map(|tier| (tier.jobs, tier.deadline)))
    };
    assert_eq!(tiers("auto"), [(2, 20.0), (3, 40.0), (5, 1800.0)]);
    assert_eq!(tiers("auto,short=5s"), [(2, 5.0), (3, 40.0), (5, 1800.0)]);
}

#[test]
fn no_tiers_are_assumed_from_kinds_that_say_nothing_or_everything() {
    for (rows, why) in [
        ("0,1,a\n0,9,a\n", NoTiers::OneKind),
        ("0,1,a\n0,5,b\n0,9,c\n", NoTiers::NoneAlike),
        ("0,1,a\n0,1,a\n0,1,b\n0,1,b\n", NoTiers::SameLength),
    ] {
        let log = log(format!("release,size,kind\n{rows}"), &[]);
        assert_eq!(log.with_assumed_tiers().err(), Some(why));
    }
}

#[test]
fn conditions_on_one_column_are_alternatives_and_on_two_must_both_hold() {
    let jobs = "submit,size,type,pool\n0,1,job,a\n1,2,step,a\n2,3,job,b\n3,4,task,b\n";
    assert_eq!(sizes(jobs, "--where type=job --where type=task"), [1.0, 3.0, 4.0]);
    assert_eq!(sizes(jobs, "--where type!=step --where pool=a"), [1.0]);
    assert_says(jobs, "--where type=jbo", &["warning", "jbo", "step"]);
    refused(jobs, "--where sort=job", &["sort"]);
}

#[test]
fn slots_and_needs_survive_a_schedule_that_is_read_back() {
    let scratch = with_jobs("submit,size,gpus,tags\n0,5,2,gpu big\n0,5,1,\n");
    scratch.write("pool.csv", "speed,count,host,labels\n2,2,small,gpu\n1,2,large,gpu big\n");
    let flags = "--machines pool.csv --slots-column gpus --needs-column tags";
    scratch.ok(&format!("simulate jobs {flags} --schedule out.csv"));
    scratch.ok(&format!("verify out.csv --jobs jobs {flags}"));
    let schedule = scratch.read("out.csv");
    let wide = schedule.lines().nth(1).unwrap();
    assert!(wide.ends_with("2 3") || wide.ends_with("3 2"), "{schedule}");
    let log = log(schedule, &[]);
    assert_eq!(each(&log, Job::slots), [2, 1]);
    assert_eq!(each(&log, Job::needs), ["big gpu".parse().unwrap(), Labels::NONE]);
}
