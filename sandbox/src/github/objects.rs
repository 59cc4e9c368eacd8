//! Commits, trees and blobs, on top of either kind of store.

use std::collections::{BTreeMap, BTreeSet};

use git2::{Error, ObjectType, Odb, Oid, Patch, Repository};

use super::store::Store;
use crate::clock::Time;

pub const ZERO: &str = "0000000000000000000000000000000000000000";
pub const FILE: u32 = 0o100_644;
pub const DIRECTORY: u32 = 0o040_000;

/// Only a full id will do.
pub fn parse_oid(text: &str) -> Option<Oid> {
    (text.len() == 40).then(|| text.parse().ok()).flatten()
}

/// How a head stands to its base, given the commits that only each has.
pub fn comparison(ahead: usize, behind: usize) -> &'static str {
    match (ahead, behind) {
        (0, 0) => "identical",
        (_, 0) => "ahead",
        (0, _) => "behind",
        _ => "diverged",
    }
}

#[derive(Clone)]
pub struct Signature {
    pub name: String,
    pub email: String,
    pub at: Time,
}

impl Signature {
    pub fn of(login: &str, at: Time) -> Self {
        Self { name: login.to_owned(), email: format!("{login}@users.noreply.github.com"), at }
    }

    fn parse(line: &str) -> Option<Self> {
        let (name, rest) = line.split_once(" <")?;
        let (email, rest) = rest.split_once("> ")?;
        let at = Time::from_timestamp(rest.split(' ').next()?.parse().ok()?, 0)?;
        Some(Self { name: name.to_owned(), email: email.to_owned(), at })
    }

    fn line(&self) -> String {
        let clean = |text: &str| text.replace(['<', '>', '\n'], "");
        format!("{} <{}> {} +0000", clean(&self.name), clean(&self.email), self.at.timestamp())
    }
}

pub struct Commit {
    pub tree: Oid,
    pub parents: Vec<Oid>,
    pub author: Signature,
    pub committer: Signature,
    pub message: String,
}

impl Commit {
    pub fn new(tree: Oid, parents: Vec<Oid>, author: Signature, message: &str) -> Self {
        Self { tree, parents, committer: author.clone(), author, message: message.to_owned() }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Entry {
    pub mode: u32,
    pub oid: Oid,
}

impl Entry {
    pub fn kind(self) -> &'static str {
        match self.mode {
            DIRECTORY => "tree",
            0o160_000 => "commit",
            _ => "blob",
        }
    }
}

/// Entries by name, or by path once flattened.
pub type Entries = BTreeMap<String, Entry>;

pub struct Change {
    pub path: String,
    pub former_path: Option<String>,
    pub before: Option<Entry>,
    pub after: Option<Entry>,
    pub additions: usize,
    pub deletions: usize,
}

impl Store {
    fn read_as(&self, kind: ObjectType, oid: Oid) -> Option<Vec<u8>> {
        self.read(oid).filter(|(found, _)| *found == kind).map(|(_, data)| data)
    }

    pub fn blob(&self, oid: Oid) -> Option<Vec<u8>> {
        self.read_as(ObjectType::Blob, oid)
    }

    pub fn commit(&self, oid: Oid) -> Option<Commit> {
        let data = self.read_as(ObjectType::Commit, oid)?;
        let text = String::from_utf8_lossy(&data);
        let (head, message) = text.split_once("\n\n")?;
        let values = |key| head.lines().filter_map(move |line| line.strip_prefix(key));
        Some(Commit {
            tree: values("tree ").find_map(parse_oid)?,
            parents: values("parent ").filter_map(parse_oid).collect(),
            author: values("author ").find_map(Signature::parse)?,
            committer: values("committer ").find_map(Signature::parse)?,
            message: message.trim_end().to_owned(),
        })
    }

    pub fn write_commit(&mut self, commit: &Commit) -> Result<Oid, Error> {
        let Commit { tree, parents, author, committer, message } = commit;
        let parents: String = parents.iter().map(|parent| format!("parent {parent}\n")).collect();
        let (author, committer) = (author.line(), committer.line());
        let text =
            format!("tree {tree}\n{parents}author {author}\ncommitter {committer}\n\n{message}");
        self.write(ObjectType::Commit, text.as_bytes())
    }

