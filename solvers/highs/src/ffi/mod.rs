//! Safe wrappers around HiGHS's C API. All of this crate's unsafe code is here.
#![allow(unsafe_code, non_upper_case_globals)]

pub(crate) mod extract;
pub(crate) mod instance;
pub(crate) mod mip;
