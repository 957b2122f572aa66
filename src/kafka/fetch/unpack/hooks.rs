//! What librdkafka calls in place of its codecs. The signatures are those of its headers.
//!
//! A batch that is refused ends the reading of that partition's part of the fetch, and the client then fetches from
//! that batch again. So one that is refused only for the room that others took comes first next time, and fits.

use std::{
    cell::{Cell, RefCell},
    ffi::{c_char, c_int, c_void},
    io::{self, Read, Write},
    mem, ptr, slice,
};

use rdkafka::types::RDKafkaRespErr as Outcome;
use zstd::zstd_safe::{DCtx, ResetDirective};

use super::{TOO_LARGE, limit, messages, size};
use crate::{
    kafka::fetch::{NO_ERROR, NOT_UNPACKED},
    lock::lock,
};

/// No byte of LZ4 stands for more than this many.
const LZ4_RATIO: usize = 255;

/// What Java's client puts before its Snappy blocks.
const SNAPPY_HEADER: usize = 16;

thread_local! {
    /// What the fetch that this thread is reading has unpacked to so far, in one partition.
    static UNPACKED: Cell<usize> = const { Cell::new(0) };
    /// Some linkers also hook the calls that librdkafka's Snappy makes to itself, for a batch that has its room.
    static HAS_ROOM: Cell<bool> = const { Cell::new(false) };
    static ZSTD: RefCell<DCtx<'static>> = RefCell::new(DCtx::create());
}

type Opaque = *mut c_void;

unsafe extern "C" {
    fn __real_rd_kafka_msgset_parse(a: Opaque, b: Opaque, c: Opaque, d: Opaque, e: Opaque) -> Outcome;
    fn __real_rd_kafka_lz4_decompress(
        broker: Opaque,
        has_checksum: c_int,
        offset: i64,
        packed: *mut u8,
        len: usize,
        unpacked: *mut Opaque,
        unpacked_len: *mut usize,
    ) -> Outcome;
    fn __real_rd_kafka_snappy_java_uncompress(
        packed: *const u8,
        len: usize,
        unpacked_len: *mut usize,
        reason: *mut c_char,
        reason_len: usize,
    ) -> Opaque;
}

// Only the binary is linked with the hooks. Any other program must link without the real functions' aliases.
std::arch::global_asm!(
    ".weak __real_rd_kafka_msgset_parse",
    ".weak __real_rd_kafka_lz4_decompress, __real_rd_kafka_snappy_java_uncompress",
);

fn room() -> usize {
    limit().saturating_sub(UNPACKED.get())
}

/// Takes room for a batch of `packed` bytes, if there is enough.
fn admit(packed: usize, unpacked: Option<usize>) -> Option<usize> {
    let unpacked = unpacked?;
    if unpacked <= room() {
        UNPACKED.set(UNPACKED.get() + unpacked);
        return Some(unpacked);
    }
    if UNPACKED.get() == 0 {
        let mut too_large = lock(&TOO_LARGE);
        too_large.truncate(63);
        too_large.push_front(packed);
    }
    None
}

// SAFETY, for all that follow: librdkafka passes `len` readable bytes, and places for the results. It releases an
// unpacked batch with `free`.