    pub fn tree(&self, oid: Oid) -> Option<Entries> {
        let data = self.read_as(ObjectType::Tree, oid)?;
        let mut rest = data.as_slice();
        let mut entries = Entries::new();
        while let Some(end) = rest.iter().position(|&byte| byte == 0) {
            let head = String::from_utf8_lossy(rest.get(..end)?);
            let (mode, name) = head.split_once(' ')?;
            let oid = Oid::from_bytes(rest.get(end + 1..end + 21)?).ok()?;
            entries
                .insert(name.to_owned(), Entry { mode: u32::from_str_radix(mode, 8).ok()?, oid });
            rest = rest.get(end + 21..)?;
        }
        Some(entries)
    }

    /// Every file under a tree or a commit.
    pub fn files(&self, root: Oid) -> Entries {
        let mut files = Entries::new();
        let mut pending = vec![(String::new(), self.commit(root).map_or(root, |c| c.tree))];
        while let Some((prefix, tree)) = pending.pop() {
            for (name, entry) in self.tree(tree).unwrap_or_default() {
                if entry.mode == DIRECTORY {
                    pending.push((format!("{prefix}{name}/"), entry.oid));
                } else {
                    files.insert(format!("{prefix}{name}"), entry);
                }
            }
        }
        files
    }

    pub fn write_tree(&mut self, files: &Entries) -> Result<Oid, Error> {
        let mut here = Entries::new();
        let mut directories = BTreeMap::<&str, Entries>::new();
        for (path, entry) in files {
            match path.split_once('/') {
                Some((name, rest)) => {
                    directories.entry(name).or_default().insert(rest.into(), *entry)
                }
                None => here.insert(path.clone(), *entry),
            };
        }
        for (name, files) in directories {
            // Git sorts a directory as if its name ended in a slash.
            here.insert(
                format!("{name}/"),
                Entry { mode: DIRECTORY, oid: self.write_tree(&files)? },
            );
        }
        let mut data = Vec::new();
        for (name, entry) in here {
            data.extend(format!("{:o} {}\0", entry.mode, name.trim_end_matches('/')).bytes());
            data.extend(entry.oid.as_bytes());
        }
        self.write(ObjectType::Tree, &data)
    }

    pub fn entry(&self, commit: Oid, path: &str) -> Option<Entry> {
        let root = Entry { mode: DIRECTORY, oid: self.commit(commit)?.tree };
        let mut names = path.split('/').filter(|name| !name.is_empty());
        names.try_fold(root, |entry, name| self.tree(entry.oid)?.get(name).copied())
    }

    /// Where `tree` is under `root`, with a slash at the end unless it is the root.
    pub fn locate(&self, root: Oid, tree: Oid) -> Option<String> {
        if root == tree {
            return Some(String::new());
        }
        let mut directories =
            self.tree(root)?.into_iter().filter(|(_, entry)| entry.mode == DIRECTORY);
        directories
            .find_map(|(name, entry)| Some(format!("{name}/{}", self.locate(entry.oid, tree)?)))
    }

    /// A commit and its ancestors, parents before children.
    pub fn history(&self, tip: Oid) -> Vec<Oid> {
        let (mut order, mut seen) = (Vec::new(), BTreeSet::new());
        let mut pending = vec![(tip, false)];
        while let Some((oid, parents_done)) = pending.pop() {
            if parents_done {
                order.push(oid);
            } else if seen.insert(oid) {
                pending.push((oid, true));
                let parents = self.commit(oid).map(|commit| commit.parents).unwrap_or_default();
                pending.extend(parents.into_iter().rev().map(|parent| (parent, false)));
            }
        }
        order
    }

    pub fn descends_from(&self, tip: Oid, ancestor: Oid) -> bool {
        self.commit(tip).is_some_and(|commit| commit.parents.contains(&ancestor))
            || self.history(tip).contains(&ancestor)
    }

