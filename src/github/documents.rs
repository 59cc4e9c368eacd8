//! Every GraphQL document that baton sends to GitHub.

use std::collections::BTreeSet;

use serde_json::{Map, Value};

use crate::system::graphql::Library;

/// A line that ends in `# needs a b` is left out for an Enterprise Server that lacks `a` or `b`.
/// With `!a`, the line stands in for `a`, and is sent only to a server that lacks it.
const LIBRARY: Library = Library(&[
    include_str!("graphql/boards.graphql"),
    include_str!("graphql/brief.graphql"),
    include_str!("graphql/issues.graphql"),
    include_str!("graphql/pulls.graphql"),
    include_str!("graphql/relations.graphql"),
    include_str!("graphql/repository.graphql"),
]);

/// What is known of the server's schema. The default has everything.
#[derive(Debug, Default)]
pub struct Schema {
    /// Names of fields, types and arguments.
    pub(super) lacks: BTreeSet<String>,
}

fn needs(line: &str) -> impl Iterator<Item = &str> {
    line.split_once("# needs ").into_iter().flat_map(|(_, names)| names.split(' '))
}

/// A document that only reads, and so can be sent without a writer. Only this file makes one.
#[derive(Clone, PartialEq)]
pub struct Query(String);

impl Query {
    pub fn text(&self) -> &str {
        &self.0
    }
}

/// The query of this name, with the fragments that it uses.
pub fn query(name: &str, schema: &Schema) -> Query {
    Query(with_fragments(LIBRARY.query(name), schema))
}

/// Its result is the card.
pub fn add_card(schema: &Schema) -> String {
    with_fragments(LIBRARY.mutation("AddCard"), schema)
}

/// Reads `count` lock commits, given as `$c0`, `$c1` and so on.
pub fn lock_commits(count: usize) -> Query {
    let variables: String = (0..count).map(|n| format!(", $c{n}: GitObjectID!")).collect();
    let fields: String =
        (0..count).map(|n| format!(" c{n}: object(oid: $c{n}) {{ ...LockCommit }}")).collect();
    let operation = format!(
        "query Locks($owner: String!, $name: String!{variables}) {{ repository(owner: $owner, name: $name) {{{fields} }} }}"
    );
    Query(with_fragments(&operation, &Schema::default()))
}

/// Reads `count` issues or pull requests, each given as an owner `$o0`, a name `$r0` and a number `$n0`.
pub fn related(count: usize, schema: &Schema) -> Query {
    let variables: Vec<_> =
        (0..count).map(|n| format!("$o{n}: String!, $r{n}: String!, $n{n}: Int!")).collect();
    let fields = (0..count).map(|n| {
        format!(" i{n}: repository(owner: $o{n}, name: $r{n}) {{ found: issueOrPullRequest(number: $n{n}) {{ ...RelatedFields }} }}")
    });
    let fields: String = fields.collect();
    Query(with_fragments(&format!("query Related({}) {{{fields} }}", variables.join(", ")), schema))
}

/// Reads whatever has each of these numbers, under the aliases `n12` and so on.
pub fn numbered(numbers: std::ops::Range<u64>) -> Query {
    let fields = numbers.map(|n| {
        format!(" n{n}: issueOrPullRequest(number: {n}) {{ __typename ... on Issue {{ number url body createdAt }} }}")
    });
    let fields: String = fields.collect();
    Query(format!(
        "query Numbered($owner: String!, $name: String!) {{ repository(owner: $owner, name: $name) {{{fields} }} }}"
    ))
}

/// Reads the state of each of these pull requests, under the aliases `n12` and so on.
pub fn pull_states(numbers: &BTreeSet<u64>) -> Query {
    let fields = numbers.iter().map(|n| format!(" n{n}: pullRequest(number: {n}) {{ state }}"));
    let fields: String = fields.collect();
    Query(format!(
        "query PullStates($owner: String!, $name: String!) {{ repository(owner: $owner, name: $name) {{{fields} }} }}"
    ))
}

