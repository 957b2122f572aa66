//! `graphtap estimate`

use crate::command::graphtap;

#[test]
fn each_sampler_prints_a_record_of_its_own() {
    let args = ["estimate", "-", "--json", "--sampler", "exact", "--sampler", "profile"];
    let records = graphtap(&args, "a b\nb c\nc a\n").records();
    let samplers: Vec<_> = records.iter().map(|record| record["sampler"].as_str().unwrap()).collect();
    assert_eq!(samplers, ["exact", "profile"]);
    assert!(records.iter().all(|record| record["records"] == 3 && record["source"].is_null()));
}

#[test]
fn a_bad_line_is_an_error_with_its_place_and_cause() {
    let outcome = graphtap(&["estimate", "-"], "1 2\n2 3\n4\n");
    outcome.assert_fails(1, &["standard input, line 3", "no target", "--skip-bad-lines"]);
}
