//! The parts of a test's name, such as `tests.test_cart › test_total[2-3]`.

use crate::model::SCOPE;

/// How the names of Go's tests start. After a slash comes a subtest's.
const GO_PREFIXES: [&str; 3] = ["Test", "Example", "Fuzz"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TestName<'a> {
    /// Its file, module, class or suite.
    pub scope: &'a str,
    /// The function's name or the title, with any parameters.
    pub own: &'a str,
    /// The same without them.
    pub stem: &'a str,
}

impl<'a> TestName<'a> {
    pub fn parse(name: &'a str) -> Self {
        let last = name.rsplit(SCOPE).next().unwrap_or(name);
        let path = last.split(['[', '(']).next().unwrap_or(last).trim_end();
        let start = path.rfind("::").filter(|_| !path.contains(' ')).map_or(0, |at| at + 2);
        let (own, stem) = (last.get(start..).unwrap_or(last), path.get(start..).unwrap_or(path));
        let is_go = GO_PREFIXES.iter().any(|it| stem.starts_with(it)) && !stem.contains(' ');
        Self {
            scope: name.strip_suffix(own).unwrap_or_default(),
            own,
            stem: if is_go { stem.split('/').next().unwrap_or(stem) } else { stem },
        }
    }

    /// For a name that is made at run time: without the words that hold a digit.
    pub fn pattern(self) -> String {
        let words = self.stem.split(|c: char| !c.is_alphanumeric());
        let fixed =
            words.filter(|word| !word.is_empty() && !word.contains(|c: char| c.is_ascii_digit()));
        Vec::from_iter(fixed).join(" ")
    }
}

/// Whether `wanted` is the end of a test's name, however the two part their scopes. Without
/// parameters, it names the test with any.
pub fn is_called(name: &str, wanted: &str) -> bool {
    let segments = |name: &str| -> Vec<String> {
        let parts = name.split(SCOPE).flat_map(|it| it.split([':', '.', '/']));
        parts.map(str::trim).filter(|it| !matches!(*it, "" | "py")).map(str::to_owned).collect()
    };
    let (TestName { scope, stem, .. }, wanted) = (TestName::parse(name), segments(wanted));
    !wanted.is_empty()
        && [name, &format!("{scope}{stem}")].iter().any(|it| segments(it).ends_with(&wanted))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_runners_names_are_taken_apart() {
        for (name, own, stem) in [
            ("tests.test_a › test_b[x::y (1)]", "test_b[x::y (1)]", "test_b"),
            ("tests/test_a.py::TestA::test_b", "test_b", "test_b"),
            ("shop/cart › TestSum/two_items", "TestSum/two_items", "TestSum"),
            ("cart › adds a/b, as in C::add", "adds a/b, as in C::add", "adds a/b, as in C::add"),
            ("", "", ""),
        ] {
            let parsed = TestName::parse(name);
            assert_eq!((parsed.own, parsed.stem), (own, stem));
        }
    }

    #[test]
    fn a_test_is_called_by_the_end_of_its_name() {
        let name = "tests.test_a › test_b[1.5]";
        for wanted in [name, "test_b", "test_b[1.5]", "tests/test_a.py::test_b"] {
            assert!(is_called(name, wanted), "{wanted}");
        }
        for wanted in ["", "b", "test_a", "test_b[2]", "test_c.py::test_b"] {
            assert!(!is_called(name, wanted), "{wanted}");
        }
    }
}