fn with_fragments(operation: &str, schema: &Schema) -> String {
    let is_met = |need: &str| match need.strip_prefix('!') {
        Some(name) => schema.lacks.contains(name),
        None => !schema.lacks.contains(need),
    };
    LIBRARY.complete(operation, |line| needs(line).all(is_met))
}

macro_rules! mutations {
    ($($name:ident = $github:literal,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Mutation { $($name),* }

        impl Mutation {
            const ALL: &[Self] = &[$(Self::$name),*];

            fn name(self) -> &'static str {
                match self { $(Self::$name => $github),* }
            }
        }
    };
}

// Each with the name of its input type on GitHub, less `Input`.
mutations![
    AddAssigneesToAssignable = "AddAssigneesToAssignable",
    AddBlockedBy = "AddBlockedBy",
    AddComment = "AddComment",
    AddLabelsToLabelable = "AddLabelsToLabelable",
    AddSubIssue = "AddSubIssue",
    ClearProjectV2ItemFieldValue = "ClearProjectV2ItemFieldValue",
    CloseIssue = "CloseIssue",
    CreateIssue = "CreateIssue",
    DeleteIssueComment = "DeleteIssueComment",
    EnqueuePullRequest = "EnqueuePullRequest",
    MarkPullRequestReadyForReview = "MarkPullRequestReadyForReview",
    MergePullRequest = "MergePullRequest",
    RemoveAssigneesFromAssignable = "RemoveAssigneesFromAssignable",
    RemoveBlockedBy = "RemoveBlockedBy",
    RemoveLabelsFromLabelable = "RemoveLabelsFromLabelable",
    RemoveSubIssue = "RemoveSubIssue",
    SetIssueFieldValue = "SetIssueFieldValue",
    UpdateIssue = "UpdateIssue",
    UpdateIssueComment = "UpdateIssueComment",
    UpdateProjectV2ItemFieldValue = "UpdateProjectV2ItemFieldValue",
    UpdatePullRequest = "UpdatePullRequest",
    UpdatePullRequestBranch = "UpdatePullRequestBranch",
    UpdateRefs = "UpdateRefs",
];

/// One document that makes the calls in order, under the aliases `m0`, `m1` and so on.
pub fn mutation(calls: Vec<(Mutation, Value)>) -> (String, Value) {
    let (mut declared, mut fields, mut variables) = (Vec::new(), String::new(), Map::new());
    for (n, (mutation, input)) in calls.into_iter().enumerate() {
        let name = mutation.name();
        let (first, rest) = name.split_at_checked(1).unwrap_or_default();
        declared.push(format!("$m{n}: {name}Input!"));
        let result = match mutation {
            Mutation::CreateIssue => "issue { number url body }",
            _ => "clientMutationId",
        };
        fields += &format!(" m{n}: {}{rest}(input: $m{n}) {{ {result} }}", first.to_lowercase());
        variables.insert(format!("m{n}"), input);
    }
    (format!("mutation Write({}) {{{fields} }}", declared.join(", ")), variables.into())
}

/// A sample of each kind, for checking against GitHub's schema.
pub fn all() -> Vec<String> {
    let lines = LIBRARY.0.iter().flat_map(|file| file.lines());
    let newer: BTreeSet<_> =
        lines.flat_map(needs).map(|need| need.trim_start_matches('!').to_owned()).collect();
    let each_alone = newer.iter().map(|name| BTreeSet::from([name.clone()]));
    let (mutations, _) =
        mutation(Mutation::ALL.iter().map(|mutation| (*mutation, Value::Null)).collect());
    let mut documents = BTreeSet::from([lock_commits(2).0, numbered(1..3).0, mutations]);
    documents.insert(pull_states(&[1, 2].into()).0);
    for lacks in each_alone.chain([BTreeSet::new(), newer.clone()]) {
        let schema = Schema { lacks };
        documents.extend(LIBRARY.queries().map(|text| with_fragments(text, &schema)));
        documents.insert(related(2, &schema).0);
    }
    documents.into_iter().collect()
}
