//! GraphQL takes labels by id, so the ids that pass by are kept.

use std::collections::HashMap;

use super::nodes::LabelNode;
use super::reply::Page;

#[derive(Default)]
pub struct LabelCache {
    ids: HashMap<String, String>,
    /// The first page held them all, so any other name is missing.
    is_complete: bool,
}

impl LabelCache {
    pub fn start(&mut self, page: Page<LabelNode>) {
        self.is_complete = page.next().is_none();
        page.into_nodes().for_each(|label| self.learn(&label));
    }

    pub fn learn(&mut self, label: &LabelNode) {
        self.ids.insert(label.name.to_lowercase(), label.id.clone());
    }

    /// The label's id, or that it has none. None if only GitHub can say.
    pub fn get(&self, name: &str) -> Option<Option<String>> {
        let id = self.ids.get(&name.to_lowercase()).cloned();
        (id.is_some() || self.is_complete).then_some(id)
    }

    pub fn forget_all(&mut self) {
        *self = Self::default();
    }
}
