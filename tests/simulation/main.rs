//! The real engine against the sandbox, under seeded schedules of races and faults.
//!
//! Time is simulated, so a seed replays exactly. `SCHEDULES` sets how many seeds run, and `SEED`
//! runs one, whose trace is printed if it fails.

mod actors;
mod ending;
mod network;
mod oracle;
mod world;

use std::sync::Arc;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use network::Flaw;
use world::World;

/// Plays one schedule. The error is the first broken invariant, after the trace that led to it.
fn play(seed: u64, flaw: Option<Flaw>) -> Result<(), (String, String)> {
    // Unoptimised, the futures of several engines outgrow a test thread's stack.
    let thread = std::thread::Builder::new().stack_size(64 << 20);
    thread.spawn(move || play_here(seed, flaw)).unwrap().join().unwrap()
}

fn play_here(seed: u64, flaw: Option<Flaw>) -> Result<(), (String, String)> {
    // Baton's own chance, such as a retry's jitter, must replay too.
    fastrand::seed(seed);
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .start_paused(true)
        .build()
        .unwrap();
    runtime.block_on(async {
        let world = Arc::new(World::new(seed, flaw));
        actors::storm(&world).await;
        ending::calm(&world).await;
        let violation = world.violation.lock().take();
        violation.map_or(Ok(()), |violation| Err((violation, world.trace.lock().clone())))
    })
}

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|value| value.parse().unwrap())
}

#[test]
fn every_schedule_keeps_the_invariants() {
    if let Some(seed) = setting("SEED") {
        return play(seed, None)
            .unwrap_or_else(|(violation, trace)| panic!("{trace}\n{violation}"));
    }
    let (schedules, next, failures) =
        (setting("SCHEDULES").unwrap_or(200), AtomicU64::new(0), Mutex::new(Vec::new()));
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().unwrap().get() {
            scope.spawn(|| {
                let seeds = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                for seed in seeds.take_while(|seed| *seed < schedules) {
                    if let Err((violation, _)) = play(seed, None) {
                        failures.lock().unwrap().push(format!("SEED={seed}: {violation}"));
                    }
                }
            });
        }
    });
    let failures = failures.into_inner().unwrap();
    assert!(
        failures.is_empty(),
        "{} of {schedules} schedules failed:\n{}",
        failures.len(),
        failures.join("\n")
    );
    println!("{schedules} schedules kept every invariant");
}

#[track_caller]
fn assert_caught(flaw: Flaw, invariant: &str) {
    let mut violations = (0..300).filter_map(|seed| Some((seed, play(seed, Some(flaw)).err()?.0)));
    let (seed, violation) =
        violations.find(|(_, violation)| violation.starts_with(invariant)).expect("never caught");
    assert_eq!(
        play(seed, Some(flaw)).map_err(|(again, _)| again),
        Err(violation.clone()),
        "the seed must replay"
    );
    println!("{flaw:?} is caught by seed {seed}: {violation}");
}

#[test]
fn a_swap_without_before_oid_is_caught() {
    assert_caught(Flaw::UncheckedSwap, "one holder: a record was overwritten");
}

#[test]
fn an_error_read_as_unclaimed_is_caught() {
    assert_caught(Flaw::ErrorMeansUnclaimed, "one holder: a held issue was taken for unclaimed");
}

#[test]
fn fencing_by_worker_name_is_caught() {
    assert_caught(Flaw::FencingByName, "a former holder is refused");
}
