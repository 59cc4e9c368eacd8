//! Project boards.
//!
//! A token without the project scope fails any query that selects a project's field, so nothing
//! here shares a request with the rest of baton.

mod nodes;
mod write;

use futures_util::future::join;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::Client;
use super::documents;
use super::reply::{Page, Reply, ReplyError, unreadable};
use crate::config::{BoardConfig, BoardUrl};
use crate::error::{Error, Fault, Result};
use crate::model::{Actor, Board, BoardView, Card, Closure, IssueId, Time};
use nodes::{BoardNode, CardNode, Content, MoveNode};

/// The engine replaces the hint that this goes into: no line of `permissions:` opens a board.
const PERMISSION: &str = "projects";

const PAGE_SIZE: u32 = 100;

/// GitHub allows 50,000 cards.
const MOST_PAGES: u32 = 50_000;

pub struct BoardClient<'a> {
    pub client: &'a Client,
}

/// A card from the pages of a whole board.
pub struct ListedCard {
    pub issue: IssueId,
    pub card: Card,
    /// How the issue was closed, and when that or the card last changed.
    pub closed: Option<(Closure, Time)>,
}

/// Something on a board that the token may not see, such as another repository's issue.
fn is_hidden(error: &ReplyError) -> bool {
    let is_other_card = error.is_under("projectItems") && error.is_under("nodes");
    error.is_inaccessible()
        && (is_other_card || error.is_under("content") || error.is_under("timelineItems"))
}

