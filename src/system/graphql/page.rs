//! Connections, a page at a time.

use serde::Deserialize;

use crate::error::{Error, Result};

/// A bound on a server whose pages never end.
const MOST_PAGES: usize = 10_000;

/// One page of a connection. Nodes that the token may not see arrive as null.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Page<T> {
    nodes: Option<Vec<Option<T>>>,
    #[serde(default)]
    page_info: PageInfo,
}

#[derive(Debug, Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct PageInfo {
    has_next_page: bool,
    end_cursor: Option<String>,
}

impl<T> Default for Page<T> {
    fn default() -> Self {
        Self { nodes: None, page_info: PageInfo::default() }
    }
}

impl<T> Page<T> {
    /// The cursor of the next page, if there is one.
    pub fn next(&self) -> Option<String> {
        self.page_info.end_cursor.clone().filter(|_| self.page_info.has_next_page)
    }

    pub fn into_nodes(self) -> impl Iterator<Item = T> {
        self.nodes.into_iter().flatten().flatten()
    }

    /// The nodes of every page. `fetch` gets the first, or the one after a cursor.
    pub async fn all<F>(fetch: impl Fn(Option<String>) -> F) -> Result<Vec<T>>
    where
        F: Future<Output = Result<Self>>,
    {
        fetch(None).await?.and_rest(|after| fetch(Some(after))).await
    }

    /// The nodes of this page and of all that follow it. `fetch` gets the page after a cursor.
    ///
    /// It is no `AsyncFn`, since the compiler cannot tell that the future of one is `Send`.
    pub async fn and_rest<F>(mut self, fetch: impl Fn(String) -> F) -> Result<Vec<T>>
    where
        F: Future<Output = Result<Self>>,
    {
        let mut nodes = Vec::new();
        for _ in 0..MOST_PAGES {
            let next = self.next();
            nodes.extend(self.into_nodes());
            let Some(after) = next else { return Ok(nodes) };
            self = fetch(after).await?;
        }
        Err(Error::failed("the server's pages never end").hint("check the API URL and the proxy"))
    }
}
