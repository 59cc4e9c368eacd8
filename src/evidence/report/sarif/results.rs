//! Streams the results of a SARIF log.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::schema::SarifResult;

/// Hands each `runs[i].results[j]` of a document to a function, with `i`.
pub struct RunResults<'f> {
    each: &'f mut dyn FnMut(usize, SarifResult),
    level: Level,
    run: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Level {
    Log,
    Runs,
    Run,
    Results,
}

impl<'f> RunResults<'f> {
    pub fn new(each: &'f mut dyn FnMut(usize, SarifResult)) -> Self {
        Self { each, level: Level::Log, run: 0 }
    }

    fn at(&mut self, level: Level) -> RunResults<'_> {
        RunResults { each: self.each, level, run: self.run }
    }
}

impl<'de> DeserializeSeed<'de> for RunResults<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for RunResults<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SARIF runs and results")
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<(), A::Error> {
        while let Some(key) = map.next_key::<String>()? {
            match (self.level, key.as_str()) {
                (Level::Log, "runs") => map.next_value_seed(self.at(Level::Runs))?,
                (Level::Run, "results") => map.next_value_seed(self.at(Level::Results))?,
                _ => map.next_value().map(|IgnoredAny| ())?,
            }
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<(), A::Error> {
        if self.level == Level::Results {
            while let Some(result) = items.next_element()? {
                (self.each)(self.run, result);
            }
        } else {
            while items.next_element_seed(self.at(Level::Run))?.is_some() {
                self.run += 1;
            }
        }
        Ok(())
    }
}
