//! Cuts a written date into its numbers, names, clock and zone.

use jiff::tz::Offset;

pub(crate) const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const FILLERS: [&str; 7] = ["t", "at", "of", "st", "nd", "rd", "th"];

/// The names that stand for one offset, in hours. `CST`, `IST`, `BST` and `AST` each stand for several.
const ZONES: [(i8, &[&str]); 15] = [
    (-10, &["HST"]),
    (-9, &["AKST"]),
    (-8, &["PST", "AKDT"]),
    (-7, &["MST", "PDT"]),
    (-6, &["MDT"]),
    (-5, &["EST", "CDT"]),
    (-4, &["EDT"]),
    (0, &["Z", "UT", "UTC", "GMT", "WET"]),
    (1, &["CET", "WEST"]),
    (2, &["CEST", "EET"]),
    (3, &["EEST"]),
    (8, &["HKT", "SGT", "AWST"]),
    (9, &["JST", "KST"]),
    (10, &["AEST"]),
    (11, &["AEDT"]),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token {
    /// Of the date.
    Number,
    Month(i8),
    Weekday,
    /// The hour, the minute and the second, and the nanosecond.
    Clock([i8; 3], i32),
    Meridiem {
        is_pm: bool,
    },
    Offset(Offset),
    /// A name, with its offset if that is known.
    Zone(Option<Offset>),
    /// Punctuation, or a word that says nothing.
    Filler,
    Unknown,
}

/// Each token with its text. Together they are all of it.
pub(super) struct Tokens<'a> {
    rest: &'a str,
    has_clock: bool,
    /// The last that was no filler.
    last: Token,
    /// How many of the next colons belong to a date such as a camera's `2023:03:01`.
    date_colons: usize,
}

