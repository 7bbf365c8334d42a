//! polarcut's session and functions as a C library. cbindgen writes `include/polarcut.h` from the comments here.

#![allow(unsafe_code, reason = "the whole crate is a foreign interface")]
#![allow(non_camel_case_types, reason = "the names are those of the header")]
#![allow(clippy::missing_safety_doc, reason = "the header opens with what every caller must ensure")]
#![allow(
    clippy::too_many_arguments,
    reason = "unlike a caller's struct, a list of arguments has no layout to keep"
)]

mod errors;

mod input;

mod function;

mod callbacks;

mod model;

mod answers;

mod session;

mod events;

mod logging;
