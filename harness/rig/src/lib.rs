//! Runs a job on a bench and delivers its samples. Judging them is left to the caller.
//!
//! A [`Bench`] is made of parts, from a [`RigFile`] or by the virtual bench. [`run`] takes a [`Job`] through one cold
//! start on it, and gives either samples that can be trusted or a [`Fault`].

mod bench;
mod chip;
mod control;
mod device;
mod examine;
mod exercise;
mod fault;
mod file;
mod hardware;
mod image;
mod job;
mod left_on;
mod lock;
mod logging;
mod parts;
mod rtt;
mod run;
mod signal;

pub use bench::{Bench, Rail};
pub use control::{Cancel, Control, cancel_on_signals, survive_file_size_limit};
pub use examine::Finding;
pub use exercise::{Correction, Exercise};
pub use fault::{Fault, FaultKind};
pub use file::{EXAMPLES, Fitted, Lead, RigFile, Simulation, VirtualChip, VirtualEntry, VirtualLeads, VirtualRail};
pub use hardware::probe::probes;
pub use hardware::usb;
pub use image::Image;
pub use job::{Acquisition, CaptureFile, Job, Outcome, Program, Progress, Record, Setpoint, Until};
pub use left_on::LeftOn;
pub use lock::Lock;
pub use logging::with_current_log;
pub use parts::{
    Capture, ChannelSet, Clock, DebugPort, Instrument, Request, Setup, Supply, SyncInput, Timebase, WallClock, Wire,
};
pub use run::run;
pub use signal::Signal;
