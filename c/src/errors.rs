//! Errors and panics as codes, each with a message for its thread.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind};

use polarcut::{Error, Result};

use crate::input::string;

/// What a call returns. Later releases may add codes.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum polarcut_code {
    POLARCUT_OK = 0,
    /// An argument is malformed, or the call comes at the wrong time.
    POLARCUT_ERROR_INPUT = 1,
    /// An oracle failed, gave no finite number, or lacks its declared curvature.
    POLARCUT_ERROR_ORACLE = 2,
    /// A solver refused a call.
    POLARCUT_ERROR_SOLVER = 3,
    /// A fault in polarcut. A session that met one can only be freed.
    POLARCUT_ERROR_INTERNAL = 4,
}

/// Where a call leaves its result.
pub type Out<'a, T> = Option<&'a mut MaybeUninit<T>>;

thread_local!(static MESSAGE: RefCell<CString> = RefCell::default());

pub fn text(message: &str) -> CString {
    CString::new(message.replace('\0', " ")).unwrap_or_default()
}

/// Runs the body of a call, so that nothing unwinds into C.
pub fn guard(work: impl FnOnce() -> Result<()>) -> polarcut_code {
    let (code, message) = match catch_unwind(AssertUnwindSafe(work)) {
        Ok(Ok(())) => return polarcut_code::POLARCUT_OK,
        Ok(Err(Error::Input(message))) => (polarcut_code::POLARCUT_ERROR_INPUT, message),
        Ok(Err(Error::Oracle(message))) => (polarcut_code::POLARCUT_ERROR_ORACLE, message),
        Ok(Err(other)) => (polarcut_code::POLARCUT_ERROR_SOLVER, other.to_string()),
        Err(panic) => {
            let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
            (polarcut_code::POLARCUT_ERROR_INTERNAL, format!("a fault in polarcut: {}", cause.unwrap_or("?")))
        }
    };
    // A thread that is ending may have lost its storage.
    _ = MESSAGE.try_with(|own| own.replace(text(&message)));
    code
}

/// As `guard`, for a call with a result. After an error that is `nothing`.
pub fn answer<T>(out: Out<T>, nothing: T, work: impl FnOnce() -> Result<T>) -> polarcut_code {
    guard(|| {
        let out =
            out.ok_or_else(|| Error::Input("the pointer for the result is null".into()))?.write(nothing);
        work().map(|result| *out = result)
    })
}

/// As `answer`, for a new handle.
pub fn create<T>(out: Out<*mut T>, work: impl FnOnce() -> Result<T>) -> polarcut_code {
    answer(out, std::ptr::null_mut(), || work().map(|own| Box::into_raw(Box::new(own))))
}

pub fn free<T>(handle: Option<Box<T>>) {
    guard(|| {
        drop(handle);
        Ok(())
    });
}

/// The message of this thread's last error. It lasts until the thread's next error.
#[unsafe(no_mangle)]
pub extern "C" fn polarcut_last_error() -> *const c_char {
    MESSAGE.try_with(|own| own.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// For an adapter: makes `message` this thread's last error, and returns `POLARCUT_ERROR_SOLVER`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polarcut_solver_error(message: *const c_char) -> polarcut_code {
    // SAFETY: the caller passes null, or a string with its end.
    guard(|| Err(Error::Solver(unsafe { string(message) })))
}

/// The library's version, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn polarcut_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_code_with_its_message() {
        let mut out = MaybeUninit::new(std::ptr::dangling_mut::<u8>());
        let code = create(Some(&mut out), || panic!("row {} is missing", 7));
        assert_eq!(code, polarcut_code::POLARCUT_ERROR_INTERNAL);
        assert_eq!(MESSAGE.take().to_str(), Ok("a fault in polarcut: row 7 is missing"));
        // SAFETY: it was initialised above.
        assert!(unsafe { out.assume_init() }.is_null());
    }
}
