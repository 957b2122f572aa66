//! Sizes and durations as people write them.

use std::time::Duration;

/// Reads `16MiB`, `1.5 GB` or a bare count of bytes.
pub(crate) fn parse_bytes(text: &str) -> Result<usize, String> {
    let (number, unit) = split(text);
    let scale: u64 = match unit.to_ascii_lowercase().as_str() {
        "" | "b" => 1,
        "kb" => 1000,
        "mb" => 1000 * 1000,
        "gb" => 1000 * 1000 * 1000,
        "k" | "ki" | "kib" => 1 << 10,
        "m" | "mi" | "mib" => 1 << 20,
        "g" | "gi" | "gib" => 1 << 30,
        "t" | "ti" | "tib" => 1 << 40,
        _ => 0,
    };
    scaled(number, scale)
        .and_then(|bytes| usize::try_from(bytes).ok())
        .ok_or_else(|| format!("{text:?} is not a size; write one like 512KiB, 16MiB or 4GiB"))
}

/// Reads `100ms`, `5s`, `1m`, `1.5h` or `7d`, to the millisecond.
pub(crate) fn parse_duration(text: &str) -> Result<Duration, String> {
    let (number, unit) = split(text);
    let scale = match unit {
        "ms" => 1,
        "s" => 1000,
        "m" | "min" => 60_000,
        "h" => 3_600_000,
        "d" => 86_400_000,
        _ => 0,
    };
    scaled(number, scale)
        .map(Duration::from_millis)
        .ok_or_else(|| format!("{text:?} is not a duration; write one like 100ms, 5s, 1m, 1h or 7d"))
}

/// A duration that may be none at all, and then needs no unit.
pub(crate) fn parse_wait(text: &str) -> Result<Duration, String> {
    if text == "0" { Ok(Duration::ZERO) } else { parse_duration(text) }
}

pub(crate) fn parse_period(text: &str) -> Result<Duration, String> {
    Some(parse_wait(text)?)
        .filter(|period| !period.is_zero())
        .ok_or_else(|| "this must be at least 1ms".into())
}

pub(crate) fn millis(duration: Duration) -> i64 {
    duration.as_millis().try_into().unwrap_or(i64::MAX)
}

/// `1.5 MiB`, for people.
pub(crate) fn show_bytes(bytes: usize) -> String {
    let power = (bytes.max(1).ilog2() / 10).min(4);
    let value = bytes as f64 / (1u64 << (10 * power)) as f64;
    format!("{} {}", (value * 10.0).round() / 10.0, ["B", "KiB", "MiB", "GiB", "TiB"][power as usize])
}

/// A duration in the largest unit that divides it, as [`parse_duration`] reads it.
pub(crate) fn show_duration(duration: Duration) -> String {
    let millis = duration.as_millis();
    let units = [(86_400_000, "d"), (3_600_000, "h"), (60_000, "m"), (1000, "s")];
    let (scale, unit) =
        units.into_iter().find(|(scale, _)| millis > 0 && millis.is_multiple_of(*scale)).unwrap_or((1, "ms"));
    format!("{}{unit}", millis / scale)
}

fn split(text: &str) -> (&str, &str) {
    let text = text.trim();
    let (number, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    (number, unit.trim_start())
}

/// The cap keeps the product exact in a float, and sums of such values far from overflow.
fn scaled(number: &str, scale: u64) -> Option<u64> {
    let value = number.parse::<f64>().ok()? * scale as f64;
    (scale > 0 && value <= (1u64 << 50) as f64).then(|| value.round() as u64)
}

/// To whole days, hours, minutes or seconds.
pub(crate) fn rounded_up(millis: u64) -> Duration {
    let unit = [86_400_000, 3_600_000, 60_000].into_iter().find(|unit| millis > 2 * unit).unwrap_or(1000);
    Duration::from_millis(millis.next_multiple_of(unit))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_and_durations_read_as_people_write_them() {
        assert_eq!(parse_bytes("16MiB"), Ok(16 << 20));
        assert_eq!(parse_bytes("1.5 kb"), Ok(1500));
        assert_eq!(parse_duration("1.5h"), Ok(Duration::from_secs(5400)));
        assert_eq!(show_duration(Duration::from_secs(5400)), "90m");
        assert_eq!(show_bytes(3 << 19), "1.5 MiB");
    }

    #[test]
    fn nonsense_and_overflow_are_refused() {
        for text in ["", "MiB", "-1MiB", "1e3", "16 parsecs", "99999999999TiB"] {
            assert!(parse_bytes(text).is_err(), "{text}");
        }
        for text in ["5", "s", "1.2.3s", "99999999999d"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }
}
