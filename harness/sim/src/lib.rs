//! The virtual bench: an emulated nRF52840 behind a debug probe, a modelled module, and instruments that sample them.
//!
//! None of its settings reaches the rules: a simulated fault is found only if it shows in the waveform.

mod bench;
mod board;
mod chip;
mod circuit;
mod description;
mod faults;
mod fixture;
mod instruments;
mod module;
mod probe;
mod rehearsal;
mod servers;

pub use bench::VirtualBench;
pub use circuit::Switching;
pub use description::{
    AnalyzerSettings, Description, LineSettings, Load, RailSettings, Ratings, RecorderSettings, RigFault,
    ScopeSettings, Settings, Trigger, UnitSettings,
};
pub use rehearsal::Rehearsal;
pub use servers::Server;
