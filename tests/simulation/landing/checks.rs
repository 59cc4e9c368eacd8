//! The project's one check, as CI and a lander's checkout run it.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use baton::config::CheckConfig;
use baton::engine::Tester;
use baton::error::Result;
use baton::model::{FailedCheck, Run, Tip};
use sandbox::CheckRun;
use tokio::sync::Notify;
use tokio::time::sleep;

use crate::world::World;

/// Nobody deletes a file, so what fails once fails for good.
pub fn passes(world: &World, commit: &str) -> bool {
    let has = |path| world.github.file(commit, path).is_some();
    !(has("broken") || has("left") && has("right"))
}

/// CI takes a moment to show that it has started.
pub fn start_ci(world: &Arc<World>, head: String) {
    let (world, delay, length) = (world.clone(), world.roll(0..4), world.pick(&[1, 5, 90]));
    tokio::spawn(async move {
        sleep(Duration::from_secs(delay)).await;
        world.github().set_check(&head, CheckRun::running("test"));
        sleep(Duration::from_secs(length)).await;
        finish_ci(&world, &head);
    });
}

pub fn finish_ci(world: &World, head: &str) {
    let conclusion = if passes(world, head) { "success" } else { "failure" };
    world.github().set_check(head, CheckRun::completed("test", conclusion));
    world.note("CI", format_args!("{conclusion} at {head:.7}"));
    if conclusion == "success" {
        let mut records = world.landing.lock();
        records.passed.insert(head.to_owned());
        records.green.insert(world.github.commit(head).tree);
    }
}

pub struct Checkout<'a> {
    pub world: &'a World,
    pub name: &'a str,
    /// Told when the whole process is to be suspended.
    pub suspend: &'a Notify,
    /// The two parents of each merge that it has made.
    pub merges: BTreeMap<String, (String, String)>,
}

impl Tester for Checkout<'_> {
    async fn fetch(&mut self, _: &[&str]) -> Result<()> {
        Ok(())
    }

    async fn combine(&mut self, onto: &str, head: &str) -> Result<Option<Tip>> {
        Ok(self.world.github().merge_locally(onto, head).map(|merge| {
            self.merges.insert(merge.sha.clone(), (onto.to_owned(), head.to_owned()));
            Tip { commit: merge.sha, tree: merge.tree }
        }))
    }

    async fn test(
        &mut self,
        commit: &str,
        place: &str,
        _: &[&CheckConfig],
    ) -> Result<Option<FailedCheck>> {
        let world = self.world;
        if *world.is_stormy.lock() {
            world.last_moment.notify_waiters();
            if world.roll(0..6) == 0 {
                self.suspend.notify_one();
            }
            // The longest needs its lease renewed.
            let length = world.pick(&[1, 1, 1, 1, 5, 5, 5, 20, 20, 20, 70, 330]);
            sleep(Duration::from_secs(length)).await;
        }
        let (has_passed, tree) = (passes(world, commit), |it: &str| world.github.commit(it).tree);
        world.note(self.name, format_args!("tests {place}: {has_passed}"));
        let mut records = world.landing.lock();
        records.run(self.name).tests += 1;
        if !has_passed {
            records.run(self.name).red.insert(tree(commit));
            return Ok(Some(FailedCheck { name: "test".to_owned(), output: "failed".to_owned() }));
        }
        records.green.insert(tree(commit));
        let steps = std::iter::successors(self.merges.get(commit), |it| self.merges.get(&it.0));
        records.run(self.name).tested.extend(steps.map(|(onto, head)| (tree(onto), head.clone())));
        Ok(None)
    }

    async fn prove(&mut self, _: &str, _: &str) -> Result<Run> {
        unreachable!("the config requires no proof")
    }
}
