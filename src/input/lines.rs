//! Lines that end in any of the three usual ways.

#[inline]
pub(super) fn is_line_end(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

#[inline]
pub(super) fn line_end_len(rest: &[u8]) -> usize {
    match rest {
        [b'\r', b'\n', ..] => 2,
        [b'\r' | b'\n', ..] => 1,
        _ => 0,
    }
}

/// The first line of `text`, and where the next begins.
#[inline]
pub(super) fn first_line(text: &str) -> (&str, usize) {
    let end = memchr::memchr2(b'\n', b'\r', text.as_bytes()).unwrap_or(text.len());
    (&text[..end], end + line_end_len(&text.as_bytes()[end..]))
}

/// Each line of `text`, with where it begins.
pub(super) fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let start = Some(at).filter(|&at| at < text.len())?;
        let (line, next) = first_line(&text[start..]);
        at += next;
        Some((start, line))
    })
}