impl<'a> Tokens<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        let date_colons = if let [_, _, _, _, b':', _, _, b':', ..] = text.as_bytes() { 2 } else { 0 };
        Self { rest: text, has_clock: false, last: Token::Filler, date_colons }
    }

    fn token(&mut self) -> Option<(Token, usize)> {
        let (rest, first) = (self.rest, self.rest.chars().next()?);
        let is_placed = matches!(self.last, Token::Offset(_) | Token::Zone(Some(_)));
        let may_be_offset = match self.last {
            Token::Zone(offset) => offset == Some(Offset::UTC),
            last => matches!(last, Token::Clock(..) | Token::Meridiem { .. }),
        };
        Some(match first {
            '0'..='9' => {
                let clock = clock(rest).filter(|_| !self.has_clock && self.date_colons == 0);
                clock.unwrap_or((Token::Number, digits(rest).len()))
            }
            '+' | '-' if may_be_offset && !digits(&rest[1..]).is_empty() => {
                offset(rest).unwrap_or((Token::Unknown, 1))
            }
            // JavaScript and Java name the zone again.
            '(' | '[' if is_placed && rest.ends_with([')', ']']) => (Token::Filler, rest.len()),
            'a'..='z' | 'A'..='Z' => meridiem(rest).unwrap_or_else(|| self.word()),
            ':' => {
                self.date_colons = self.date_colons.saturating_sub(1);
                (Token::Filler, 1)
            }
            _ if first.is_whitespace() || "-/.,_[]年月日".contains(first) => {
                (Token::Filler, first.len_utf8())
            }
            _ => (Token::Unknown, first.len_utf8()),
        })
    }

    fn word(&self) -> (Token, usize) {
        let word = &self.rest[..self.rest.bytes().take_while(u8::is_ascii_alphabetic).count()];
        let is_word = |it: &&str| it.eq_ignore_ascii_case(word);
        let begins = |name: &&str| word.len() >= 3 && name.get(..word.len()).as_ref().is_some_and(is_word);
        let token = if let Some(month) = MONTHS.iter().position(begins) {
            Token::Month(month as i8 + 1)
        } else if WEEKDAYS.iter().any(begins) {
            Token::Weekday
        } else if FILLERS.iter().any(is_word) {
            Token::Filler
        } else if let Some((hours, _)) = ZONES.iter().find(|(_, names)| names.iter().any(is_word)) {
            Token::Zone(Offset::from_hours(*hours).ok())
        } else if self.has_clock && word.len() <= 5 && word.bytes().all(|byte| byte.is_ascii_uppercase()) {
            Token::Zone(None)
        } else {
            Token::Unknown
        };
        (token, word.len())
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = (Token, &'a str);

    fn next(&mut self) -> Option<Self::Item> {
        let (token, len) = self.token()?;
        let text;
        (text, self.rest) = self.rest.split_at(len);
        self.has_clock |= matches!(token, Token::Clock(..));
        if token != Token::Filler {
            self.last = token;
        }
        Some((token, text))
    }
}

/// The offset that a text gives, which has nothing else.
pub(super) fn zone(text: &str) -> Option<Offset> {
    let tokens = Tokens { rest: text, has_clock: true, last: Token::Clock([0; 3], 0), date_colons: 0 };
    tokens.map(|(token, _)| token).try_fold(None, |known, token| match token {
        Token::Offset(offset) => Some(Some(offset)),
        Token::Zone(offset) => Some(known.or(offset)),
        Token::Filler => Some(known),
        _ => None,
    })?
}

/// Whether it is such as `PM` or `UTC`.
pub(super) fn is_end_of_clock(word: &str) -> bool {
    meridiem(word).is_some() || zone(word).is_some()
}

fn digits(text: &str) -> &str {
    &text[..text.bytes().take_while(u8::is_ascii_digit).count()]
}

/// `9:05`, `09:05:30.250`, or the `9` of `9 pm`.
fn clock(text: &str) -> Option<(Token, usize)> {
    let mut len = Some(digits(text).len()).filter(|len| *len <= 2)?;
    let (mut parts, mut count, mut nanos) = ([text[..len].parse().ok()?, 0, 0], 1, 0);
    while let Some(part) = text[len..].strip_prefix(':').map(digits).filter(|it| it.len() == 2 && count < 3) {
        (parts[count], count, len) = (part.parse().ok()?, count + 1, len + 3);
    }
    if count == 1 {
        meridiem(text[len..].trim_start())?;
    }
    let fraction = text[len..].strip_prefix(['.', ',']).map(digits);
    if let Some(fraction) = fraction.filter(|it| !it.is_empty() && count == 3) {
        let padded = fraction.bytes().chain([b'0'; 9]).take(9);
        nanos = padded.fold(0, |nanos, digit| 10 * nanos + i32::from(digit - b'0'));
        len += 1 + fraction.len();
    }
    Some((Token::Clock(parts, nanos), len))
}

fn meridiem(text: &str) -> Option<(Token, usize)> {
    let begins = |word: &&str| text.get(..word.len()).is_some_and(|it| it.eq_ignore_ascii_case(word));
    let word = ["am", "pm", "a.m.", "p.m."].into_iter().find(begins)?;
    let is_whole = !text[word.len()..].starts_with(|c: char| c.is_ascii_alphabetic());
    is_whole.then_some((Token::Meridiem { is_pm: word.starts_with('p') }, word.len()))
}

/// `+2`, `-07`, `+0530` or `+05:30`.
fn offset(text: &str) -> Option<(Token, usize)> {
    let first = digits(&text[1..]);
    let (hours, minutes, len) = match (first.len(), text[1 + first.len()..].strip_prefix(':').map(digits)) {
        (1 | 2, Some(minutes)) if minutes.len() == 2 => (first, minutes, first.len() + 4),
        (1 | 2, None) => (first, "0", first.len() + 1),
        (4, None) => (&first[..2], &first[2..], 5),
        _ => return None,
    };
    let (hours, minutes) = (hours.parse::<i32>().ok()?, minutes.parse::<i32>().ok()?);
    let seconds = (hours <= 18 && minutes < 60).then_some(3600 * hours + 60 * minutes)?;
    let offset = Offset::from_seconds(if text.starts_with('-') { -seconds } else { seconds }).ok()?;
    Some((Token::Offset(offset), len))
}
