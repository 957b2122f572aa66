//! A shortcut for the usual JSON record: one object of plain strings and numbers.
//!
//! It reads the fields where they lie. Whatever it is unsure of, a fault included, it leaves to the full
//! parser, so it changes no result and words no error.

use super::{
    Changes,
    condition::Field,
    document::{Document, Kind},
    mapping::{FieldPath, FieldPaths, usual_end},
    placeholder::is_unavailable_text,
    row_key,
    rules::{Rules, Verdict, Verdicts, reads_key},
    swar::{ONES, below, non_digits},
    writer::{Stamp, write_line},
};

/// How many fields the conditions and a file's key may read.
const MOST_FIELDS: usize = 6;

/// The top-level names of the source, the target, the time and the graph.
pub(super) struct FlatJson {
    ends: Option<[String; 2]>,
    time: Option<String>,
    graph: Option<String>,
    /// Those of the rules' fields, and then of a file's key.
    others: Vec<String>,
    known: Verdicts,
    /// The rules' fields, as a condition reads them.
    values: Document,
}

impl FlatJson {
    /// `None` if the settings reach beyond a flat object.
    pub(super) fn new(paths: &FieldPaths, rules: &Rules) -> Option<Self> {
        let others = || rules.fields.iter().chain(paths.row_key.iter().map(|field| &field.path));
        let is_flat = paths.edges.is_none()
            && !paths.has_members
            && paths.ends[0].is_some() == paths.ends[1].is_some()
            && paths.iter().all(|field| !field.in_key && field.path.len() == 1)
            && others().all(|path| path.len() == 1 && !(paths.has_keys && reads_key(path)))
            && others().count() <= MOST_FIELDS;
        let name = |field: &Option<FieldPath>| field.as_ref().map(|field| field.path[0].clone());
        is_flat.then(|| Self {
            ends: name(&paths.ends[0]).zip(name(&paths.ends[1])).map(Into::into),
            time: name(&paths.time),
            graph: name(&paths.graph),
            others: others().map(|path| path[0].clone()).collect(),
            known: Verdicts::default(),
            values: Document::default(),
        })
    }

    /// Adds the record's changes, or returns `None` and adds nothing. `row` is the one that a topic's key names.
    #[inline]
    pub(super) fn read(
        &mut self,
        record: &str,
        rules: &Rules,
        row: Option<u64>,
        out: &mut Changes,
    ) -> Option<()> {
        match self.others.len() {
            0 => self.read_with::<0>(record, rules, row, out),
            1 => self.read_with::<1>(record, rules, row, out),
            _ => self.read_with::<MOST_FIELDS>(record, rules, row, out),
        }
    }

    #[inline]
    fn read_with<const OTHERS: usize>(
        &mut self,
        record: &str,
        rules: &Rules,
        row: Option<u64>,
        out: &mut Changes,
    ) -> Option<()> {
        let mut scan = Scan { text: record, at: 0 };
        let (mut ends, mut usual, mut stamp) = ([None; 2], None, Stamp::default());
        let (mut others, mut is_deleted) = ([Scalar::Literal("null"); OTHERS], false);
        scan.expect(b'{')?;
        loop {
            scan.expect(b'"')?;
            let name = scan.string()?;
            scan.expect(b':')?;
            let value = scan.scalar()?;
            let end = match &self.ends {
                Some(names) => names.iter().position(|wanted| wanted == name),
                None => match usual_end(name) {
                    Some((pair, _)) if *usual.get_or_insert(pair) != pair => return None,
                    found => found.map(|(_, end)| end),
                },
            };
            if let Some(end) = end {
                ends[end] = Some(value.name()?);
            }
            if self.time.as_deref() == Some(name) {
                stamp.time = Some(rules.times.read_quickly(value.name().or(value.fraction())?)?);
            }
            if self.graph.as_deref() == Some(name) {
                stamp.graph = Some(value.name()?);
            }
            for (other, wanted) in others.iter_mut().zip(&self.others) {
                if wanted == name {
                    *other = Some(value).filter(|value| !value.may_be_more())?;
                }
            }
            match (name, value) {
                ("__deleted", Scalar::Literal(flag)) if !rules.is_v1 => is_deleted = flag == "true",
                ("__deleted", Scalar::Text("\"false\"")) => is_deleted = false,
                ("__op", Scalar::Text("\"c\"" | "\"r\"")) => {}
                ("__op", Scalar::Text("\"u\"")) if rules.has_rows() => {}
                ("payload" | "after" | "before" | "__deleted" | "__op", _) => return None,
                _ => {}
            }
            match scan.token()? {
                b',' => {}
                b'}' => break,
                _ => return None,
            }
        }
        let is_whole = scan.token().is_none()
            && stamp.time.is_some() == self.time.is_some()
            && stamp.graph.is_some() == self.graph.is_some()
            // With `__op`, Debezium's placeholders would have a say.
            && !(is_deleted && record.contains("__op"));
        let ends = is_whole.then_some((ends[0]?, ends[1]?))?;
        let (fields, key) = others[..self.others.len().min(OTHERS)].split_at_checked(rules.fields.len())?;
        let row = match key {
            [] => row,
            _ if key.iter().any(|column| column.name().is_none()) => return None,
            _ => Some(row_key::of_cells(key.iter().filter_map(|column| column.name()))),
        };
        let verdict = match fields {
            _ if !rules.has_conditions() => {
                if is_deleted {
                    Verdict::Delete
                } else {
                    Verdict::Keep
                }
            }
            [only] if !is_deleted => {
                self.known.recall(only.written(), || judge(rules, false, fields, &mut self.values))?
            }
            _ => judge(rules, is_deleted, fields, &mut self.values)?,
        };
        write_line(verdict, row, ends, stamp, out)
    }
}

