//! JSON, into a [`Document`] and back.

use jiter::{Jiter, JiterError, Peek};

use super::document::{Document, Kind, Value};

/// Parses one value, or several in a row. It keeps the buffer in which escapes are undone.
#[derive(Default)]
pub(super) struct JsonParser(Vec<u8>);

impl JsonParser {
    pub(super) fn parse(&mut self, bytes: &[u8], document: &mut Document) -> Result<(), String> {
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        // Python writes NaN for a missing weight, which is no reason to lose the edge.
        let mut parser = Jiter::with_tape(bytes, std::mem::take(&mut self.0)).with_allow_inf_nan();
        let outcome = (|| {
            loop {
                let peek = parser.peek().map_err(invalid)?;
                value(&mut parser, peek, document)?;
                if parser.finish().is_ok() {
                    return Ok(());
                }
            }
        })();
        self.0 = parser.into_tape();
        outcome
    }
}

fn invalid(error: JiterError) -> String {
    format!("not valid JSON: {} at byte {}", error.error_type, error.index + 1)
}

fn value(parser: &mut Jiter, peek: Peek, document: &mut Document) -> Result<(), String> {
    match peek {
        Peek::Null => {
            parser.known_null().map_err(invalid)?;
            document.scalar(Kind::Null, "")
        }
        Peek::True | Peek::False => document.display(Kind::Bool, parser.known_bool(peek).map_err(invalid)?),
        Peek::String => document.scalar(Kind::Text, parser.known_str().map_err(invalid)?),
        Peek::Array => document.container(Kind::Array, |document| {
            let mut item = parser.known_array().map_err(invalid)?;
            while let Some(peek) = item {
                value(parser, peek, document)?;
                item = parser.array_step().map_err(invalid)?;
            }
            Ok(())
        }),
        Peek::Object => document.container(Kind::Object, |document| {
            let mut key = parser.known_object().map_err(invalid)?;
            while let Some(name) = key {
                document.name(name);
                let peek = parser.peek().map_err(invalid)?;
                value(parser, peek, document)?;
                key = parser.next_key().map_err(invalid)?;
            }
            Ok(())
        }),
        _ => {
            let digits = parser.known_number_bytes(peek).map_err(invalid)?;
            let digits = str::from_utf8(digits).map_err(|error| error.to_string())?;
            if digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b'-') {
                document.scalar(Kind::Integer, digits)
            } else {
                document.float(digits.parse().unwrap_or(f64::NAN))
            }
        }
    }
}

/// Appends `value` as compact JSON.
pub(super) fn write(value: Value, out: &mut String) {
    let string = |text: &str| serde_json::Value::from(text).to_string();
    let brackets = match value.kind() {
        Kind::Null => return out.push_str("null"),
        Kind::Text => return out.push_str(&string(value.text())),
        Kind::Object => ['{', '}'],
        Kind::Array => ['[', ']'],
        _ => return out.push_str(value.text()),
    };
    out.push(brackets[0]);
    for (index, child) in value.children().enumerate() {
        if index > 0 {
            out.push(',');
        }
        if value.kind() == Kind::Object {
            out.push_str(&string(child.name()));
            out.push(':');
        }
        write(child, out);
    }
    out.push(brackets[1]);
}
