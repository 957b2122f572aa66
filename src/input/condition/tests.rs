use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::{Condition, Field};
use crate::input::{
    document::{Document, Kind},
    json,
};

const PAYMENT: &str = r#"{"status": "settled", "amount": 120.5, "cents": 150, "fee": "9", "limit": "10.00",
    "test": false, "gone": null, "id": 18446744073709551615, "empty": "", "flag": "true", "none": [],
    "at": "2024-03-01T12:00:00Z", "seconds": 1709294400, "first name": "Zoë", "tags": ["a", "b"],
    "user": {"id": 7, "home town": "Oslo"}, "items": [{"price": 5, "parts": [1, 5]}, {"price": "free"}]}"#;

fn on_document(text: &str, document: &Document) -> Result<bool, String> {
    let condition = Condition::parse("where", text)?;
    let root = document.roots().next().unwrap();
    condition.test(|index| root.follow(&condition.fields()[index]).map_or(Field::Missing, Field::Value))
}

fn document(json: &str) -> Document {
    let mut document = Document::default();
    json::JsonParser::default().parse(json.as_bytes(), &mut document).unwrap();
    document
}

fn on_payment(text: &str) -> Result<bool, String> {
    on_document(text, &document(PAYMENT))
}

/// The cells are named `a` and `b`.
fn on_cells(text: &str, cells: &[&str]) -> Result<bool, String> {
    let condition = Condition::parse("where", text)?;
    condition.test(|index| Field::Cell(cells[usize::from(condition.fields()[index] == ["b"])]))
}

#[track_caller]
fn assert_all(expected: bool, conditions: &[&str]) {
    for text in conditions {
        assert_eq!(on_payment(text), Ok(expected), "{text}");
    }
}

#[test]
fn operators_and_functions_work_as_in_cel() {
    assert_all(
        true,
        &[
            r#"status == "settled" && amount >= 100"#,
            "status != 'failed' && !test && (cents < 0 || cents <= 150) && cents > -1",
            r#"status in ["sent", "settled"] && "b" in tags && "id" in user && 7 in [cents, user.id]"#,
            r#"user["home town"] == "Oslo" && user.`home town` == "Oslo" && _["first name"] == "Zoë""#,
            "items[0].parts[1] == 5 && (test ? 1 : 2) == 2 && (!test ? status : 0) == 'settled'",
            "amount * 2 - 1 == 240 && cents % 100 + 1 == 51 && -amount < 0 && 7 / 2 == 3",
            r#"size(tags) == 2 && user.size() == 2 && size(_["first name"]) == 3 && none == [] && tags != []"#,
            r#"status.startsWith("set") && status.endsWith("led") && status.contains("ttl")"#,
            r#"status.matches("^s.t+") && at.matches(r"\d{4}-")"#,
            r#"int(amount) == 120 && double(fee) == 9.0 && string(user.id) == "7" && bool(flag) && uint("3") == 3u"#,
            "tags.exists(t, t == 'b') && tags.all(t, size(t) == 1) && user.exists(name, name == 'id')",
            "items.exists(i, i.parts.exists(p, p == i.price)) && ['x', 'se'].exists(p, status.startsWith(p))",
            "status < 'settlee' // a comment\n && true",
        ],
    );
    assert_all(
        false,
        &[
            "status == 'Settled'",
            "amount > 120.5",
            "test",
            "status in []",
            "'c' in tags",
            "status in ['sent', 3]",
            "status.startsWith('led') || status.endsWith('set') || status.contains('x') || status.matches('^e')",
            "tags.all(t, t == 'a')",
            "none.exists(x, true)",
        ],
    );
}

#[test]
fn numbers_compare_by_value_however_they_are_written() {
    assert_all(
        true,
        &[
            "cents == 150.0 && fee == 9 && limit == 10 && limit > 9.5 && user.id == '7' && fee in [8, 9]",
            "fee < limit && fee + limit == 19",
            "fee > '10'",
            "id == 18446744073709551615u && id != 18446744073709551614u && id < 18446744073709551616.0",
            "cents / 100 == 1.5 && int(cents) / 100 == 1",
        ],
    );
}

#[test]
fn a_missing_field_is_null() {
    for name in ["gone", "absent", "user.absent", "absent.id", "tags[9]"] {
        for text in ["X == null", "X != 1", "X != ''", "!X", "!has(X)", "X in [1, null]", "X.all(x, false)"] {
            assert_all(true, &[&text.replace('X', name)]);
        }
        for text in [
            "X != null",
            "X < 1 || X >= 1 || X <= null",
            "X + 1 > 0",
            "X == false",
            "size(X) >= 0",
            "X.startsWith('') || X.matches('')",
            "1 in X || X in [1]",
            "timestamp(X) < timestamp('2030-01-01')",
        ] {
            assert_all(false, &[&text.replace('X', name)]);
        }
    }
    assert_all(true, &["has(status) && has(user.id) && has(test) && empty != null && user != null"]);
}

