//! A command's two streams of output, read as they come.

use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::process::{Child, ChildStderr, ChildStdout};
use tokio::time::timeout;

use super::group::POLL;

const CHUNK: usize = 32 * 1024;
/// More than both pipes can hold, so all that was written before the end is read.
const MAX_DRAINED_CHUNKS: usize = 66;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stream {
    Stdout,
    Stderr,
}

/// Each pipe, until it closes, with its buffer.
pub struct Pipes {
    stdout: (Option<ChildStdout>, Vec<u8>),
    stderr: (Option<ChildStderr>, Vec<u8>),
}

impl Pipes {
    pub fn of(child: &mut Child) -> Self {
        let buffer = vec![0; CHUNK];
        Self {
            stdout: (child.stdout.take(), buffer.clone()),
            stderr: (child.stderr.take(), buffer),
        }
    }

    /// Passes on one chunk and says so, unless both pipes are closed.
    async fn step(&mut self, sink: &mut impl FnMut(Stream, &[u8])) -> bool {
        let (stream, chunk) = tokio::select! {
            Some(chunk) = read(&mut self.stdout) => (Stream::Stdout, chunk),
            Some(chunk) = read(&mut self.stderr) => (Stream::Stderr, chunk),
            else => return false,
        };
        sink(stream, chunk);
        true
    }

    pub async fn copy(&mut self, sink: &mut impl FnMut(Stream, &[u8])) {
        while self.step(sink).await {
            // A flood of output must not starve timers, or other jobs on this thread.
            tokio::task::yield_now().await;
        }
    }

    /// Takes what is already in the pipes, without waiting for a writer that left the group.
    pub async fn drain(&mut self, sink: &mut impl FnMut(Stream, &[u8])) {
        for _ in 0..MAX_DRAINED_CHUNKS {
            if timeout(POLL, self.step(sink)).await != Ok(true) {
                break;
            }
        }
    }
}

async fn read((pipe, buffer): &mut (Option<impl AsyncRead + Unpin>, Vec<u8>)) -> Option<&[u8]> {
    if let Ok(length @ 1..) = pipe.as_mut()?.read(buffer).await {
        return buffer.get(..length);
    }
    *pipe = None;
    None
}
