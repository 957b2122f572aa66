//! A shortcut for the usual JSON record: one object of plain strings and numbers.
//!
//! It reads the fields where they lie. Whatever it is unsure of, a fault included, it leaves to the full
//! parser, so it changes no result and words no error.

use super::{
    Changes, envelope,
    mapping::{FieldPath, FieldPaths, usual_end},
    time,
};

/// The top-level names of the source, the target, the time and the graph.
pub(super) struct FlatJson {
    ends: Option<[String; 2]>,
    time: Option<String>,
    graph: Option<String>,
}

impl FlatJson {
    /// `None` if the settings reach beyond a flat object.
    pub(super) fn new(paths: &FieldPaths) -> Option<Self> {
        let is_flat = paths.edges.is_none()
            && paths.ends[0].is_some() == paths.ends[1].is_some()
            && paths.iter().all(|field| !field.in_key && field.path.len() == 1);
        let name = |field: &Option<FieldPath>| field.as_ref().map(|field| field.path[0].clone());
        is_flat.then(|| Self {
            ends: name(&paths.ends[0]).zip(name(&paths.ends[1])).map(Into::into),
            time: name(&paths.time),
            graph: name(&paths.graph),
        })
    }

    /// Adds the record's edge, or returns `None` and adds nothing.
    #[inline]
    pub(super) fn read(&self, record: &str, out: &mut Changes) -> Option<()> {
        let mut scan = Scan { text: record, at: 0 };
        let (mut ends, mut usual, mut time, mut graph) = ([None; 2], None, None, None);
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
                time = Some(time::parse(value.name().or(value.fraction())?).ok()?);
            }
            if self.graph.as_deref() == Some(name) {
                graph = Some(value.name()?);
            }
            if envelope::is_marker(name) {
                return None;
            }
            match scan.token()? {
                b',' => {}
                b'}' => break,
                _ => return None,
            }
        }
        let is_whole = scan.token().is_none()
            && time.is_some() == self.time.is_some()
            && graph.is_some() == self.graph.is_some();
        if is_whole { out.push((ends[0]?, ends[1]?), time, graph).ok() } else { None }
    }
}

#[derive(Clone, Copy)]
enum Scalar<'a> {
    /// A string or an integer.
    Name(&'a str),
    Fraction(&'a str),
    Literal,
}

impl<'a> Scalar<'a> {
    fn name(self) -> Option<&'a str> {
        if let Self::Name(text) = self { Some(text) } else { None }
    }

    fn fraction(self) -> Option<&'a str> {
        if let Self::Fraction(text) = self { Some(text) } else { None }
    }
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

    /// The rest of a string that has no escapes.
    #[inline(always)]
    fn string(&mut self) -> Option<&'a str> {
        let start = self.at;
        let rest = self.text.as_bytes().get(start..)?;
        let end = start + rest.iter().position(|&byte| byte == b'"' || byte == b'\\' || byte < b' ')?;
        self.at = end + 1;
        if self.text.as_bytes()[end] == b'"' { self.text.get(start..end) } else { None }
    }

    #[inline(always)]
    fn digits(&mut self) -> Option<usize> {
        let start = self.at;
        while self.peek()?.is_ascii_digit() {
            self.at += 1;
        }
        Some(self.at - start).filter(|count| (1..=MAX_DIGITS).contains(count))
    }

    #[inline(always)]
    fn scalar(&mut self) -> Option<Scalar<'a>> {
        let first = self.token()?;
        let start = self.at - 1;
        match first {
            b'"' => return self.string().map(Scalar::Name),
            b'-' => {}
            b'0'..=b'9' => self.at = start,
            _ => {
                let rest = self.text.get(start..)?;
                self.at =
                    start + ["null", "true", "false"].iter().find(|word| rest.starts_with(**word))?.len();
                return Some(Scalar::Literal);
            }
        }
        let starts_with_zero = self.peek()? == b'0';
        if self.digits()? > 1 && starts_with_zero {
            return None;
        }
        if self.peek()? != b'.' {
            return self.text.get(start..self.at).map(Scalar::Name);
        }
        self.at += 1;
        self.digits()?;
        self.text.get(start..self.at).map(Scalar::Fraction)
    }
}
