//! One export that covers several pools.

use crate::common::Scratch;
use crate::{assert_says, text};

/// The jobs of the pool `<b>` have no kind, so no tiers can be assumed for it.
fn scratch() -> Scratch {
    let row = |job: usize| match job % 3 {
        0 => format!("{},7,,<b>\n", job * 2),
        _ => format!("{},{},linux\n", job * 2, ["2,lint", "30,test"][job % 2]),
    };
    let scratch = Scratch::new();
    let rows = String::from_iter((0..150).map(row));
    scratch.write("jobs.csv", format!("release,size,kind,runner\n{rows}"));
    scratch
}

#[test]
fn each_pool_s_answer_is_that_of_its_own_rows() {
    let scratch = scratch();
    for command in ["compare", "capacity"] {
        let all = scratch.json(&format!("{command} jobs.csv --pool-column runner"));
        let alone = scratch.json(&format!("{command} jobs.csv --where runner=linux"));
        let linux = &all["by_pool"][0];
        assert_eq!((&linux["name"], &linux["jobs"]), (&"linux".into(), &100.into()));
        assert_eq!((&linux["results"], &linux["what_if"]), (&alone["results"], &alone["what_if"]));
    }
}

#[test]
fn a_pool_without_an_answer_costs_no_other_and_its_name_stays_text() {
    let (scratch, command) = (scratch(), "capacity jobs.csv --pool-column runner");
    assert_says(scratch.json(command)["by_pool"][1]["error"].as_str().unwrap(), &["--kind-column"]);
    let said = text(&scratch, &format!("{command} --report out.html"));
    assert_says(
        &said,
        &["2 pools, by runner", "<b> (50 jobs): There is no answer", "With assumed"],
    );
    assert!(!scratch.read("out.html").contains("<b>"));
}
