//! Ids and labels, written so that another program reads them as text.

use std::borrow::Cow;

/// An id as one word that no reader splits or takes for a comment. Different ids stay different.
pub(super) fn word(id: &str) -> Cow<'_, str> {
    let breaks = |c: char| c.is_whitespace() || c.is_control() || c == '#' || c == '\u{feff}';
    if id.is_empty() {
        "\\x".into()
    } else if id.contains(breaks) || id.starts_with('%') || id.contains("\\x") {
        escape(id, |c| breaks(c) || "%,;|\"\\".contains(c)).into()
    } else {
        id.into()
    }
}

/// Writes each byte of the chosen characters as `\xNN`.
pub(super) fn escape(id: &str, chosen: impl Fn(char) -> bool) -> String {
    let mut text = String::new();
    for c in id.chars() {
        if chosen(c) {
            text.extend(c.encode_utf8(&mut [0; 4]).bytes().map(|byte| format!("\\x{byte:02x}")));
        } else {
            text.push(c);
        }
    }
    text
}

/// Text that an XML parser gives back unchanged, from an attribute or an element.
pub(super) fn xml_text(text: &str) -> String {
    let mut xml = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' | '<' | '>' | '"' | '\t' | '\n' | '\r' => xml += &format!("&#{};", u32::from(c)),
            _ => xml.push(c),
        }
    }
    xml
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_ids_that_would_break_a_line_are_changed() {
        for id in ["007", "a,b", "東京", "DOMAIN\\user", "50%", "<&>"] {
            assert_eq!(word(id), id);
        }
        let changed = ["a b", "a\\x20b", "#tag", "%1", "Pound, E", "\u{a0}", ""].map(word);
        let expected =
            ["a\\x20b", "a\\x5cx20b", "\\x23tag", "\\x251", "Pound\\x2c\\x20E", "\\xc2\\xa0", "\\x"];
        assert_eq!(changed, expected);
    }
}
