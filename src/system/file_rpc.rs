//! Requests and replies as files in one folder, for a caller whose sandbox allows no socket.
//!
//! The caller can change the folder in any way, so the server never goes by its path, follows no
//! link and opens no pipe.

use std::ffi::OsStr;
use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::fs::{AtFlags, Dir, Mode, OFlags, openat, renameat, unlinkat};

/// The server holds it for as long as it answers.
const LOCK: &str = "lock";
const POLL: Duration = Duration::from_millis(50);
const MAX_BYTES: u64 = 1 << 20;

pub struct Server {
    dir: File,
    _lock: File,
}

pub struct Request {
    name: PathBuf,
    pub body: io::Result<Vec<u8>>,
}

impl Server {
    pub fn create(path: &Path) -> io::Result<Self> {
        fs::create_dir(path)?;
        let (dir, lock) = (File::open(path)?, File::create_new(path.join(LOCK))?);
        lock.lock()?;
        Ok(Self { dir, _lock: lock })
    }

    pub async fn next(&self) -> Request {
        loop {
            tokio::time::sleep(POLL).await;
            let entries = Dir::read_from(&self.dir).into_iter().flatten().map_while(Result::ok);
            let names =
                entries.map(|it| PathBuf::from(OsStr::from_bytes(it.file_name().to_bytes())));
            for name in names.filter(|name| name.extension().is_some_and(|it| it == "request")) {
                let body = self.read(&name);
                // One that stays would be answered without end.
                if unlinkat(&self.dir, &name, AtFlags::empty()).is_ok() {
                    return Request { name, body };
                }
            }
        }
    }

    pub fn reply(&self, Request { name, .. }: &Request, body: &[u8]) -> io::Result<()> {
        let draft = name.with_extension("draft");
        self.open(&draft, OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL)?.write_all(body)?;
        Ok(renameat(&self.dir, &draft, &self.dir, name.with_extension("reply"))?)
    }

    fn read(&self, name: &Path) -> io::Result<Vec<u8>> {
        let (file, mut body) = (self.open(name, OFlags::RDONLY)?, Vec::new());
        let about = file.metadata()?;
        if !about.is_file() || about.nlink() != 1 || about.len() > MAX_BYTES {
            return Err(io::Error::other("it is not a plain file of at most 1 MiB"));
        }
        file.take(MAX_BYTES).read_to_end(&mut body).map(|_| body)
    }

    fn open(&self, name: &Path, flags: OFlags) -> io::Result<File> {
        let flags = flags | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::CLOEXEC;
        Ok(openat(&self.dir, name, flags, Mode::from_raw_mode(0o644))?.into())
    }
}

#[derive(Clone)]
pub struct Client(PathBuf);

impl Client {
    /// None unless a server is answering in this folder.
    pub fn connect(path: PathBuf) -> Option<Self> {
        Some(Self(path)).filter(Self::is_served)
    }

    pub async fn call(&self, body: &[u8]) -> io::Result<Vec<u8>> {
        let draft = self.0.join(format!("{:016x}.new", fastrand::u64(..)));
        fs::write(&draft, body)?;
        fs::rename(&draft, draft.with_extension("request"))?;
        let reply = draft.with_extension("reply");
        loop {
            tokio::time::sleep(POLL).await;
            let is_served = self.is_served();
            match fs::read(&reply) {
                Ok(body) => return fs::remove_file(&reply).map(|()| body),
                Err(cause) if cause.kind() != io::ErrorKind::NotFound => return Err(cause),
                Err(_) if !is_served => return Err(io::Error::other("it has stopped")),
                Err(_) => {}
            }
        }
    }

    fn is_served(&self) -> bool {
        let lock = File::open(self.0.join(LOCK));
        lock.is_ok_and(|it| matches!(it.try_lock_shared(), Err(TryLockError::WouldBlock)))
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;

    #[tokio::test]
    async fn a_call_is_answered_while_the_server_lives() {
        let top = tempfile::tempdir().unwrap();
        let path = top.path().join("calls");
        let server = Server::create(&path).unwrap();
        let client = Client::connect(path.clone()).unwrap();
        let serve = async {
            let request = server.next().await;
            server.reply(&request, &request.body.as_ref().unwrap().repeat(2)).unwrap();
        };
        assert_eq!(tokio::join!(client.call(b"ab"), serve).0.unwrap(), b"abab");
        drop(server);
        assert!(client.call(b"ab").await.is_err() && Client::connect(path).is_none());
    }

    #[tokio::test]
    async fn no_link_leads_the_server_out_of_its_folder() {
        let top = tempfile::tempdir().unwrap();
        let [path, moved, secret] = ["calls", "moved", "secret"].map(|it| top.path().join(it));
        fs::write(&secret, "key").unwrap();
        let server = Server::create(&path).unwrap();
        fs::rename(&path, &moved).unwrap();
        symlink(top.path(), &path).unwrap();

        symlink(&secret, moved.join("a.request")).unwrap();
        symlink(&secret, moved.join("a.draft")).unwrap();
        let request = server.next().await;
        assert!(request.body.is_err() && server.reply(&request, b"lost").is_err());
        fs::hard_link(&secret, moved.join("b.request")).unwrap();
        let request = server.next().await;
        assert!(request.body.is_err());
        server.reply(&request, b"no").unwrap();
        assert!(moved.join("b.reply").exists() && !top.path().join("b.reply").exists());
        assert_eq!(fs::read(secret).unwrap(), b"key");
    }
}
