//! The primitives that Avro and Protobuf share.

const SHORT: &str = "it ends too soon";

/// The bytes not yet read.
pub(super) struct Wire<'a>(pub &'a [u8]);

impl<'a> Wire<'a> {
    #[inline]
    pub(super) fn varint(&mut self) -> Result<u64, &'static str> {
        let mut value = 0;
        for (index, byte) in self.0.iter().take(10).enumerate() {
            value |= u64::from(byte & 0x7f) << (7 * index);
            if byte & 0x80 == 0 {
                self.0 = &self.0[index + 1..];
                return Ok(value);
            }
        }
        Err(if self.0.len() < 10 { SHORT } else { "a number has more than 10 bytes" })
    }

    #[inline]
    pub(super) fn zigzag(&mut self) -> Result<i64, &'static str> {
        self.varint().map(unzigzag)
    }

    #[inline]
    pub(super) fn take(&mut self, len: impl TryInto<usize>) -> Result<&'a [u8], &'static str> {
        let len = len.try_into().map_err(|_| "a length is negative")?;
        self.0.split_off(..len).ok_or(SHORT)
    }

    #[inline]
    pub(super) fn array<const N: usize>(&mut self) -> Result<[u8; N], &'static str> {
        self.take(N)?.try_into().map_err(|_| SHORT)
    }
}

#[inline]
pub(super) fn unzigzag(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}

pub(super) fn text(bytes: &[u8]) -> Result<&str, &'static str> {
    str::from_utf8(bytes).map_err(|_| "a string is not UTF-8")
}
