//! Keeps librdkafka from aborting when a group's coordinator is found after an admin call has timed out.
//!
//! Such a call's lookup goes on waiting. When the coordinator is back, the callback that would send the request frees
//! the call and returns an error, and librdkafka then reports that error to the freed call (librdkafka #4605). The
//! callback has already done all that an error needs, so `build.rs` has the linker put this before it, to return none.

use std::{
    ffi::{c_char, c_int, c_void},
    sync::OnceLock,
};

type Opaque = *mut c_void;

/// `rd_kafka_replyq_t`
#[repr(C)]
struct ReplyQueue {
    queue: Opaque,
    version: i32,
}

/// `rd_kafka_send_req_cb_t`: the broker, the operation, the queue and callback for the reply, and the call.
type SendRequest = unsafe extern "C" fn(Opaque, Opaque, ReplyQueue, Opaque, Opaque) -> c_int;

/// All admin calls have the same one.
static ADMIN_CALLBACK: OnceLock<SendRequest> = OnceLock::new();

unsafe extern "C" {
    fn __real_rd_kafka_coord_req(
        client: Opaque,
        kind: c_int,
        key: *const c_char,
        send: SendRequest,
        operation: Opaque,
        delay_ms: c_int,
        timeout_ms: c_int,
        queue: ReplyQueue,
        on_reply: Opaque,
        call: Opaque,
    );
}

// Only the binary is linked with the hook. Any other program must link without the real function's alias.
std::arch::global_asm!(".weak __real_rd_kafka_coord_req");

#[unsafe(no_mangle)]
unsafe extern "C" fn __wrap_rd_kafka_coord_req(
    client: Opaque,
    kind: c_int,
    key: *const c_char,
    send: SendRequest,
    operation: Opaque,
    delay_ms: c_int,
    timeout_ms: c_int,
    queue: ReplyQueue,
    on_reply: Opaque,
    call: Opaque,
) {
    // A transaction's lookups have an operation, and their errors must be reported.
    let is_admin = operation.is_null() && std::ptr::fn_addr_eq(*ADMIN_CALLBACK.get_or_init(|| send), send);
    let send = if is_admin { send_without_error } else { send };
    // SAFETY: the arguments are librdkafka's own, with a callback of the same type.
    unsafe {
        __real_rd_kafka_coord_req(
            client, kind, key, send, operation, delay_ms, timeout_ms, queue, on_reply, call,
        )
    }
}

unsafe extern "C" fn send_without_error(
    broker: Opaque,
    operation: Opaque,
    queue: ReplyQueue,
    on_reply: Opaque,
    call: Opaque,
) -> c_int {
    if let Some(send) = ADMIN_CALLBACK.get() {
        // SAFETY: these are the arguments that librdkafka meant for it.
        unsafe { send(broker, operation, queue, on_reply, call) };
    }
    0
}
