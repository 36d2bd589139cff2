//! libsigrok's own messages. They go to `tracing`, and the latest problem on each thread is kept to explain a failure.

use std::cell::RefCell;
use std::ffi::{c_char, c_int, c_void};
use std::ptr::null_mut;

use glib_sys::g_free;
use sigrok_sys::{sr_log_loglevel_set, sr_strerror};
use tracing::Level;

use super::device::{Result, text};
use super::ffi;

const TARGET: &str = "libsigrok";

/// What libsigrok has complained of since it was last asked.
#[derive(Default)]
struct Complaints {
    error: Option<String>,
    warning: Option<String>,
}

thread_local! {
    static COMPLAINTS: RefCell<Complaints> = RefCell::default();
}

/// Takes libsigrok's messages from now on, in as much detail as the subscriber wants.
pub(super) fn capture() {
    let level = if tracing::enabled!(target: TARGET, Level::TRACE) {
        ffi::SR_LOG_SPEW
    } else if tracing::enabled!(target: TARGET, Level::DEBUG) {
        ffi::SR_LOG_DBG
    } else {
        ffi::SR_LOG_WARN
    };
    // SAFETY: the callback needs no data, and the level is one of libsigrok's.
    unsafe {
        ffi::sr_log_callback_set(receive, null_mut());
        sr_log_loglevel_set(level);
    }
}

unsafe extern "C" fn receive(_: *mut c_void, level: c_int, format: *const c_char, arguments: *mut c_void) -> c_int {
    // SAFETY: libsigrok passes a format with its arguments, and the string that glib makes is ours to free.
    let message = unsafe {
        let formatted = ffi::g_strdup_vprintf(format, arguments);
        let message = text(formatted);
        g_free(formatted.cast());
        message
    };
    // A panic must not unwind into C, which would abort with the module powered.
    let _ = std::panic::catch_unwind(|| record(level, message));
    ffi::SR_OK
}

fn record(level: c_int, message: String) {
    // Some drivers log every packet as information, so that level counts as debugging.
    match level {
        ffi::SR_LOG_ERR => tracing::error!(target: TARGET, "{message}"),
        ffi::SR_LOG_WARN => tracing::warn!(target: TARGET, "{message}"),
        ffi::SR_LOG_INFO | ffi::SR_LOG_DBG => tracing::debug!(target: TARGET, "{message}"),
        _ => tracing::trace!(target: TARGET, "{message}"),
    }
    let _ = COMPLAINTS.try_with(|complaints| match level {
        ffi::SR_LOG_ERR => complaints.borrow_mut().error = Some(message),
        ffi::SR_LOG_WARN => complaints.borrow_mut().warning = Some(message),
        _ => {}
    });
}

/// The last error that libsigrok logged on this thread. It and any warning are forgotten.
pub fn last_error() -> Option<String> {
    COMPLAINTS.take().error
}

/// The last error, or else the last warning. Drivers only warn of a USB device that they may not open.
pub(super) fn last_complaint() -> Option<String> {
    let complaints = COMPLAINTS.take();
    complaints.error.or(complaints.warning)
}

/// The outcome of a call that returned `code`.
pub(super) fn check(code: c_int) -> Result<()> {
    let logged = last_complaint();
    // SAFETY: `sr_strerror` returns a static string for any code.
    if code == ffi::SR_OK { Ok(()) } else { Err(logged.unwrap_or_else(|| unsafe { text(sr_strerror(code)) })) }
}

/// As [`check`], for a call that reads a value. It also fails if the driver logged an error and went on, as
/// `korad-kaxxxxp` does for an unplugged supply before it returns the last value that it knows.
pub(super) fn check_reading(code: c_int) -> Result<()> {
    match COMPLAINTS.with_borrow_mut(|complaints| complaints.error.take()) {
        Some(error) => Err(error),
        None => check(code),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_warning_explains_a_scan_that_finds_nothing_and_does_not_end_a_capture() {
        let denied = "fx2lafw: Failed to open potential device with VID:PID 0925:3881: LIBUSB_ERROR_ACCESS.";
        record(ffi::SR_LOG_WARN, denied.into());
        assert_eq!(last_complaint().as_deref(), Some(denied));
        record(ffi::SR_LOG_WARN, denied.into());
        assert_eq!(last_error(), None);
    }

    #[test]
    fn a_value_that_comes_with_an_error_is_no_reading() {
        let unplugged = "korad-kaxxxxp: Error sending command: -1.";
        record(ffi::SR_LOG_ERR, unplugged.into());
        assert_eq!(check_reading(ffi::SR_OK), Err(unplugged.into()));
        assert_eq!(check_reading(ffi::SR_OK), Ok(()));
    }
}
