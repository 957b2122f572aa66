//! The encoding of all that is stored: bincode 2, in its standard configuration. Nothing else names bincode.

use std::io;

use serde::{Deserialize, Serialize, de::DeserializeOwned};

/// Why stored bytes could not be read.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Unreadable(pub String);

/// Appends `value` to `out`.
pub(crate) fn encode_into(value: &impl Serialize, out: &mut Vec<u8>) {
    bincode::serde::encode_into_std_write(value, out, bincode::config::standard())
        .expect("stored types have known lengths, and a vector takes any write");
}

pub(crate) fn write(value: &impl Serialize, out: &mut impl io::Write) -> io::Result<()> {
    let written = bincode::serde::encode_into_std_write(value, out, bincode::config::standard());
    written.map(drop).map_err(|error| io::Error::other(error.to_string()))
}

pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    let mut out = Vec::new();
    encode_into(value, &mut out);
    out
}

/// Reads a value that takes up all of `bytes`.
///
/// Stored types must read strings and byte arrays through serde's borrowed forms or as sequences
/// (see [`text`] and [`bytes`]): for an owned one, bincode allocates whatever its length claims.
pub(crate) fn decode<T: DeserializeOwned>(mut bytes: &[u8]) -> Result<T, Unreadable> {
    let value = decode_next(&mut bytes)?;
    match bytes.len() {
        0 => Ok(value),
        extra => Err(Unreadable(format!("{extra} unexpected bytes at the end"))),
    }
}

/// Reads what a later release has added behind a record's last field, if it has.
pub(crate) fn decode_rest<T: DeserializeOwned>(bytes: &[u8]) -> Result<Option<T>, Unreadable> {
    (!bytes.is_empty()).then(|| decode(bytes)).transpose()
}

/// Reads a value off the front of `bytes`.
#[inline]
pub(crate) fn decode_next<'a, T: Deserialize<'a>>(bytes: &mut &'a [u8]) -> Result<T, Unreadable> {
    let config = bincode::config::standard().with_limit::<{ usize::MAX / 2 }>();
    let (value, used) = bincode::serde::borrow_decode_from_slice(bytes, config)
        .map_err(|error| Unreadable(error.to_string()))?;
    *bytes = &bytes[used..];
    Ok(value)
}

/// `#[serde(with = "stored::text")]` for a `String` or a `Box<str>`.
pub(crate) mod text {
    use serde::{Deserialize, Deserializer, Serializer};

    pub(crate) fn serialize<S: Serializer>(text: &str, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(text)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>, T: From<&'de str>>(from: D) -> Result<T, D::Error> {
        <&str>::deserialize(from).map(T::from)
    }
}

/// `#[serde(with = "stored::bytes")]` for a `Vec<u8>` or a `Box<[u8]>`.
pub(crate) mod bytes {
    use serde::{Deserialize, Deserializer, Serializer};

    pub(crate) fn serialize<S: Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(bytes)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>, T: From<&'de [u8]>>(from: D) -> Result<T, D::Error> {
        <&[u8]>::deserialize(from).map(T::from)
    }
}

/// The fixture `name` of release 0.2. Under `GRAPHTAP_BLESS`, one that is missing is made, but none is ever rewritten.
#[cfg(all(test, feature = "service"))]
pub(crate) fn fixture(name: &str, make: impl FnOnce() -> Vec<u8>) -> Vec<u8> {
    let path = std::path::Path::new("tests/fixtures/v2").join(name);
    if std::env::var_os("GRAPHTAP_BLESS").is_some() && !path.exists() {
        std::fs::write(&path, make()).unwrap();
    }
    std::fs::read(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}
