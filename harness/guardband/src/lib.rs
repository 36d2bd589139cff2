//! Guardband checks a module's bus timing, power sequence and reset against its datasheet.
//!
//! [`Harness`] runs suites from a driver's own tests. Each case becomes one test, under `cargo test` and
//! `cargo nextest` alike. In `Cargo.toml`:
//!
//! ```toml
//! [[test]]
//! name = "bench"
//! harness = false
//! ```
//!
//! and in `tests/bench.rs`:
//!
//! ```no_run
//! fn main() -> std::process::ExitCode {
//!     guardband::Harness::new("virtual").suite("tests/display.yaml").out("target/guardband").main()
//! }
//! ```

// These macros panic when the stream is closed or full. The functions of `output` do not.
#![deny(clippy::print_stdout, clippy::print_stderr)]

mod bench;
#[doc(hidden)]
pub mod cli;
mod exit;
mod harness;
mod logging;
mod merge;
mod output;
mod publication;
mod publish;
mod qualify;
mod runner;
mod suite;
mod warnings;

pub use exit::{Error, Exit};
/// The model of `results.json`.
pub use guardband_check::results;
pub use harness::Harness;
