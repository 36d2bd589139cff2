//! Sends `tracing` events to standard error and to the result folder's `run.log`.
//!
//! The command line installs its subscriber for the whole process. The library only lends one to the threads of a run,
//! and only if the program has none, so a program's own subscriber always gets the events.

use std::fs::File;
use std::io::{self, Write};
use std::sync::{Arc, Mutex, PoisonError};

use tracing::level_filters::LevelFilter;
use tracing::subscriber::NoSubscriber;
use tracing::{Dispatch, dispatcher};
use tracing_subscriber::filter::{FilterExt, Targets};
use tracing_subscriber::fmt::{self, MakeWriter};
use tracing_subscriber::layer::{Layer, SubscriberExt};

use crate::output;

/// Installs the subscriber for the whole process. `verbosity` is the number of `-v` flags.
pub fn install(verbosity: u8) {
    // This fails only if a program that embeds the command line has its own subscriber, which then stays.
    let _ = dispatcher::set_global_default(subscriber(verbosity));
}

/// Runs `work` with Guardband's subscriber on this thread, unless the program has a subscriber of its own.
pub fn unless_installed<T>(work: impl FnOnce() -> T) -> T {
    if dispatcher::get_default(Dispatch::is::<NoSubscriber>) {
        dispatcher::with_default(&subscriber(0), work)
    } else {
        work()
    }
}

fn subscriber(verbosity: u8) -> Dispatch {
    let asked_for = from_environment().unwrap_or_else(|| for_verbosity(verbosity));
    let always_logged = for_verbosity(2);
    let terminal = fmt::layer().with_writer(io::stderr).log_internal_errors(false).with_filter(asked_for.clone());
    let file = fmt::layer()
        .with_writer(LogFile::default())
        .log_internal_errors(false)
        .with_filter(always_logged.or(asked_for));
    Dispatch::new(tracing_subscriber::registry().with(terminal).with(file))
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

/// The file that the subscriber writes to, while a result folder is open.
#[derive(Clone, Default)]
struct LogFile(Arc<Mutex<Option<File>>>);

impl LogFile {
    fn replace(&self, file: Option<File>) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = file;
    }
}

impl Write for LogFile {
    /// Nothing is buffered, so the log of a run that is killed holds its last event.
    fn write(&mut self, event: &[u8]) -> io::Result<usize> {
        if let Some(file) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner) {
            file.write_all(event)?;
        }
        Ok(event.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl MakeWriter<'_> for LogFile {
    type Writer = LogFile;

    fn make_writer(&self) -> LogFile {
        self.clone()
    }
}

/// Keeps events going to a file until it is dropped.
pub struct RunLog(Option<LogFile>);

impl RunLog {
    /// Starts the log with what a reader needs to know about the program and the machine.
    pub fn start(mut file: File) -> RunLog {
        let destination = dispatcher::get_default(|current| current.downcast_ref::<LogFile>().cloned());
        let mut heading = describe_process();
        if destination.is_none() {
            heading += "The program has its own `tracing` subscriber, which gets the events of this run.\n";
        }
        // A run goes on without its log. A full disk is reported when the results are saved.
        let _ = file.write_all(heading.as_bytes());
        if let Some(destination) = &destination {
            destination.replace(Some(file));
        }
        RunLog(destination)
    }
}

impl Drop for RunLog {
    fn drop(&mut self) {
        if let Some(destination) = &self.0 {
            destination.replace(None);
        }
    }
}

fn describe_process() -> String {
    let version = env!("CARGO_PKG_VERSION");
    let sigrok = if cfg!(feature = "sigrok") { "with" } else { "without" };
    let kernel = std::fs::read_to_string("/proc/sys/kernel/osrelease").unwrap_or_default();
    let system = format!("{} {} {}", std::env::consts::OS, std::env::consts::ARCH, kernel.trim());
    let command: Vec<_> = std::env::args_os().collect();
    format!("version: {version}, {sigrok} libsigrok\nsystem: {system}\ncommand: {command:?}\n")
}
