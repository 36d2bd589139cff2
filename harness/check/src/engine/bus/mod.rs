//! The rules about the bus itself.

mod activity;
mod addresses;
mod clocking;
mod framing;
mod integrity;
mod runt;
mod shapes;
mod stuck;

pub(super) use activity::{LineActivity, LogicLevel};
pub(super) use addresses::{AddressLog, Traffic};
pub(super) use clocking::Clocking;
pub(super) use framing::{Framing, HARMLESS_CLOCKS};
pub(super) use integrity::Integrity;
pub(super) use shapes::Shapes;
pub(super) use stuck::StuckBus;
