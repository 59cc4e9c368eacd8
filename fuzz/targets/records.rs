//! Any text as a stored record: what is read can be written and read again, and a newer version
//! is always refused.
#![no_main]

use std::fmt::Debug;

use baton::markdown::comment::status;
use baton::markdown::keywords;
use baton::markdown::record;
use baton::markdown::section;
use baton::model::stored::{self, Unreadable};
use baton::model::{ClaimRecord, Run, SectionRecord, StatusRecord};
use serde::Serialize;
use serde::de::DeserializeOwned;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(record) = ClaimRecord::from_message(&format!("subject\n{text}")) {
        let message = record.to_message();
        assert!(!message.contains(['#', '@']), "{message}");
        assert_eq!(keywords::closed_by_commit(&message), [], "{message}");
        assert_eq!(ClaimRecord::from_message(&message), Ok(record));
    }
    survives_hiding::<StatusRecord>(text);
    survives_hiding::<SectionRecord>(text);

    if let Ok(run) = serde_json::from_str::<Run>(text) {
        let verdict = |run: &Run| baton::rules::evidence::verdict::of_results(&run.results).verdict;
        assert_eq!(verdict(&run.compact()), verdict(&run));
    }
    if let Ok(record) = status::record(text) {
        assert!(record.version <= baton::model::STATUS_VERSION);
    }
    if let Ok(record) = section::record(text) {
        assert!(record.version <= baton::model::STATUS_VERSION);
    }
});

fn survives_hiding<T: Serialize + DeserializeOwned + PartialEq + Debug>(json: &str) {
    let Ok(record) = stored::decode::<T>(json, 1) else { return };
    let comment = format!("{json}\n{}", record::hide(&record));
    assert_eq!(record::reveal::<T>(&comment, 1).as_ref(), Ok(&record));

    let mut newer = serde_json::to_value(&record).unwrap();
    newer["version"] = 2.into();
    assert_eq!(record::reveal::<T>(&record::hide(&newer), 1), Err(Unreadable::Newer(2)));
}
