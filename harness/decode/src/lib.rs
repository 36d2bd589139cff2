//! Bus decoders, and the model of a display controller and its glass.

pub mod bus;
mod bytes;
mod controller;
mod link;
mod role;

pub use bytes::{ByteSet, Bytes, Hex};
pub use controller::{Command, Controller, Finding, Glass, Identity, Knowledge, Misfit, Model, Pixel, Register};
pub use link::{Access, Link, is_control_byte};
pub use role::{Bus, Role, Supply};
