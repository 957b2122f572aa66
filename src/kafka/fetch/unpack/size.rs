//! What a batch will unpack to, found without holding it. `None` where the batch is not well formed.

/// Adds up the lengths in an LZ4 frame's sequences.
pub(super) fn lz4(packed: &[u8]) -> Option<usize> {
    let flags = *packed.get(4)?;
    let has = |bit: u8, len: usize| if flags >> bit & 1 == 1 { len } else { 0 };
    let (mut rest, mut total) = (packed.get(7 + has(3, 8) + has(0, 4)..)?, 0);
    while let Some((header, after)) = rest.split_first_chunk().filter(|(header, _)| **header != [0; 4]) {
        let header = u32::from_le_bytes(*header);
        let (block, after) = after.split_at_checked((header & 0x7fff_ffff) as usize)?;
        total += if header >> 31 == 1 { block.len() } else { lz4_block(block)? };
        rest = after.get(has(4, 4)..)?;
    }
    Some(total)
}

fn lz4_block(mut block: &[u8]) -> Option<usize> {
    let length = |nibble: u8, rest: &mut &[u8]| {
        let (mut len, mut goes_on) = (usize::from(nibble), nibble == 15);
        while goes_on {
            let byte = *rest.split_off_first()?;
            (len, goes_on) = (len + usize::from(byte), byte == 255);
        }
        Some(len)
    };
    let mut total = 0;
    while let Some(&token) = block.split_off_first() {
        let literals = length(token >> 4, &mut block)?;
        block.split_off(..literals)?;
        total += literals;
        // The last sequence has no match.
        if block.split_off(..2).is_some() {
            total += 4 + length(token & 15, &mut block)?;
        }
    }
    Some(total)
}

/// A Snappy block begins with its length.
pub(super) fn snappy(block: &[u8]) -> Option<usize> {
    let last = block.iter().take(5).position(|byte| byte & 0x80 == 0)?;
    Some(block[..=last].iter().rev().fold(0, |len, byte| len << 7 | usize::from(byte & 0x7f)))
}

/// Snappy blocks, each behind its packed length, as Java's client writes them.
pub(super) fn snappy_blocks(mut rest: &[u8]) -> Option<usize> {
    let mut total = 0usize;
    while let Some((len, after)) = rest.split_first_chunk() {
        let (block, after) = after.split_at_checked(u32::from_be_bytes(*len) as usize)?;
        (total, rest) = (total.saturating_add(snappy(block)?), after);
    }
    Some(total)
}
