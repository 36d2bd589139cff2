//! A small safe wrapper around libsigrok. All of this crate's `unsafe` is in here.

#![allow(unsafe_code)]

mod device;
mod ffi;
mod log;
mod session;
mod value;

pub use device::{Channel, Device, is_scan_option};
pub use log::last_error;
pub use session::{Packet, Sink, acquire};
pub use value::Value;