#[test]
fn a_wrong_type_is_an_error_that_names_the_field_and_the_types() {
    for (text, expected) in [
        ("status > 100", r#"can't compare status (a string, "settled") with an integer, 100"#),
        ("user.id != 'x'", r#"can't compare user.id (an integer, 7) with a string, "x""#),
        ("flag == true", r#"can't compare flag (a string, "true") with a boolean, true"#),
        ("tags == 'a'", r#"can't compare tags (an array) with a string, "a""#),
        ("cents in ['a', null]", r#"can't compare cents (an integer, 150) with a string, "a""#),
        ("1 in tags", r#"can't compare an integer, 1 with a string, "a" in tags"#),
        ("fee < status", r#"can't compare fee (a string, "9") with status (a string, "settled")"#),
        ("cents", "needs true or false, not cents (an integer, 150)"),
        ("cents.startsWith('1')", "needs a string, not cents (an integer, 150)"),
        ("'s' in status", r#"needs an array or an object, not status (a string, "settled")"#),
        ("int(status) > 0", r#"needs a number, not status (a string, "settled")"#),
        ("items.all(i, i.price > 0)", r#"can't compare i.price (a string, "free") with an integer, 0"#),
        ("cents / 0 > 1", "can't divide cents (an integer, 150) by an integer, 0"),
    ] {
        assert_eq!(on_payment(text), Err(format!("where {expected}")), "{text}");
    }
    assert!(on_payment("id * id * id > 0").unwrap_err().contains("overflows"));
}

#[test]
fn a_term_that_decides_outweighs_an_error_on_either_side() {
    assert_all(true, &["status > 1 || !test", "!test || status > 1", "items.exists(i, i.price == 5)"]);
    assert_all(false, &["status > 1 && test", "test && status > 1", "items.all(i, i.price > 9)"]);
    for text in ["status > 1 || test", "test || status > 1", "status > 1 && !test", "!(status > 1)"] {
        assert!(on_payment(text).is_err(), "{text}");
    }
}

#[test]
fn times_compare_in_any_spelling() {
    assert_all(
        true,
        &[
            "at == timestamp('2024-03-01T13:00:00+01:00') && seconds == timestamp(at)",
            "timestamp(seconds) > '2024-03-01' && int(timestamp(at)) == seconds",
            "timestamp(at) - timestamp('2024-03-01') == duration('12h')",
            "at + duration('1h30m') == timestamp('2024-03-01 13:30:00') && at - duration('1ms') < seconds",
        ],
    );
    let mut typed = Document::default();
    let fill = |typed: &mut Document| {
        typed.name("at");
        typed.display(Kind::Instant, 86_400_000)
    };
    typed.container(Kind::Object, fill).unwrap();
    for text in ["at == timestamp('1970-01-02')", "at < '1970-01-03'", "at == 86400"] {
        assert_eq!(on_document(text, &typed), Ok(true), "{text}");
    }
    assert!(on_document("at > 'soon'", &typed).unwrap_err().contains("at (a time)"));
}

#[test]
fn a_cell_takes_the_type_of_what_it_is_compared_with() {
    for (text, cells, expected) in [
        ("a == -1 && a < 0 && a == '-1'", &["-1"][..], true),
        ("a == 7 && a != '7'", &["007"], true),
        ("a && a == true && !b && b == false", &["TRUE", "0"], true),
        ("a < b", &["9", "10"], true),
        ("a < b", &["ann", "bob"], true),
        ("a == b", &["1.0", "1"], true),
        ("a == b", &["1", "x"], false),
        ("a == null && a == '' && !has(a) && a != 0 && !a && size(a) == 0", &[""], true),
        ("a < 1 || a >= 1 || a < 'z' || a == false", &[""], false),
        ("a >= timestamp('2024-01-01')", &["2024-03-01 12:00:00"], true),
    ] {
        assert_eq!(on_cells(text, cells), Ok(expected), "{text} on {cells:?}");
    }
    for (text, cell) in [("a > 1", "NA"), ("a > 1", "nan"), ("a == true", "2")] {
        assert!(on_cells(text, &[cell]).unwrap_err().contains(cell), "{text}");
    }
}

#[test]
fn each_field_is_listed_once() {
    let text = r#"a.b > 1 && a["b"] < 9 && _["c d"][0] == _2 && e.exists(x, x.y == f) && has(x)"#;
    let expected: [&[&str]; 6] = [&["a", "b"], &["c d", "0"], &["_2"], &["e"], &["f"], &["x"]];
    assert_eq!(Condition::parse("where", text).unwrap().fields(), expected);
}

#[test]
fn a_bad_condition_is_refused_with_its_place_and_a_remedy() {
    assert_eq!(
        Condition::parse("input.where", r#"status = "settled""#).unwrap_err(),
        r#"input.where can't be read at character 8, `= "settled"`: write == to compare"#
    );
    let mut wrong = Vec::new();
    for (text, place, remedy) in [
        ("a == 1 and b == 2", "character 8,", "&&"),
        ("a == && 1", "character 6,", "a value is missing"),
        ("a == 1 OR b == 2", "character 8,", "||"),
        ("a == 'éé' &&\n b == 'é' & c", "character 24,", "&&"),
        ("a == 'éé' && lower(b)", "character 14,", "lower() is not supported"),
        ("a == 'éé' && namespace == 1", "character 14,", r#"_["namespace"]"#),
        ("not a", "character 5,", "write !"),
        ("a <> 1", "character 4,", "!="),
        ("a is null", "character 3,", "== null"),
        ("a in (1, 2)", "character 8,", "[1, 2]"),
        ("/a/b == 1", "character 1,", "user.id"),
        ("first name == 1", "character 7,", r#"_["first name"]"#),
        ("größe > 1", "character 3,", r#"_["first name"]"#),
        ("a == True", "character 6,", "write true"),
        ("a == 'x", "character 6,", "closing quote"),
        ("a >", "its end", "missing"),
        ("(a > 1", "its end", "bracket"),
        ("1 < a < 9", "character 9,", "don't chain"),
        ("a + 1", "character 3,", "neither true nor false"),
        ("a.map(x, x) == b", "character 3,", "map() is not supported"),
        ("a.contains()", "character 3,", "number of arguments"),
        ("a + 'x' == b", "character 5,", "joining strings"),
        ("a[b] == 1", "character 3,", "an index"),
        ("a == {'b': 1}", "character 6,", "maps"),
        ("a.matches('(')", "character 11,", "in this pattern"),
        ("a > timestamp('soon')", "character 5,", "needs a time"),
        ("a > 99999999999999999999", "character 5,", "invalid int"),
        (" ", "read:", "empty"),
    ] {
        let error = Condition::parse("where", text).unwrap_err();
        if !(error.contains(place) && error.contains(remedy)) {
            wrong.push(format!("{text}: {error}"));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn depth_length_and_work_are_bounded() {
    for (open, close) in [
        ("(", ")"),
        ("[", "]"),
        ("!(", ")"),
        ("int(", ")"),
        ("a?a:", ""),
        ("a[", "]"),
        ("{1:", "}"),
        ("", "+a"),
        ("", ".a"),
        ("", "==a"),
        ("(", ""),
    ] {
        let error = on_payment(&format!("{}a{}", open.repeat(3000), close.repeat(3000))).unwrap_err();
        assert!(error.contains("nested more than"), "{open} {close}: {error}");
    }
    assert_eq!(on_payment(&format!("{}test{}", "!(".repeat(25), ")".repeat(25))), Ok(true));
    assert_eq!(on_payment(&format!("{}!test", "test || ".repeat(500))), Ok(true));
    assert!(on_payment(&"a".repeat(100_000)).unwrap_err().contains("longer than"));

    let wide = document(&format!(r#"{{"a": [{}0]}}"#, "0,".repeat(100_000)));
    assert!(on_document("a.all(x, a.all(y, true))", &wide).unwrap_err().contains("the limit"));
}

#[test]
fn no_run_of_tokens_makes_the_parser_or_the_evaluator_panic() {
    let tokens: Vec<_> =
        r#"status amount id tags user _ . , ( ) [ ] { } ? : ! - + * / % == < in && || = 0 1.5
        0x 1u 1e999 'a' "é" é 😀 ' " ''' \ '\u12' '\ud800' '\400' b'a' r'\' ` `a` null true if has( size( int(
        timestamp( duration( string( .exists(x, x .matches( // .? "#
            .split_whitespace()
            .chain([" ", "\n", "\0"])
            .collect();
    let (mut random, payment) = (Xoshiro256PlusPlus::seed_from_u64(1), document(PAYMENT));
    for _ in 0..2000 {
        let mut text = ["", "cents > ", "tags.all(x, "][random.random_range(0..3)].to_owned();
        text.extend((0..random.random_range(1..7)).map(|_| tokens[random.random_range(0..tokens.len())]));
        if let Err(error) = on_document(&text, &payment) {
            assert!(!error.contains("the parser failed") && !error.contains('\n'), "{text:?}: {error}");
        }
    }
}
