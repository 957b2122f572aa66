use std::{env, ffi::c_int, process, thread};

use super::*;

unsafe extern "C" {
    fn OPENSSL_atexit(on_cleanup: extern "C" fn()) -> c_int;
}

/// It runs itself again as a child, since what it watches happens at exit.
#[test]
fn no_command_frees_openssl_under_its_clients_at_exit() {
    const AS_CHILD: &str = "WATCH_OPENSSL_AT_EXIT";
    extern "C" fn on_cleanup() {
        process::abort();
    }
    if env::var_os(AS_CHILD).is_some() {
        execute(Cli::parse_from(["graphtap", "completions", "bash"]).command);
        // SAFETY: the first starts OpenSSL as a Kafka client does, and the second takes a plain function.
        unsafe {
            assert_eq!(openssl_sys::OPENSSL_init_ssl(0, std::ptr::null()), 1);
            assert_eq!(OPENSSL_atexit(on_cleanup), 1);
        }
        return;
    }
    let mut child = process::Command::new(env::current_exe().unwrap());
    let done = child.args(["--exact", thread::current().name().unwrap()]).env(AS_CHILD, "").output().unwrap();
    assert!(done.status.success(), "{}", done.status);
    assert!(String::from_utf8_lossy(&done.stdout).contains("1 passed"));
}
