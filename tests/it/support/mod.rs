//! A repository in the sandbox, and ways to run baton against it.

mod call;
mod checkout;
mod issues;
mod landing;
mod world;

use std::time::Duration;

pub use call::*;
pub use checkout::*;
pub use issues::*;
pub use landing::*;
pub use world::*;

pub const READY: &str = "ai:ready-for-worker";
pub const BODY: &str =
    "Let people search.\n\n## Acceptance Criteria\n\n- [x] Finds by title\n- [ ] Finds by tag\n";

pub const MINUTE: Duration = Duration::from_secs(60);
pub const HOUR: Duration = Duration::from_secs(3600);

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no {part:?} in:\n{text}");
}

/// Waits for something that another process is about to do.
#[track_caller]
pub fn eventually(mut is_true: impl FnMut() -> bool) {
    for _ in 0..6000 {
        if is_true() {
            return;
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    panic!("it never happened");
}
