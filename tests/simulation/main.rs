//! The real engine against the sandbox, under seeded schedules of races and faults.
//!
//! Time is simulated, so a seed replays exactly. `SCHEDULES` sets how many seeds run, and `SEED`
//! runs one, whose trace is printed if it fails.

mod actors;
mod ending;
mod landing;
mod network;
mod oracle;
mod world;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use network::Flaw;
use world::{Kind, World};

/// How often things worth counting happened.
type Counts = BTreeMap<&'static str, u64>;

/// Plays one schedule. The error is the first broken invariant, after the trace that led to it.
fn play(kind: Kind, seed: u64, flaw: Option<Flaw>) -> Result<Counts, (String, String)> {
    // Unoptimised, the futures of several engines outgrow a test thread's stack.
    let thread = std::thread::Builder::new().stack_size(64 << 20);
    thread.spawn(move || play_here(kind, seed, flaw)).unwrap().join().unwrap()
}

fn play_here(kind: Kind, seed: u64, flaw: Option<Flaw>) -> Result<Counts, (String, String)> {
    // Baton's own chance, such as a retry's jitter, must replay too.
    fastrand::seed(seed);
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .start_paused(true)
        .build()
        .unwrap();
    runtime.block_on(async {
        let world = Arc::new(World::new(kind, seed, flaw));
        match kind {
            Kind::Claims => {
                actors::storm(&world).await;
                ending::calm(&world).await;
            }
            Kind::Landing => {
                landing::storm(&world).await;
                landing::calm(&world).await;
            }
        }
        let (violation, counts) = (world.violation.lock().take(), world.counts.lock().clone());
        violation.map_or(Ok(counts), |violation| Err((violation, world.trace.lock().clone())))
    })
}

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|value| value.parse().unwrap())
}

fn play_all(kind: Kind, usual: u64) {
    if let Some(seed) = setting("SEED") {
        play(kind, seed, None).unwrap_or_else(|(violation, trace)| panic!("{trace}\n{violation}"));
        return;
    }
    let (schedules, next) = (setting("SCHEDULES").unwrap_or(usual), AtomicU64::new(0));
    let (failures, totals) = (AtomicU64::new(0), Mutex::new(BTreeMap::<_, (u64, u64)>::new()));
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().unwrap().get() {
            scope.spawn(|| {
                let seeds = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                for seed in seeds.take_while(|seed| *seed < schedules) {
                    let counts = play(kind, seed, None).unwrap_or_else(|(violation, _)| {
                        println!("SEED={seed}: {violation}");
                        failures.fetch_add(1, Ordering::Relaxed);
                        Counts::new()
                    });
                    for (what, count) in counts {
                        let mut totals = totals.lock().unwrap();
                        let (times, among) = totals.entry(what).or_default();
                        (*times, *among) = (*times + count, *among + 1);
                    }
                    if (seed + 1) % 500 == 0 {
                        println!("seed {seed} is played");
                    }
                }
            });
        }
    });
    for (what, (times, among)) in totals.into_inner().unwrap() {
        println!("{what}: {times}, in {among} schedules");
    }
    let failures = failures.into_inner();
    assert!(failures == 0, "{failures} of {schedules} schedules failed");
    println!("{schedules} schedules kept every invariant");
}

#[test]
fn every_schedule_keeps_the_invariants() {
    play_all(Kind::Claims, 200);
}

#[test]
fn every_landing_keeps_the_invariants() {
    play_all(Kind::Landing, 20);
}

#[track_caller]
fn assert_caught(flaw: Flaw, invariant: &str) {
    let mut violations =
        (0..300).filter_map(|seed| Some((seed, play(Kind::Claims, seed, Some(flaw)).err()?.0)));
    let (seed, violation) =
        violations.find(|(_, violation)| violation.starts_with(invariant)).expect("never caught");
    assert_eq!(
        play(Kind::Claims, seed, Some(flaw)).map_err(|(again, _)| again),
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