    /// The history of `head`, split into what `base` shares and what it lacks.
    fn split_history(&self, base: Oid, head: Oid) -> (Vec<Oid>, Vec<Oid>) {
        let known: BTreeSet<_> = self.history(base).into_iter().collect();
        self.history(head).into_iter().partition(|oid| known.contains(oid))
    }

    /// `base..head`, oldest first.
    pub fn ahead(&self, base: Oid, head: Oid) -> Vec<Oid> {
        self.split_history(base, head).1
    }

    pub fn merge_base(&self, base: Oid, head: Oid) -> Option<Oid> {
        self.split_history(base, head).0.pop()
    }

    /// `base...head`. A rename shows as a removal and an addition.
    fn changes(&self, base: Oid, head: Oid) -> Vec<Change> {
        let old = self.merge_base(base, head).map(|oid| self.files(oid)).unwrap_or_default();
        let new = self.files(head);
        let paths: BTreeSet<_> = old.keys().chain(new.keys()).collect();
        let content =
            |entry: Option<Entry>| entry.and_then(|e| self.blob(e.oid)).unwrap_or_default();
        let changed = paths.into_iter().filter(|path| old.get(*path) != new.get(*path));
        changed
            .map(|path| {
                let (before, after) = (old.get(path).copied(), new.get(path).copied());
                let (_, additions, deletions) =
                    Patch::from_buffers(&content(before), None, &content(after), None, None)
                        .and_then(|patch| patch.line_stats())
                        .unwrap_or_default();
                Change {
                    path: path.clone(),
                    former_path: None,
                    before,
                    after,
                    additions,
                    deletions,
                }
            })
            .collect()
    }

    /// `base...head` as a pull request lists it: a file that moved unchanged is one entry.
    pub fn changes_with_renames(&self, base: Oid, head: Oid) -> Vec<Change> {
        let (mut removed, mut changes): (Vec<_>, Vec<_>) =
            self.changes(base, head).into_iter().partition(|change| change.after.is_none());
        for added in changes.iter_mut().filter(|change| change.before.is_none()) {
            let blob = added.after.map(|entry| entry.oid);
            if let Some(at) = removed.iter().position(|old| old.before.map(|e| e.oid) == blob) {
                let old = removed.remove(at);
                (added.before, added.former_path, added.additions) =
                    (old.before, Some(old.path), 0);
            }
        }
        changes.extend(removed);
        changes.sort_by(|a, b| a.path.cmp(&b.path));
        changes
    }

    /// The tree after a three-way merge of commits, or `None` if they conflict.
    pub fn merge(&mut self, ancestor: Oid, ours: Oid, theirs: Oid) -> Result<Option<Oid>, Error> {
        let [Some(ancestor), Some(ours), Some(theirs)] =
            [ancestor, ours, theirs].map(|oid| self.commit(oid).map(|commit| commit.tree))
        else {
            return Ok(None);
        };
        if ancestor == ours {
            return Ok(Some(theirs));
        }
        // libgit2 merges only within a repository, which a store in memory is not.
        let scratch = Repository::from_odb(Odb::new()?)?;
        let odb = scratch.odb()?;
        odb.add_new_mempack_backend(1)?;
        let (mut pending, mut copied) = (vec![ancestor, ours, theirs], BTreeSet::new());
        while let Some(oid) = pending.pop() {
            let Some((kind, data)) = copied.insert(oid).then(|| self.read(oid)).flatten() else {
                continue;
            };
            odb.write(kind, &data)?;
            if kind == ObjectType::Tree {
                pending.extend(self.tree(oid).unwrap_or_default().values().map(|entry| entry.oid));
            }
        }
        let tree = |oid| scratch.find_tree(oid);
        let index = scratch.merge_trees(&tree(ancestor)?, &tree(ours)?, &tree(theirs)?, None)?;
        if index.has_conflicts() {
            return Ok(None);
        }
        let mut files = Entries::new();
        for entry in index.iter() {
            if !copied.contains(&entry.id) {
                self.write(ObjectType::Blob, odb.read(entry.id)?.data())?;
            }
            let path = String::from_utf8_lossy(&entry.path).into_owned();
            files.insert(path, Entry { mode: entry.mode, oid: entry.id });
        }
        self.write_tree(&files).map(Some)
    }
}