impl BoardClient<'_> {
    pub async fn board(&self, url: &BoardUrl) -> Result<Board> {
        Ok(self.read_board(url, None).await?.0)
    }

    /// The board and the card of the issue with this key, in one round trip.
    pub async fn view(&self, config: &BoardConfig, issue: &str) -> Result<BoardView> {
        let moves = async { if config.drives { self.moves(issue).await } else { Ok(Vec::new()) } };
        let (opened, moves) = join(self.read_board(&config.url, Some(issue)), moves).await;
        let (board, cards) = opened?;
        let node = match cards {
            Some(cards) => {
                let cards = self.rest_of(cards, "MoreIssueCards", issue, "projectItems").await?;
                cards.into_iter().find(|card| card.project.id == board.key)
            }
            None => {
                let is_own = |content: &Content| content.id.as_deref() == Some(issue);
                self.search(&board, is_own, 1).await?.into_iter().next()
            }
        };
        let card = match node {
            Some(node) => Some(self.card(node, &board).await?),
            None => None,
        };
        let moves = moves?.into_iter().filter_map(|node| node.on(&board.key)).collect();
        Ok(BoardView { board, card, moves })
    }

    /// Every card whose issue is in the repository with this key.
    pub async fn cards(&self, board: &Board, repository: &str) -> Result<Vec<ListedCard>> {
        let is_own = |it: &Content| it.repository.as_ref().is_some_and(|own| own.id == repository);
        let mut listed = Vec::new();
        for mut node in self.search(board, is_own, usize::MAX).await? {
            let content = node.content.take().unwrap_or_default();
            let issue = content.number.and_then(|it| IssueId::read(&it.to_string()));
            let Some(issue) = issue else { continue };
            let closure = super::nodes::closure(content.state_reason.as_deref());
            let changed_at = content.closed_at.map(|at| at.max(node.updated_at.unwrap_or(at)));
            let closed = changed_at.map(|at| (closure, at));
            listed.push(ListedCard { issue, card: self.card(node, board).await?, closed });
        }
        Ok(listed)
    }

    /// Looks for cards from the board's side, and stops at the page where it has found `enough`.
    async fn search(
        &self,
        board: &Board,
        is_wanted: impl Fn(&Content) -> bool,
        enough: usize,
    ) -> Result<Vec<CardNode>> {
        let (mut found, mut after) = (Vec::new(), None);
        for _ in 0..MOST_PAGES {
            let variables = json!({ "id": board.key, "size": PAGE_SIZE, "after": after });
            let reply = self.query("Cards", variables).await?;
            let page: Page<CardNode> = reply.at("/node/items", PERMISSION)?;
            after = page.next();
            found
                .extend(page.into_nodes().filter(|it| it.content.as_ref().is_some_and(&is_wanted)));
            if found.len() >= enough || after.is_none() {
                return Ok(found);
            }
        }
        Err(unreadable("its pages never end"))
    }

    /// Also gives the issue's cards, unless this board's cannot be among them.
    async fn read_board(
        &self,
        url: &BoardUrl,
        issue: Option<&str>,
    ) -> Result<(Board, Option<Page<CardNode>>)> {
        let variables = json!({
            "login": url.owner.login(),
            "number": url.number,
            "issue": issue.unwrap_or_default(),
            "withCard": issue.is_some(),
        });
        let mut reply = self.query("Board", variables).await?;
        let is_missing =
            reply.ignore_errors(|error| error.is("NOT_FOUND") && !error.is_under("node"));
        let is_blind = reply.ignore_errors(|error| error.is("NOT_FOUND"));
        let denied = |message| Error::failed(message).fault(Fault::Denied);
        let missing =
            || denied("either its address is wrong, or the token lacks access to projects");
        if is_missing {
            return Err(missing());
        }
        let node: Option<BoardNode> = reply.at("/repositoryOwner/projectV2", PERMISSION)?;
        let node = node.ok_or_else(missing)?;
        if is_blind {
            return Err(denied("the token cannot read this repository's issues"));
        }
        let fields = self.rest_of(node.fields, "MoreBoardFields", &node.id, "fields").await?;
        let board = Board {
            key: node.id,
            fields: fields.into_iter().map(Into::into).collect(),
            viewer: Actor::from_login(&reply.at::<String>("/viewer/login", PERMISSION)?),
            viewer_can_write: node.viewer_can_update,
        };
        let cards: Option<_> = reply.at("/node/projectItems", PERMISSION)?;
        // GitHub leaves out the cards on another owner's board, and does not say so.
        let home: Option<String> = reply.at("/node/repository/nameWithOwner", PERMISSION)?;
        let owner = home.as_deref().and_then(|name| name.split('/').next()).unwrap_or_default();
        Ok((board, cards.filter(|_| owner.eq_ignore_ascii_case(url.owner.login()))))
    }

    async fn card(&self, node: CardNode, board: &Board) -> Result<Card> {
        let values =
            self.rest_of(node.field_values, "MoreCardValues", &node.id, "fieldValues").await?;
        let values = values.into_iter().filter_map(|value| value.read(&board.fields)).collect();
        Ok(Card { key: node.id, is_archived: node.is_archived, values })
    }

    async fn moves(&self, issue: &str) -> Result<Vec<MoveNode>> {
        let reply = self.query("CardMoves", json!({ "issue": issue })).await?;
        if reply.errors.iter().any(|error| error.unknown_name().is_some()) {
            return Err(Error::failed("this server does not say who moved a card")
                .hint("remove `drives` from the config"));
        }
        Ok(reply.at::<Page<MoveNode>>("/node/timelineItems", PERMISSION)?.into_nodes().collect())
    }

    async fn query(&self, name: &str, variables: Value) -> Result<Reply> {
        let document = |schema: &_| documents::query(name, schema);
        let mut reply = self.client.query(document, variables).await?;
        reply.ignore_errors(is_hidden);
        Ok(reply)
    }

    /// Completes a connection of the node `key`.
    async fn rest_of<T: DeserializeOwned>(
        &self,
        page: Page<T>,
        query: &str,
        key: &str,
        field: &str,
    ) -> Result<Vec<T>> {
        page.and_rest(async |after| {
            let reply = self.query(query, json!({ "id": key, "after": after })).await?;
            reply.at(&format!("/node/{field}"), PERMISSION)
        })
        .await
    }
}
