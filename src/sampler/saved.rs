//! The frame around a saved sampler: a signature, a version, the body's length and its checksum.
//!
//! They take 8, 1, 8 and 8 bytes. The length and the checksum, an XXH3, are little-endian. The body is
//! bincode: the SPEC, the budget, `distinct` and `keep_names`, and then the sampler as a checkpoint has it.
//! There, a sampler of a bipartite graph ends with one more byte, 1.

use xxhash_rust::xxh3::xxh3_64;

use super::error::Error;

/// The first byte is not text, so no edge file begins like this.
pub(crate) const SIGNATURE: &[u8; 8] = b"\x89GTAPSMP";
const VERSION: u8 = 1;
const HEADER_BYTES: usize = SIGNATURE.len() + 1 + 8 + 8;

/// Frames what `write` appends.
pub(super) fn seal(write: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut out = vec![0; HEADER_BYTES];
    write(&mut out);
    let (header, body) = out.split_at_mut(HEADER_BYTES);
    let (len, checksum) = ((body.len() as u64).to_le_bytes(), xxh3_64(body).to_le_bytes());
    header.copy_from_slice(&[&SIGNATURE[..], &[VERSION], &len, &checksum].concat());
    out
}

/// The body, if it is whole.
pub(super) fn open(bytes: &[u8]) -> Result<&[u8], Error> {
    let rest = bytes
        .strip_prefix(SIGNATURE)
        .ok_or_else(|| Error::Unreadable("this is not a saved sampler".into()))?;
    let cut_short = || Error::Unreadable(format!("the saved sampler is cut short, at {} bytes", bytes.len()));
    // A later version may frame the rest in another way.
    let rest = match rest.split_first().ok_or_else(cut_short)? {
        (&VERSION, rest) => rest,
        (0, _) => return Err(damaged("it has no version")),
        (version, _) => {
            return Err(Error::Unreadable(format!(
                "the sampler was saved in version {version} of the format, and this release reads version \
                 {VERSION}; use a newer release of graphtap"
            )));
        }
    };
    let (len, rest) = rest.split_first_chunk().ok_or_else(cut_short)?;
    let (checksum, body) = rest.split_first_chunk().ok_or_else(cut_short)?;
    match (body.len() as u64).checked_sub(u64::from_le_bytes(*len)) {
        None => Err(cut_short()),
        Some(0) if xxh3_64(body) == u64::from_le_bytes(*checksum) => Ok(body),
        Some(0) => Err(damaged("its checksum is wrong")),
        Some(_) => Err(damaged("other bytes follow its end")),
    }
}

fn damaged(cause: &str) -> Error {
    Error::Unreadable(format!("the saved sampler is damaged: {cause}"))
}
