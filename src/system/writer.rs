//! The one place where a dry run is decided.

/// Permission to change something on a server. Every request that is not a read takes one, so code
/// that has none cannot write.
pub struct Writer(());

impl Writer {
    /// Only the engine calls this: `clippy.toml` refuses any other caller.
    pub(crate) fn unless_dry_run(dry_run: bool) -> Option<Self> {
        (!dry_run).then_some(Self(()))
    }
}
