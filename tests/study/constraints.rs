//! Jobs that take several machines, or need certain ones.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng as Random;

use crate::common::Scratch;
use crate::{assert_says, caveat_kinds, rows_of, text};

const WIDE: &str = "jobs.csv --slots-column slots --deadline-column due";

fn wide_jobs(seed: u64) -> Scratch {
    let random = &mut Random::seed_from_u64(seed);
    let rows = (0..40).map(|job| {
        let (size, slots) = (random.random_range(1..20), random.random_range(1..=4));
        format!("{},{size},{slots},{}\n", job * 3, size + random.random_range(0..30))
    });
    let scratch = Scratch::new();
    scratch.write("jobs.csv", format!("release,size,slots,due\n{}", String::from_iter(rows)));
    scratch
}

#[test]
fn no_policy_beats_a_bound_and_those_that_cannot_take_wide_jobs_are_left_out() {
    for seed in 0..5 {
        let comparison = wide_jobs(seed).json(&format!("compare {WIDE} --machines 2x2,3x1"));
        let (results, pool) = (&comparison["results"], &comparison["pools"][0]);
        assert_eq!((rows_of(results, "backfill").len(), rows_of(results, "greedy").len()), (1, 0));
        assert!(comparison["failures"].as_array().unwrap().is_empty(), "{comparison}");
        assert!(!caveat_kinds(&comparison).contains(&"parallel_jobs"));
        let floor = pool["avoidable_misses_at_least"].as_u64().unwrap();
        for row in results.as_array().unwrap() {
            assert!(row["ratio"].as_f64().unwrap() >= 1.0 - 1e-9, "seed {seed}: {row}");
            assert!(row["avoidable_misses"].as_u64().unwrap() >= floor, "seed {seed}: {row}");
        }
    }
}

#[test]
fn the_bounds_count_every_slot_and_the_exact_search_refuses() {
    let scratch = Scratch::new();
    scratch.write("jobs.csv", "release,size,slots\n0,10,4\n0,10,4\n0,10,4\n");
    let command = "bound jobs.csv --slots-column slots --machines";
    let bounds = scratch.json(&format!("{command} 4"));
    assert!(bounds["upper_bound"] == 30.0 && bounds["lower_bound"].as_f64().unwrap() > 29.99);
    scratch.refused(&format!("{command} 4 --exact"), &["--exact", "several slots"]);
    scratch.refused(&format!("{command} 3"), &["job \"1\"", "slots"]);
}

#[test]
fn a_wide_job_is_impossible_at_the_speed_of_its_slowest_machine() {
    let scratch = Scratch::new();
    scratch.write("jobs.csv", "release,size,slots,due\n0,10,2,6\n50,10,1,6\n");
    let command = format!("simulate {WIDE} --machines 1x2,1x1 --policy fifo --report out.html");
    assert_eq!(scratch.json(&command)["impossible_jobs"], 1);
    assert_says(&scratch.read("out.html"), &["and 1 other"]);
}

#[test]
fn a_pool_is_sized_for_the_widths() {
    let scratch = wide_jobs(9);
    let answer = scratch.json(&format!("capacity {WIDE} --met 90% --policy backfill"));
    let machines = answer["results"][0]["machines"].as_u64().unwrap();
    let met = |count| {
        let run = scratch.json(&format!("simulate {WIDE} --policy backfill --machines {count}"));
        run["deadlines_met_share"].as_f64().unwrap()
    };
    assert!(met(machines) >= 0.9 && met(machines - 1) < 0.9);
    assert!((4..=machines).contains(&answer["at_least"].as_u64().unwrap()));
}

#[test]
fn sizing_for_needs_says_that_each_machine_has_every_label() {
    let scratch = Scratch::new();
    scratch.write("jobs.csv", "release,size,needs,due\n0,10,gpu,10\n20,10,big,10\n");
    let command = "capacity jobs.csv --needs-column needs --deadline-column due --policy fifo";
    let answer = scratch.json(command);
    assert_eq!(answer["results"][0]["machines"], 1);
    assert_eq!(caveat_kinds(&answer), ["every_label"]);
    assert_says(&text(&scratch, &format!("{command} --pool-column needs")), &["2 pools"]);
}
