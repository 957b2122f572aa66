//! A record as librdkafka holds it, read in place.

use std::{
    ffi::{CStr, c_void},
    ptr, slice,
};

use rdkafka::{bindings as native, message::BorrowedMessage};

use super::NO_ERROR;
use crate::{engine::Header, input::Record};

#[derive(Clone, Copy)]
pub(crate) struct Message<'a>(pub(super) &'a native::rd_kafka_message_t);

impl<'a> Message<'a> {
    /// The crate's own way to a header panics if any header's name is not UTF-8.
    pub(crate) fn of(message: &'a BorrowedMessage) -> Self {
        // SAFETY: the native message lives as long as its wrapper.
        Self(unsafe { &*message.ptr() })
    }

    /// The parts that can hold an edge. Headers cost time, and matter only with a registry.
    #[inline]
    pub(crate) fn record(self, with_schema_ids: bool) -> Record<'a> {
        let header = |name| with_schema_ids.then(|| self.header(name)).flatten();
        Record {
            key: self.key(),
            value: self.value(),
            key_schema_id: header(c"__key_schema_id"),
            value_schema_id: header(c"__value_schema_id"),
        }
    }

    pub(crate) fn partition(self) -> i32 {
        self.0.partition
    }

    pub(crate) fn offset(self) -> i64 {
        self.0.offset
    }

    pub(crate) fn key(self) -> Option<&'a [u8]> {
        // SAFETY: the message owns these bytes.
        unsafe { bytes(self.0.key, self.0.key_len) }
    }

    pub(crate) fn value(self) -> Option<&'a [u8]> {
        // SAFETY: the message owns these bytes.
        unsafe { bytes(self.0.payload, self.0.len) }
    }

    pub(crate) fn timestamp(self) -> Option<i64> {
        // SAFETY: the message is live, and the kind of timestamp is optional.
        Some(unsafe { native::rd_kafka_message_timestamp(self.0, ptr::null_mut()) })
            .filter(|&time| time != -1)
    }

    fn headers(self) -> impl Iterator<Item = (&'a CStr, Option<&'a [u8]>)> {
        let mut headers = ptr::null_mut();
        // SAFETY: the message is live, and owns the list.
        let has_headers = unsafe { native::rd_kafka_message_headers(self.0, &mut headers) } == NO_ERROR;
        (0..).map_while(move |index| {
            let (mut name, mut value, mut len) = (ptr::null(), ptr::null(), 0);
            // SAFETY: the list lives as long as the message, and so do its names and values.
            unsafe {
                let found = has_headers
                    && native::rd_kafka_header_get_all(headers, index, &mut name, &mut value, &mut len)
                        == NO_ERROR;
                found.then(|| (CStr::from_ptr(name), bytes(value, len)))
            }
        })
    }

    pub(crate) fn header(self, name: &CStr) -> Option<&'a [u8]> {
        self.headers().filter(|header| header.0 == name).last()?.1
    }

    pub(crate) fn owned_headers(self) -> Vec<Header> {
        self.headers()
            .map(|(name, value)| (name.to_string_lossy().into_owned(), value.map(<[u8]>::to_vec)))
            .collect()
    }
}

/// # Safety
/// `start` is null, or points at `len` bytes that live for `'a`.
unsafe fn bytes<'a>(start: *const c_void, len: usize) -> Option<&'a [u8]> {
    // SAFETY: the caller's promise.
    (!start.is_null()).then(|| unsafe { slice::from_raw_parts(start.cast(), len) })
}
