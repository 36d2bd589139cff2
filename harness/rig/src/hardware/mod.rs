//! The parts of a physical bench.

pub(crate) mod command;
#[cfg(feature = "sigrok")]
pub(crate) mod live;
pub(crate) mod probe;
pub(crate) mod probe_speed;
pub(crate) mod process;
#[cfg(feature = "sigrok")]
mod sigrok;
pub mod usb;

#[cfg(test)]
mod tests;
