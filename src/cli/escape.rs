//! Ids and labels, written so that another program reads them as text.

use std::borrow::Cow;

use crate::input::time::MONTHS;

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

/// A CSV cell that a spreadsheet shows as it is, and never takes for a formula, a date or another number. That may take
/// an apostrophe before it, which no other cell starts with.
pub(super) fn csv_cell(text: &str) -> Cow<'_, str> {
    let text = if is_kept_by_spreadsheets(text) { Cow::from(text) } else { format!("'{text}").into() };
    if text.contains([',', ';', '"', '\t', '\n', '\r']) {
        format!("\"{}\"", text.replace('"', "\"\"")).into()
    } else {
        text
    }
}

fn is_kept_by_spreadsheets(text: &str) -> bool {
    /// A longer number is shown, and saved again, with an exponent.
    const MOST_DIGITS: usize = 11;
    if text.bytes().all(|byte| byte.is_ascii_digit()) {
        return text.len() <= MOST_DIGITS && (text == "0" || !text.starts_with('0'));
    }
    let (word, rest) = text.split_at(text.find(|c: char| !c.is_alphabetic()).unwrap_or(text.len()));
    let is_month = |month: &&str| {
        word.len() >= 3 && month.get(..word.len()).is_some_and(|it| it.eq_ignore_ascii_case(word))
    };
    let is_date = rest.contains(|c: char| c.is_ascii_digit()) && MONTHS.iter().any(is_month);
    let is_truth = ["true", "false"].iter().any(|truth| text.trim_end().eq_ignore_ascii_case(truth));
    !word.is_empty() && !is_date && !is_truth
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_cells_that_a_spreadsheet_would_change_are_marked() {
        for text in ["0", "12345678901", "ann", "left:007", "東京", "May", "mark2", "a=b", "O'Neil"] {
            assert_eq!(csv_cell(text), text);
        }
        let formulas = ["=1+1", "+44", "-5", "@ann", " =1", "＝1", "'a"];
        let numbers = ["007", "123456789012", "1e5", "1.10", "50%", "$5", "(1)", "TRUE", "#N/A"];
        let dates = ["1/2", "2024-01-05", "12:30", "MARCH1", "Sept-2", "jan 5"];
        for text in formulas.into_iter().chain(numbers).chain(dates) {
            assert_eq!(csv_cell(text), format!("'{text}"));
        }
        let quoted = ["a,b", "say \"hi\"", "a\nb", "\t=1", "\r=1", "a;=1"].map(csv_cell);
        assert_eq!(
            quoted,
            ["\"a,b\"", "\"say \"\"hi\"\"\"", "\"a\nb\"", "\"'\t=1\"", "\"'\r=1\"", "\"a;=1\""]
        );
    }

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
