//! The virtual bench, driven as the runner drives it: through the rig, probe-rs and the real firmware.

mod buses;
mod defects;
mod instruments;
mod mailbox;
mod power;
mod rig_board;
mod rig_crashes;
mod rig_distrust;
mod rig_firmware;
mod rig_log;
mod rig_safety;
mod rig_support;
mod servers;
mod support;
mod thumb;
mod timing;
mod user_firmware;
