//! Sends `tracing` events to standard error.

use std::io;

use tracing::level_filters::LevelFilter;
use tracing::{Dispatch, dispatcher};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt;
use tracing_subscriber::layer::{Layer, SubscriberExt};

use crate::output;

/// Installs the subscriber for the whole process. `verbosity` is the number of `-v` flags.
pub fn install(verbosity: u8) {
    // This fails only if a program that embeds the command line has its own subscriber, which then stays.
    let _ = dispatcher::set_global_default(subscriber(verbosity));
}

fn subscriber(verbosity: u8) -> Dispatch {
    let asked_for = from_environment().unwrap_or_else(|| for_verbosity(verbosity));
    let terminal = fmt::layer().with_writer(io::stderr).log_internal_errors(false).with_filter(asked_for);
    Dispatch::new(tracing_subscriber::registry().with(terminal))
}

/// The libraries are one level behind Guardband, because probe-rs logs every register access at `debug`.
fn for_verbosity(verbosity: u8) -> Targets {
    let (own, libraries) = match verbosity {
        0 => (LevelFilter::OFF, LevelFilter::OFF),
        1 => (LevelFilter::INFO, LevelFilter::WARN),
        2 => (LevelFilter::DEBUG, LevelFilter::INFO),
        _ => (LevelFilter::TRACE, LevelFilter::DEBUG),
    };
    // A target matches by its prefix, so this one covers `guardband_rig` too.
    Targets::new().with_default(libraries).with_target("guardband", own)
}

fn from_environment() -> Option<Targets> {
    let text = std::env::var("RUST_LOG").ok()?;
    let directives: Vec<&str> = text.split(',').map(str::trim).filter(|directive| !directive.is_empty()).collect();
    if directives.is_empty() {
        return None;
    }
    match directives.join(",").parse() {
        Ok(targets) => Some(targets),
        Err(why) => {
            output::warn(&format!("RUST_LOG is ignored: {why}\n  next: write it as in `info,probe_rs=debug`"));
            None
        }
    }
}
