//! The parts of a physical bench.

pub(crate) mod command;
pub(crate) mod ds1000z;
#[cfg(feature = "sigrok")]
pub(crate) mod live;
pub(crate) mod probe;
pub(crate) mod probe_speed;
pub(crate) mod process;
pub(crate) mod scpi;
#[cfg(feature = "sigrok")]
mod sigrok;
pub mod usb;

#[cfg(test)]
mod tests;