#[unsafe(no_mangle)]
unsafe extern "C" fn __wrap_rd_kafka_msgset_parse(
    a: Opaque,
    b: Opaque,
    c: Opaque,
    d: Opaque,
    e: Opaque,
) -> Outcome {
    UNPACKED.set(0);
    messages::while_parsing(|| unsafe { __real_rd_kafka_msgset_parse(a, b, c, d, e) })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __wrap_rd_gz_decompress(
    packed: *const u8,
    len: c_int,
    unpacked_len: *mut u64,
) -> Opaque {
    let bytes = unsafe { slice::from_raw_parts(packed, len.max(0) as usize) };
    let Some((unpacked, len)) = unpack(bytes, flate2::bufread::GzDecoder::new(bytes)) else {
        return ptr::null_mut();
    };
    unsafe { *unpacked_len = len as u64 };
    unpacked
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __wrap_rd_kafka_zstd_decompress(
    _broker: Opaque,
    packed: *const u8,
    len: usize,
    unpacked: *mut Opaque,
    unpacked_len: *mut usize,
) -> Outcome {
    let bytes = unsafe { slice::from_raw_parts(packed, len) };
    let found = ZSTD.with_borrow_mut(|context| {
        // The last batch may have been broken off.
        context.reset(ResetDirective::SessionOnly).ok()?;
        unpack(bytes, zstd::Decoder::with_context(bytes, context))
    });
    let Some(found) = found else { return NOT_UNPACKED };
    unsafe { (*unpacked, *unpacked_len) = found };
    NO_ERROR
}

/// For the codecs whose size is known only by unpacking. The result is librdkafka's to free.
fn unpack(packed: &[u8], unpacker: impl Read) -> Option<(Opaque, usize)> {
    let mut out = Buffer::default();
    let copied = io::copy(&mut unpacker.take(room() as u64 + 1), &mut out);
    let len = admit(packed.len(), copied.ok().map(|_| out.len))?;
    (len > 0).then(|| (mem::take(&mut out.start), len))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __wrap_rd_kafka_lz4_decompress(
    broker: Opaque,
    has_checksum: c_int,
    offset: i64,
    packed: *mut u8,
    len: usize,
    unpacked: *mut Opaque,
    unpacked_len: *mut usize,
) -> Outcome {
    let (bytes, before) = (unsafe { slice::from_raw_parts(packed, len) }, UNPACKED.get());
    if len.saturating_mul(LZ4_RATIO) > room() && admit(len, size::lz4(bytes)).is_none() {
        return NOT_UNPACKED;
    }
    unsafe {
        let outcome =
            __real_rd_kafka_lz4_decompress(broker, has_checksum, offset, packed, len, unpacked, unpacked_len);
        if outcome == NO_ERROR {
            UNPACKED.set(before + *unpacked_len);
        }
        outcome
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __wrap_rd_kafka_snappy_uncompressed_length(
    packed: *const u8,
    len: usize,
    unpacked_len: *mut usize,
) -> bool {
    let size = size::snappy(unsafe { slice::from_raw_parts(packed, len) });
    let size = if HAS_ROOM.get() { size } else { admit(len, size) };
    size.map(|size| unsafe { *unpacked_len = size }).is_some()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __wrap_rd_kafka_snappy_java_uncompress(
    packed: *const u8,
    len: usize,
    unpacked_len: *mut usize,
    reason: *mut c_char,
    reason_len: usize,
) -> Opaque {
    unsafe {
        if admit(len + SNAPPY_HEADER, size::snappy_blocks(slice::from_raw_parts(packed, len))).is_some() {
            HAS_ROOM.set(true);
            let unpacked =
                __real_rd_kafka_snappy_java_uncompress(packed, len, unpacked_len, reason, reason_len);
            HAS_ROOM.set(false);
            return unpacked;
        }
        ptr::write_bytes(reason, 0, reason_len);
        ptr::null_mut()
    }
}

/// Bytes in memory from `malloc`.
#[derive(Default)]
struct Buffer {
    start: Opaque,
    len: usize,
    capacity: usize,
}

impl Write for Buffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = self.len + bytes.len();
        // SAFETY: `start` is null or from `realloc`, and has room for `len` bytes before they are written.
        unsafe {
            if len > self.capacity {
                let capacity = len.max(2 * self.capacity);
                let grown = libc::realloc(self.start, capacity);
                if grown.is_null() {
                    return Err(io::ErrorKind::OutOfMemory.into());
                }
                (self.start, self.capacity) = (grown, capacity);
            }
            ptr::copy_nonoverlapping(bytes.as_ptr(), self.start.cast::<u8>().add(self.len), bytes.len());
        }
        self.len = len;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        // SAFETY: it is null, or from `realloc` and nobody else's.
        unsafe { libc::free(self.start) }
    }
}
