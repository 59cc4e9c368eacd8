//! The `board` section.

use std::borrow::Cow;
use std::fmt;
use std::ops::Deref;

use indexmap::IndexMap;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use url::Url;

use super::LabelPattern;
use super::problem::Problem;
use super::states::unknown_state;
use crate::config::card_template::CardTemplate;
use crate::model::{Machine, same_label, segments};

/// One board, or a list of them.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Boards {
    all: Vec<BoardConfig>,
    /// Decides the path by which a fault is found in the file.
    is_list: bool,
}

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct BoardConfig {
    /// The board's address, such as `https://github.com/orgs/acme/projects/3`.
    pub url: BoardUrl,
    /// The field that follows the state.
    #[serde(default, deserialize_with = "super::or_default")]
    pub status: StatusConfig,
    /// Only issues with one of these labels go on this board.
    pub labels: Option<LabelPattern>,
    /// More fields by name, each with a value or a template.
    #[serde(default, deserialize_with = "super::or_default")]
    #[schemars(with = "Option<IndexMap<String, CardTemplate>>", skip_serializing)]
    pub fields: IndexMap<String, CardTemplate>,
    /// Whether a card that a person drags moves its issue.
    #[serde(default)]
    pub drives: bool,
}

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct StatusConfig {
    /// The name of a single-select field.
    pub field: String,
    /// The field's option for each state. GitHub's stock boards need none.
    #[serde(deserialize_with = "super::or_default")]
    pub options: IndexMap<String, String>,
}

impl Default for StatusConfig {
    fn default() -> Self {
        Self { field: "Status".to_owned(), options: IndexMap::new() }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
#[schemars(with = "String")]
pub struct BoardUrl {
    pub host: String,
    pub owner: BoardOwner,
    pub number: u32,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum BoardOwner {
    Org(String),
    User(String),
}

impl BoardOwner {
    pub fn login(&self) -> &str {
        let (Self::Org(login) | Self::User(login)) = self;
        login
    }
}

impl BoardUrl {
    /// The owner and the number, as in `acme/3`.
    pub fn name(&self) -> String {
        format!("{}/{}", self.owner.login(), self.number)
    }

    fn read(text: &str) -> Option<Self> {
        let scheme = if text.contains("://") { "" } else { "https://" };
        let url = Url::parse(&format!("{scheme}{text}")).ok()?;
        let [kind, login, "projects", number, ..] = segments(&url)[..] else { return None };
        let owner = match kind {
            "orgs" => BoardOwner::Org(login.to_owned()),
            "users" => BoardOwner::User(login.to_owned()),
            _ => return None,
        };
        let number = number.parse::<i32>().ok().filter(|number| *number > 0)?.unsigned_abs();
        Some(Self { host: url.host_str()?.to_owned(), owner, number })
    }
}

impl TryFrom<String> for BoardUrl {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Self::read(text.trim()).ok_or(
            "expected a board's address: `https://github.com/orgs/NAME/projects/NUMBER`, \
             or the same with `users`",
        )
    }
}

impl fmt::Display for BoardUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = match self.owner {
            BoardOwner::Org(_) => "orgs",
            BoardOwner::User(_) => "users",
        };
        write!(f, "https://{}/{kind}/{}/projects/{}", self.host, self.owner.login(), self.number)
    }
}

impl BoardConfig {
    /// Whether an issue with these labels goes on the board.
    pub fn takes(&self, labels: &[String]) -> bool {
        self.labels.as_ref().is_none_or(|wanted| labels.iter().any(|label| wanted.matches(label)))
    }

    /// A problem's path starts inside this board.
    fn check(&self, machine: &Machine, earlier: &[Self]) -> Result<(), Problem> {
        let StatusConfig { field, options } = &self.status;
        if earlier.iter().any(|other| same_label(&other.url.name(), &self.url.name())) {
            return Err(Problem::at(&["url"], "this board is listed twice")
                .hint("keep one entry; its `labels` can be a list"));
        }
        if let Some(name) = options.keys().find(|name| machine.named(name).is_none()) {
            return Err(unknown_state(&["status", "options", name], name, machine));
        }
        if let Some(name) = self.fields.keys().find(|name| same_label(name, field)) {
            return Err(Problem::at(&["fields", name], format!("`{name}` follows the state"))
                .hint("choose its options under `status.options`"));
        }
        if self.drives && !same_label(field, "Status") {
            return Err(Problem::at(&["drives"], format!("`{field}` cannot move issues"))
                .hint("GitHub says who moved a card only for the field `Status`"));
        }
        Ok(())
    }
}

impl Boards {
    pub(super) fn check(&self, machine: &Machine) -> Result<(), Problem> {
        self.iter().enumerate().try_for_each(|(index, board)| {
            board.check(machine, self.get(..index).unwrap_or_default()).map_err(|mut problem| {
                let place = self.is_list.then(|| index.to_string());
                problem.path.splice(..0, ["board".to_owned()].into_iter().chain(place));
                problem
            })
        })
    }
}

impl Deref for Boards {
    type Target = [BoardConfig];

    fn deref(&self) -> &[BoardConfig] {
        &self.all
    }
}

impl<'de> Deserialize<'de> for Boards {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self::default())
    }
}

/// Unlike an untagged enum, this keeps the line and the wording of a fault inside a board.
impl<'de> Visitor<'de> for Boards {
    type Value = Boards;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a board with its `url`, or a list of boards")
    }

    fn visit_map<A: MapAccess<'de>>(self, keys: A) -> Result<Boards, A::Error> {
        let board = BoardConfig::deserialize(MapAccessDeserializer::new(keys))?;
        Ok(Boards { all: vec![board], is_list: false })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, boards: A) -> Result<Boards, A::Error> {
        Ok(Boards { all: Vec::deserialize(SeqAccessDeserializer::new(boards))?, is_list: true })
    }
}

impl JsonSchema for Boards {
    fn schema_name() -> Cow<'static, str> {
        "Boards".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let board = generator.subschema_for::<BoardConfig>();
        json_schema!({ "anyOf": [board, { "type": "array", "items": board }, { "type": "null" }] })
    }
}