fn judge(rules: &Rules, is_deleted: bool, fields: &[Scalar], values: &mut Document) -> Option<Verdict> {
    values.clear();
    for field in fields {
        match *field {
            Scalar::Text(text) => values.scalar(Kind::Text, unquoted(text)),
            Scalar::Integer(digits) => values.scalar(Kind::Integer, digits),
            Scalar::Fraction(digits) => values.float(digits.parse().ok()?),
            Scalar::Literal("null") => values.scalar(Kind::Null, ""),
            Scalar::Literal(truth) => values.scalar(Kind::Bool, truth),
        }
        .ok()?;
    }
    rules.judge(is_deleted, |at| Field::Value(values.at(at))).ok()
}

/// Each as it is written, so a string has its quotes.
#[derive(Clone, Copy)]
enum Scalar<'a> {
    Text(&'a str),
    Integer(&'a str),
    Fraction(&'a str),
    Literal(&'a str),
}

impl<'a> Scalar<'a> {
    /// A string or an integer that is surely an id.
    #[inline(always)]
    fn name(self) -> Option<&'a str> {
        match self {
            Self::Integer(digits) => Some(digits),
            Self::Text(text) if text.len() > 2 && !self.may_be_more() => Some(unquoted(text)),
            _ => None,
        }
    }

    /// Whether it may be JSON in a string, or Debezium's placeholder.
    #[inline(always)]
    fn may_be_more(self) -> bool {
        matches!(self, Self::Text(text) if text.as_bytes()[1] == b'[' || is_unavailable_text(unquoted(text)))
    }

    fn fraction(self) -> Option<&'a str> {
        if let Self::Fraction(text) = self { Some(text) } else { None }
    }

    #[inline(always)]
    fn written(self) -> &'a str {
        let (Self::Text(text) | Self::Integer(text) | Self::Fraction(text) | Self::Literal(text)) = self;
        text
    }
}

#[inline(always)]
fn unquoted(text: &str) -> &str {
    &text[1..text.len() - 1]
}

/// Longer numbers are left to the full parser, which has a limit of its own.
const MAX_DIGITS: usize = 40;

struct Scan<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Scan<'a> {
    #[inline(always)]
    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    /// The next byte that is not white space.
    #[inline(always)]
    fn token(&mut self) -> Option<u8> {
        loop {
            let byte = self.peek()?;
            self.at += 1;
            if !matches!(byte, b' ' | b'\t' | b'\n' | b'\r') {
                return Some(byte);
            }
        }
    }

    #[inline(always)]
    fn expect(&mut self, byte: u8) -> Option<()> {
        (self.token()? == byte).then_some(())
    }

    /// The place of the next byte whose top bit `stops` sets, given eight at a time.
    #[inline(always)]
    fn find(&self, stops: impl Fn(u64) -> u64) -> Option<usize> {
        let (bytes, mut at) = (self.text.as_bytes(), self.at);
        while at < bytes.len() {
            // The last word ends with the text, so some of its bytes may have been passed.
            let from = at.min(bytes.len().checked_sub(8)?);
            let found = stops(u64::from_le_bytes(*bytes[from..].first_chunk()?)) >> (8 * (at - from));
            if found != 0 {
                return Some(at + found.trailing_zeros() as usize / 8);
            }
            at += 8;
        }
        None
    }

    /// The rest of a string that has no escapes.
    #[inline(always)]
    fn string(&mut self) -> Option<&'a str> {
        let start = self.at;
        let end = self.find(|word| {
            below(word ^ (ONES * 0x22), 1) | below(word ^ (ONES * 0x5c), 1) | below(word, b' ')
        })?;
        self.at = end + 1;
        if self.text.as_bytes()[end] == b'"' { self.text.get(start..end) } else { None }
    }

    #[inline(always)]
    fn digits(&mut self) -> Option<usize> {
        let start = self.at;
        self.at = self.find(|word| non_digits(word.to_le_bytes()))?;
        Some(self.at - start).filter(|count| (1..=MAX_DIGITS).contains(count))
    }

    #[inline(always)]
    fn scalar(&mut self) -> Option<Scalar<'a>> {
        let first = self.token()?;
        let start = self.at - 1;
        match first {
            b'"' => return self.string().and_then(|_| self.text.get(start..self.at)).map(Scalar::Text),
            b'-' => {}
            b'0'..=b'9' => self.at = start,
            _ => {
                let rest = self.text.get(start..)?;
                self.at =
                    start + ["null", "true", "false"].iter().find(|word| rest.starts_with(**word))?.len();
                return self.text.get(start..self.at).map(Scalar::Literal);
            }
        }
        let starts_with_zero = self.peek()? == b'0';
        if self.digits()? > 1 && starts_with_zero {
            return None;
        }
        if self.peek()? != b'.' {
            return self.text.get(start..self.at).map(Scalar::Integer);
        }
        self.at += 1;
        self.digits()?;
        self.text.get(start..self.at).map(Scalar::Fraction)
    }
}
