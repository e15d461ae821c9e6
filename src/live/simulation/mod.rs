//! The dispatcher's [core](super::core) in a world that a seed decides.
//!
//! Users submit, change and cancel jobs. Jobs fail, workers die, messages are lost, repeated and
//! late, and the dispatcher crashes before and after its commits. Then the faults stop, and every
//! job must finish. The [`checker`] watches processes and commits, and shares no logic with the core.
//!
//! `FLOWTIME_SEEDS=0..100000 cargo test --lib simulation` is the long run. A range of one seed
//! prints each decision.

mod checker;
mod processes;
mod scenario;
mod store;
mod timeline;
mod worker;
mod world;

use std::collections::BTreeMap;
use std::ops::Range;
use std::panic::catch_unwind;

use self::world::World;

const QUICK: Range<u64> = 0..400;

fn seeds() -> Range<u64> {
    let Ok(text) = std::env::var("FLOWTIME_SEEDS") else { return QUICK };
    let (first, end) = text.split_once("..").expect("FLOWTIME_SEEDS is a range, such as 0..100");
    first.parse().unwrap()..end.parse().unwrap()
}

#[test]
fn no_seed_breaks_a_promise() {
    let (seeds, mut seen) = (seeds(), BTreeMap::<String, u64>::new());
    let count = seeds.end - seeds.start;
    for seed in seeds {
        let run = catch_unwind(|| World::new(seed, count == 1).run());
        let kinds =
            run.unwrap_or_else(|_| panic!("see it with FLOWTIME_SEEDS={seed}..{}", seed + 1));
        kinds.into_iter().for_each(|kind| *seen.entry(kind).or_default() += 1);
    }
    println!("seeds in which each thing happened: {seen:#?}");
    // A world in which little happens would prove little.
    for kind in checker::EXPECTED.iter().filter(|_| count >= QUICK.end) {
        assert!(seen.contains_key(*kind), "no seed had {kind:?}");
    }
}
