//! `flowtime capacity`, as a user runs it.

use crate::common::Scratch;
use crate::{assert_says, example, rows_of, text};

const DEADLINES: &str = "--deadline-column tier --deadline-map urgent=5m,review=30m,*=3h";

/// Two long jobs and then an urgent one. It takes a third machine to leave room for that.
fn three_jobs() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("jobs.csv", "id,release,size,due\na,0,10,30\nb,0,10,30\nc,1,2,3\n");
    scratch
}

#[test]
fn a_policy_s_need_stands_beside_the_proved_least() {
    let (scratch, command) =
        (three_jobs(), "capacity jobs.csv --deadline-column due --policy fifo");
    let answer = scratch.json(command);
    let row = &answer["results"][0];
    assert_eq!((&answer["at_least"], &row["machines"]), (&1.into(), &3.into()));
    assert_eq!((&row["policy"], &row["pool"]), (&"fifo".into(), &"3x1".into()));
    assert_says(&text(&scratch, command), &["it takes 3 machines to meet every deadline"]);
    assert_eq!(scratch.json(&format!("{command} --met 66%"))["results"][0]["machines"], 1);
    assert_eq!(scratch.json(&format!("{command} --speed 8"))["results"][0]["pool"], "1x8");
    let mix = scratch.json(&format!("{command} --offer 1@1,8@2.5"));
    assert_eq!(
        (&mix["results"][0]["pool"], &mix["results"][0]["price"]),
        (&"1x8".into(), &2.5.into())
    );
}

#[test]
fn the_answer_is_what_simulate_gives_on_that_pool() {
    let scratch = example();
    let flags = format!("jobs.csv {DEADLINES} --policy adaptive");
    let answer = scratch.json(&format!("capacity {flags} --speed 2 --met 99%"));
    assert_eq!(rows_of(&answer["results"], "adaptive").len(), 1);
    for (list, flag) in [("results", ""), ("variants", "--learn-sizes")] {
        let machines = answer[list][0]["machines"].as_u64().unwrap();
        let met = |count| {
            let run = scratch.json(&format!("simulate {flags} {flag} --machines {count}x2"));
            run["deadlines_met_share"].as_f64().unwrap()
        };
        assert_eq!(answer[list][0]["deadlines_met_share"], met(machines));
        assert!(met(machines) >= 0.99 && met(machines - 1) < 0.99);
        assert!(answer["at_least"].as_u64().unwrap() <= machines);
    }
}

#[test]
fn where_no_pool_is_enough_the_advice_works() {
    let (scratch, command) = (three_jobs(), "capacity jobs.csv --deadline-column due");
    let slow = format!("{command} --speed 0.5");
    let answer = scratch.json(&slow);
    assert!(answer["at_least"].is_null() && answer["results"][0]["machines"].is_null());
    assert_eq!(answer["impossible_jobs"], 1);
    let said = text(&scratch, &format!("{slow} --report out.html"));
    assert_says(&said, &["No number of these machines", "job c", "--met 66.66%", "--speed 0.667"]);
    assert!(scratch.read("out.html").contains("Jobs that no machine could finish in time"));
    for followed in [format!("{slow} --met 66.66%"), format!("{command} --speed 0.667")] {
        assert!(scratch.json(&followed)["results"][0]["machines"].is_u64(), "{followed}");
    }
}

#[test]
fn the_page_plots_the_results_and_changes_no_answer() {
    let scratch = example();
    for machines in ["--speed 2", "--offer 2@1,4@2.5"] {
        let command = format!("capacity jobs.csv {DEADLINES} --policy fifo,priority {machines}");
        let (plain, plotted) =
            (scratch.json(&command), scratch.json(&format!("{command} --report out.html")));
        let row = rows_of(&plotted["results"], "fifo")[0];
        assert_eq!(row["pool"], rows_of(&plain["results"], "fifo")[0]["pool"]);
        let curve = row["curve"].as_array().unwrap();
        assert!(curve.len() > 5 && curve.iter().any(|point| point["pool"] == row["pool"]));
        assert!(curve[0]["max_weighted_flow"].as_f64().unwrap() > 1.0);
        assert_says(
            &scratch.read("out.html"),
            &["against the pool", "proved least", "answer subject"],
        );
    }
}

#[test]
fn odd_logs_get_an_answer() {
    let scratch = Scratch::new();
    for jobs in ["", "0,0,1\n", "0,0,1\n0,0,2\n", "1700000000,1e-6,1e-3\n1700000000,1e9,1e10\n"] {
        scratch.write("odd.csv", format!("release,size,due\n{jobs}"));
        for flags in ["", "--met 50%", "--offer 1@1,2@3"] {
            let said = text(
                &scratch,
                &format!("capacity odd.csv --deadline-column due --report out.html {flags}"),
            );
            let shown = said + &scratch.read("out.html");
            let mut words = shown.split(|character: char| !character.is_ascii_alphabetic());
            assert!(!words.any(|word| word == "NaN" || word == "inf"), "{flags}: {jobs}");
        }
    }
}

#[test]
fn a_question_that_cannot_be_answered_is_refused() {
    let scratch = three_jobs();
    scratch.refused("capacity jobs.csv", &["no deadlines", "--deadline-map"]);
    for (flags, word) in [
        ("--met 0%", "--met"),
        ("--speed 0", "speed"),
        ("--offer 4", "SPEED@PRICE"),
        ("--offer 4@0", "price"),
        ("--offer 4@1 --speed 2", "--speed"),
        ("--policy fifo --restart 5%", "--restart"),
        ("--report jobs.csv", "jobs.csv"),
    ] {
        scratch.refused(&format!("capacity jobs.csv --deadline-column due {flags}"), &[word]);
    }
}

#[test]
fn an_answer_that_began_on_a_sample_holds_for_the_whole_log() {
    let scratch = Scratch::new();
    let row = |job: usize| format!("{},{},400\n", job / 900 * 900, 20 + job * job % 211);
    scratch.write(
        "jobs.csv",
        format!("release,size,due\n{}", String::from_iter((0..52_000).map(row))),
    );
    let flags = "jobs.csv --deadline-column due --policy fifo";
    let met = |pool: &str| {
        let run = scratch.json(&format!("simulate {flags} --machines {pool}"));
        run["deadlines_met_share"].as_f64().unwrap()
    };
    let answer = scratch.json(&format!("capacity {flags} --met 95%"));
    let machines = answer["results"][0]["machines"].as_u64().unwrap();
    assert!(met(&machines.to_string()) >= 0.95 && met(&(machines - 1).to_string()) < 0.95);
    assert!((machines / 2..=machines).contains(&answer["at_least"].as_u64().unwrap()));
    let mix =
        &scratch.json(&format!("capacity {flags} --met 95% --offer 1@1,0.5@0.7"))["results"][0];
    assert!(met(mix["pool"].as_str().unwrap()) >= 0.95);
    assert!(mix["price"].as_f64().unwrap() <= 1.02 * machines as f64);
}
