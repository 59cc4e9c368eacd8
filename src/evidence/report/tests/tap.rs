use super::*;

pub const NESTED: &str = "TAP version 14
# Subtest: cart
    ok 1 - adds
    # Subtest: total
        not ok 1 - rounds
        1..1
    not ok 2 - total
    1..2
not ok 1 - cart
  ---
  type: 'suite'
  ...
1..1
";

#[test]
fn a_subtest_names_the_failure_and_its_top_level_point_counts() {
    let results = read(NESTED);
    assert_eq!(counts(&results), [0, 1, 0, 0, 0]);
    assert_eq!(cases(&results), [("cart › total › rounds", "")]);
}
