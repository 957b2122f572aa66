//! One blocking call to librdkafka's admin interface.
//!
//! rdkafka's `AdminClient` can't describe topics or groups or list offsets, drops the broker's reasons, and never
//! reads its client's errors.

use std::{
    ffi::{CStr, CString, c_char, c_int},
    time::Duration,
};

use rdkafka::{
    bindings as rd,
    client::NativeClient,
    error::RDKafkaErrorCode as Code,
    types::{RDKafkaAdminOp, RDKafkaRespErr},
};

const LONGEST_MILLIS: c_int = 60_000;

/// Why a request, or one item of it, failed.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{reason}")]
pub(super) struct AdminError {
    pub code: Code,
    pub reason: String,
}

impl AdminError {
    /// # Safety
    /// `reason` is null or a C string.
    pub(super) unsafe fn check(code: RDKafkaRespErr, reason: *const c_char) -> Result<(), Self> {
        if code == RDKafkaRespErr::RD_KAFKA_RESP_ERR_NO_ERROR {
            return Ok(());
        }
        let given = Some(unsafe { text(reason) }).filter(|reason| !reason.is_empty());
        let reason = given.unwrap_or_else(|| unsafe { text(rd::rd_kafka_err2str(code)) });
        Err(Self { code: code.into(), reason })
    }

    /// # Safety
    /// `error` is null or valid.
    pub(super) unsafe fn check_error(error: *const rd::rd_kafka_error_t) -> Result<(), Self> {
        if error.is_null() {
            return Ok(());
        }
        unsafe { Self::check(rd::rd_kafka_error_code(error), rd::rd_kafka_error_string(error)) }
    }

    pub(super) fn local(reason: impl Into<String>) -> Self {
        Self { code: Code::InvalidArgument, reason: reason.into() }
    }
}

/// One of librdkafka's objects, and the function that frees it.
pub(super) struct NativeBox<T>(pub *mut T, pub unsafe extern "C" fn(*mut T));

impl<T> Drop for NativeBox<T> {
    fn drop(&mut self) {
        if !self.0.is_null() {
            // SAFETY: nothing else frees the object.
            unsafe { (self.1)(self.0) }
        }
    }
}

/// A request's options, and a queue of its own for the reply, so that threads can share a client.
pub(super) struct Request<'a> {
    pub client: &'a NativeClient,
    pub options: NativeBox<rd::rd_kafka_AdminOptions_t>,
    pub queue: NativeBox<rd::rd_kafka_queue_t>,
    pub broker: Option<i32>,
}

impl<'a> Request<'a> {
    pub(super) fn new(client: &'a NativeClient, timeout: Duration) -> Self {
        let millis = timeout.as_millis().clamp(1, LONGEST_MILLIS as u128) as c_int;
        let mut reason = [0; 256];
        // SAFETY: the client outlives both objects. The timeouts are in range, so neither setter fails.
        unsafe {
            let options = rd::rd_kafka_AdminOptions_new(client.ptr(), RDKafkaAdminOp::RD_KAFKA_ADMIN_OP_ANY);
            rd::rd_kafka_AdminOptions_set_request_timeout(options, millis, reason.as_mut_ptr(), reason.len());
            rd::rd_kafka_AdminOptions_set_operation_timeout(
                options,
                millis,
                reason.as_mut_ptr(),
                reason.len(),
            );
            Self {
                client,
                options: NativeBox(options, rd::rd_kafka_AdminOptions_destroy),
                queue: NativeBox(rd::rd_kafka_queue_new(client.ptr()), rd::rd_kafka_queue_destroy),
                broker: None,
            }
        }
    }

    /// Asks this broker, and not whichever librdkafka would.
    pub(super) fn of_broker(self, id: i32) -> Self {
        let mut reason = [0; 256];
        // SAFETY: the options are live.
        unsafe {
            rd::rd_kafka_AdminOptions_set_broker(self.options.0, id, reason.as_mut_ptr(), reason.len())
        };
        Self { broker: Some(id), ..self }
    }

    /// Has a description say what this principal may do.
    pub(super) fn with_rights(self) -> Self {
        // SAFETY: the options are live, and the error is ours to free.
        let error = unsafe { rd::rd_kafka_AdminOptions_set_include_authorized_operations(self.options.0, 1) };
        drop(NativeBox(error, rd::rd_kafka_error_destroy));
        self
    }

    /// Waits for the reply to the call that was made with these options and this queue. A timeout is a reply too.
    pub(super) fn reply(&self) -> Result<NativeBox<rd::rd_kafka_event_t>, AdminError> {
        // SAFETY: the queue is live, and an event taken from it is ours.
        unsafe {
            let event = NativeBox(
                rd::rd_kafka_queue_poll(self.queue.0, 2 * LONGEST_MILLIS),
                rd::rd_kafka_event_destroy,
            );
            if event.0.is_null() {
                return Err(AdminError { code: Code::OperationTimedOut, reason: "no reply came".into() });
            }
            AdminError::check(rd::rd_kafka_event_error(event.0), rd::rd_kafka_event_error_string(event.0))?;
            Ok(event)
        }
    }
}

pub(super) fn c_string(text: &str) -> Result<CString, AdminError> {
    CString::new(text).map_err(|_| AdminError::local("a name holds a NUL character"))
}

/// # Safety
/// `pointer` is null or a C string.
pub(super) unsafe fn text(pointer: *const c_char) -> String {
    if pointer.is_null() {
        String::new()
    } else {
        unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into_owned()
    }
}

/// Copies the array that `get` returns along with its length.
///
/// # Safety
/// `get` returns null, or an array of the length that it writes.
pub(super) unsafe fn array<T: Copy>(get: impl FnOnce(&mut usize) -> *const T) -> Vec<T> {
    let mut len = 0;
    let first = get(&mut len);
    if first.is_null() { Vec::new() } else { unsafe { std::slice::from_raw_parts(first, len) }.to_vec() }
}

/// The only item of a reply to a request for one.
///
/// # Safety
/// As for [`array()`].
pub(super) unsafe fn only<T: Copy>(get: impl FnOnce(&mut usize) -> *const T) -> Result<T, AdminError> {
    unsafe { array(get) }.pop().ok_or_else(|| AdminError::local("the broker's reply was empty"))
}
