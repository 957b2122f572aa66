//! Lists that are written as text: `a;b`, `[1, 2]`, Python's `['a', 'b']`, PostgreSQL's `{a,b}` or R's `c(1, 2)`.
//!
//! A list without brackets is cut at `|`, or else at `;`, or else at commas. A table's first rows decide this
//! for the whole column, and there blanks will do too. Elsewhere blanks part only numbers, `#tags` and
//! `@names`.

use std::borrow::Cow;

use super::{
    cells::trim,
    looks::{check_plain, is_integer, is_missing},
};
use crate::printable::quoted;

/// What may stand between bare items. The later ones are the likelier to be part of a name, as in `Lee, A.; Ng, B.`
pub(super) const SEPARATORS: [u8; 3] = *b"|;,";

const BRACKETS: [[char; 2]; 3] = [['[', ']'], ['{', '}'], ['(', ')']];

/// Its items. `separator` is that of a list with no brackets, if it is known; a space stands for any blanks.
pub(super) fn split(text: &str, separator: Option<u8>) -> Result<Vec<Cow<'_, str>>, String> {
    let text = trim(text);
    if is_missing(text) || matches!(text, "set()" | "character(0)" | "integer(0)") {
        return Ok(Vec::new());
    }
    if is_cut(text) {
        return Err(format!(
            "the list {} has no closing bracket; in a table, put it in quotes",
            quoted(text)
        ));
    }
    let (mut rest, is_enclosed) = inside(text).map_or((text, false), |inside| (trim(inside), true));
    if is_enclosed && rest.starts_with(['[', '{', '(']) {
        return Err(format!(
            "the items of {} are no ids; in JSON, name their id as in /items/*/id",
            quoted(text)
        ));
    }
    let has = |byte: &u8| rest.as_bytes().contains(byte);
    let after_quote = || {
        let next = &rest[in_quotes(rest)?.1..];
        let mark = trim(next).bytes().next().filter(|mark| SEPARATORS.contains(mark));
        mark.or((next.is_empty() || next.starts_with(char::is_whitespace)).then_some(b' '))
    };
    let separator = match separator {
        Some(known) if !is_enclosed && known != b' ' => Some(known),
        _ if let Some(next) = after_quote() => Some(next),
        _ if is_enclosed => SEPARATORS.into_iter().rfind(has).or_else(|| between_words(rest)),
        blanks => SEPARATORS.into_iter().find(has).or(blanks).or_else(|| between_words(rest)),
    };
    let ends_item =
        |c: char| separator.is_some_and(|it| c == char::from(it) || (it == b' ' && c.is_whitespace()));
    let mut items = Vec::new();
    while !rest.is_empty() {
        let is_whole = |(_, len): &(Cow<str>, usize)| {
            [&rest[*len..], trim(&rest[*len..])].iter().any(|next| next.chars().next().is_none_or(ends_item))
        };
        let len = match in_quotes(rest).filter(is_whole) {
            Some((item, len)) => {
                items.extend(Some(item).filter(|item| !item.is_empty()));
                len
            }
            None => {
                let len = rest.find(ends_item).unwrap_or(rest.len());
                let item =
                    Some(trim(&rest[..len])).filter(|it| !(it.is_empty() || is_enclosed && is_missing(it)));
                items.extend(item.map(bare).transpose()?);
                len
            }
        };
        rest = rest[len..].trim_start_matches(|c: char| ends_item(c) || c.is_whitespace());
    }
    Ok(items)
}

/// An item with no quotes. Data frames turn the id `7` into `7.0`.
pub(super) fn bare(item: &str) -> Result<Cow<'_, str>, String> {
    check_plain((item, ""))?;
    Ok(item.strip_suffix(".0").filter(|whole| is_integer(whole)).unwrap_or(item).into())
}

/// Whether a list begins in the text, and doesn't end there.
pub(super) fn is_cut(text: &str) -> bool {
    BRACKETS.iter().any(|[open, close]| opened(text).starts_with(*open) && !text.contains(*close))
}

/// What the brackets around a list hold. Those of `{id};{id}` are around its items.
pub(super) fn inside(text: &str) -> Option<&str> {
    BRACKETS.iter().find_map(|&[open, close]| {
        let inside = opened(text).strip_prefix(open)?.strip_suffix(close)?;
        let closes_first = inside.find([open, close]).is_some_and(|at| inside[at..].starts_with(close));
        (!closes_first || in_quotes(trim(inside)).is_some()).then_some(inside)
    })
}

fn opened(text: &str) -> &str {
    if text.starts_with("c(") { &text[1..] } else { text }
}

/// Blanks part only what can't be the words of one name.
pub(super) fn between_words(text: &str) -> Option<u8> {
    text.split_whitespace().all(|word| is_integer(word) || word.starts_with(['#', '@'])).then_some(b' ')
}

/// The item in quotes that `text` begins with, and its length there.
fn in_quotes(text: &str) -> Option<(Cow<'_, str>, usize)> {
    let quote = text.bytes().next().filter(|first| b"\"'".contains(first))?;
    let mut is_escaped = false;
    let end = 1 + text.bytes().skip(1).position(|byte| {
        let ends = byte == quote && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        ends
    })?;
    let item = match &text[1..end] {
        item if !item.contains('\\') => item.into(),
        item => serde_json::from_str::<String>(&format!("\"{}\"", item.replace("\\'", "'")))
            .map_or(item.into(), Cow::Owned),
    };
    Some((item, end + 1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_read_as_each_tool_writes_it() {
        for (text, items) in [
            ("a;b;;c;", "a/b/c"),
            ("a | b|c", "a/b/c"),
            ("Lee, A.; Ng, B.", "Lee, A./Ng, B."),
            ("Ann Lee", "Ann Lee"),
            ("1 2  3", "1/2/3"),
            ("#a #b", "#a/#b"),
            ("NA,ZA", "NA/ZA"),
            ("'t Hooft,O'Neil", "'t Hooft/O'Neil"),
            ("[1, 2.0, null]", "1/2"),
            (r#"["a;b", "\u00e9\"", "c]"]"#, "a;b/é\"/c]"),
            (r#"['a', "O'Neil", 'x\'y', None]"#, "a/O'Neil/x'y"),
            ("['a b' 'c']", "a b/c"),
            ("[1 2\n 3]", "1/2/3"),
            ("[Ann Lee, Bo]", "Ann Lee/Bo"),
            (r#"{a,"b, c",NULL}"#, "a/b, c"),
            (r#"c("a", "b")"#, "a/b"),
            ("(1,)", "1"),
            ("{1-a};{2-b}", "{1-a}/{2-b}"),
            ("[bot];ann", "[bot]/ann"),
            ("[]", ""),
            ("NULL", ""),
        ] {
            assert_eq!(split(text, None).map(|items| items.join("/")).as_deref(), Ok(items), "{text}");
        }
        assert_eq!(split("Lee, A.", Some(b';')).unwrap(), ["Lee, A."]);
        assert_eq!(split("ann bo", Some(b' ')).unwrap(), ["ann", "bo"]);
        for text in ["[1, 2", "[[1, 2]]", r#"[{"id": 1}]"#, "a\0;b"] {
            assert!(split(text, None).is_err(), "{text}");
        }
    }
}
