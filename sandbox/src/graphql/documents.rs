//! A schema, and the documents already validated against it.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use apollo_compiler::response::GraphQLError;
use apollo_compiler::schema::{ExtendedType, Implementers};
use apollo_compiler::validation::{Valid, WithErrors};
use apollo_compiler::{ExecutableDocument, Name, Schema};

use crate::log::Logged;

type Validated = Arc<Result<Valid<ExecutableDocument>, Vec<GraphQLError>>>;

/// Bounds the cache when a client writes its arguments into its documents.
const CACHED_DOCUMENTS: usize = 4096;

pub struct Api {
    pub schema: Valid<Schema>,
    pub(super) implementers: apollo_compiler::collections::HashMap<Name, Implementers>,
    documents: Mutex<HashMap<String, Validated>>,
}

impl Api {
    /// Panics on an invalid schema, which is compiled in.
    pub fn new(source: &str) -> Self {
        Self::without(source, &[])
    }

    /// The same, less fields given as `Type.field`.
    pub fn without(source: &str, fields: &[&str]) -> Self {
        let mut schema = Schema::parse(source, "schema.graphql")
            .unwrap_or_else(|invalid| panic!("{}", invalid.errors));
        for (parent, field) in fields.iter().filter_map(|field| field.split_once('.')) {
            if let Some(ExtendedType::Object(object)) = schema.types.get_mut(parent) {
                object.make_mut().fields.shift_remove(field);
            }
        }
        let schema = schema.validate().unwrap_or_else(|invalid| panic!("{}", invalid.errors));
        Self { implementers: schema.implementers_map(), schema, documents: Mutex::default() }
    }

    /// Errors are worded as graphql-js words them.
    pub fn document(&self, text: &str) -> Validated {
        let mut documents = self.documents.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(document) = documents.get(text) {
            return document.clone();
        }
        if documents.len() >= CACHED_DOCUMENTS {
            documents.clear();
        }
        let document = Arc::new(self.validate(text));
        documents.insert(text.to_owned(), document.clone());
        document
    }

    /// Fills in what the log says of a GraphQL request.
    pub fn describe(&self, entry: &mut Logged) {
        let body = entry.input.take();
        let query = body["query"].as_str().unwrap_or_default();
        let name = body["operationName"].as_str();
        let document = self.document(query);
        let operation = (*document).as_ref().ok().and_then(|valid| valid.operations.get(name).ok());
        let declared = operation.and_then(|operation| operation.name.as_deref());
        entry.operation = name.or(declared).map(str::to_owned);
        entry.is_write = operation.is_some_and(|operation| operation.is_mutation());
        entry.query = Some(query.to_owned());
        entry.input = body["variables"].clone();
    }

    /// In two steps, or an unknown field would also be reported as an empty selection.
    fn validate(&self, text: &str) -> Result<Valid<ExecutableDocument>, Vec<GraphQLError>> {
        let errors = |invalid: WithErrors<ExecutableDocument>| -> Vec<_> {
            invalid.errors.iter().map(|error| error.unstable_to_json_compat()).collect()
        };
        let parsed =
            ExecutableDocument::parse(&self.schema, text, "query.graphql").map_err(errors)?;
        parsed.validate(&self.schema).map_err(errors)
    }
}
