//! `start`, `submit` and `ask`: the short way through an issue, by hand and for an agent.

mod ask;
mod mcp;
mod mcp_clients;
mod start;
mod submit;
mod under_work;

use std::fs;
use std::ops::Deref;
use std::path::PathBuf;

use crate::support::*;
use crate::work::furnish;

/// A clone of a project with tests, and the person who works in it.
pub struct Checkout {
    world: World,
    pub dir: PathBuf,
    pub token: String,
}

impl Deref for Checkout {
    type Target = World;

    fn deref(&self) -> &World {
        &self.world
    }
}

impl Checkout {
    pub fn new(config: &str) -> Self {
        let world = World::new();
        furnish(&world, config);
        Self { dir: world.clone_into("clone"), token: world.user("writer").token(), world }
    }

    /// With issue 1 started.
    fn started(config: &str) -> Self {
        let checkout = Self::new(config);
        checkout.ready_issue();
        checkout.call("start").ok();
        checkout.advance(MINUTE);
        checkout
    }

    pub fn call(&self, line: &str) -> Call {
        self.baton(line).token(&self.token).within(&self.dir).env("OUT", self.world.dir.path())
    }

    pub fn commit(&self, path: &str, text: &str) -> String {
        fs::write(self.dir.join(path), text).unwrap();
        git(&self.dir, &["add", path]);
        git(&self.dir, &["commit", "--quiet", "--message", "Work on it"]);
        git(&self.dir, &["rev-parse", "HEAD"])
    }

    fn branch(&self) -> String {
        git(&self.dir, &["branch", "--show-current"])
    }

    fn pushed(&self) -> String {
        self.world.commit(BRANCH).sha
    }

    fn is_held(&self) -> bool {
        !self.status(1)["holder"].is_null()
    }
}

const BRANCH: &str = "ai/issue-1-add-search";
