//! polarcut's log, for a C callback.

use std::ffi::{c_char, c_int, c_void};
use std::sync::{Mutex, PoisonError};

use log::{Level, LevelFilter, Log, Metadata, Record};

use crate::errors::text;

/// Takes one line of the log, which lasts for the call.
pub type polarcut_log_callback =
    Option<unsafe extern "C" fn(data: *mut c_void, is_warning: c_int, line: *const c_char)>;

/// The callback, and the address of its data.
struct Logger(Mutex<(polarcut_log_callback, usize)>);

static LOGGER: Logger = Logger(Mutex::new((None, 0)));

impl Log for Logger {
    fn enabled(&self, about: &Metadata) -> bool {
        about.level() <= Level::Info
    }

    fn log(&self, record: &Record) {
        let own = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let (Some(callback), data) = *own {
            let (line, is_warning) = (text(&record.args().to_string()), record.level() <= Level::Warn);
            // SAFETY: the user has set this pair, and cannot replace it while the lock is held.
            unsafe { callback(data as *mut c_void, is_warning.into(), line.as_ptr()) };
        }
    }

    fn flush(&self) {}
}

/// Sends the log of all sessions to `callback`, or nowhere if that is null, as at first. It runs as an oracle's does.
#[unsafe(no_mangle)]
pub extern "C" fn polarcut_set_logger(callback: polarcut_log_callback, data: *mut c_void) {
    *LOGGER.0.lock().unwrap_or_else(PoisonError::into_inner) = (callback, data as usize);
    _ = log::set_logger(&LOGGER);
    log::set_max_level(if callback.is_some() { LevelFilter::Info } else { LevelFilter::Off });
}
