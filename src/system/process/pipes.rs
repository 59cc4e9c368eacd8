//! A command's two streams of output, read as they come.

use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::time::timeout;

use super::{POLL, Stream};

const CHUNK: usize = 32 * 1024;
/// More than both pipes can hold, so all that was written before the end is read.
const MAX_DRAINED_CHUNKS: usize = 66;

pub struct Pipes<O, E> {
    stdout: Pipe<O>,
    stderr: Pipe<E>,
}

impl<O: AsyncRead + Unpin, E: AsyncRead + Unpin> Pipes<O, E> {
    pub fn new(stdout: Option<O>, stderr: Option<E>) -> Self {
        Self { stdout: Pipe::new(stdout), stderr: Pipe::new(stderr) }
    }

    /// Passes on one chunk and says so, unless both pipes are closed.
    async fn step(&mut self, sink: &mut impl FnMut(Stream, &[u8])) -> bool {
        let (stream, chunk) = tokio::select! {
            Some(chunk) = self.stdout.read() => (Stream::Stdout, chunk),
            Some(chunk) = self.stderr.read() => (Stream::Stderr, chunk),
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

struct Pipe<R> {
    source: Option<R>,
    buffer: Vec<u8>,
}

impl<R: AsyncRead + Unpin> Pipe<R> {
    fn new(source: Option<R>) -> Self {
        Self { source, buffer: vec![0; CHUNK] }
    }

    async fn read(&mut self) -> Option<&[u8]> {
        match self.source.as_mut()?.read(&mut self.buffer).await {
            Ok(length @ 1..) => self.buffer.get(..length),
            _ => {
                self.source = None;
                None
            }
        }
    }
}
