//! Why a job gave no verdict on the module.

use std::fmt;

/// Whose doing a [`Fault`] is. It decides the exit code, and whether another try can help.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultKind {
    /// The bench failed. Only this kind is retried.
    Rig,
    /// The job is unsafe or cannot run on this bench. Nothing was powered.
    Refused,
    /// The firmware crashed, or does not suit its case. Another try might hide that, so there is none.
    Firmware,
    /// A signal or the caller stopped the job.
    Cancelled,
}

/// What went wrong on the bench, and what to do about it.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{cause}\n  next: {remedy}")]
pub struct Fault {
    pub kind: FaultKind,
    pub cause: String,
    pub remedy: String,
}

impl Fault {
    /// A failure of the bench.
    pub fn new(cause: impl fmt::Display, remedy: impl fmt::Display) -> Fault {
        Fault { kind: FaultKind::Rig, cause: cause.to_string(), remedy: remedy.to_string() }
    }

    pub fn refused(cause: impl fmt::Display, remedy: impl fmt::Display) -> Fault {
        Fault { kind: FaultKind::Refused, ..Fault::new(cause, remedy) }
    }

    /// A failure of the firmware, which leaves the case without a verdict.
    pub fn firmware(cause: impl fmt::Display, remedy: impl fmt::Display) -> Fault {
        Fault { kind: FaultKind::Firmware, ..Fault::new(cause, remedy) }
    }

    pub fn cancelled() -> Fault {
        Fault { kind: FaultKind::Cancelled, ..Fault::new("the run was interrupted", "run it again") }
    }
}

/// Bad input, such as a rig file or a firmware file that cannot be used.
impl From<guardband_trace::Error> for Fault {
    fn from(error: guardband_trace::Error) -> Fault {
        let place = error.place.map(|place| format!(", {place}")).unwrap_or_default();
        Fault::refused(format!("{}{place}: {}", error.file, error.cause), error.next)
    }
}

/// An error with all its sources: probe-rs keeps the useful part at the bottom.
pub(crate) fn chain(error: &dyn std::error::Error) -> String {
    let mut text = error.to_string();
    for source in std::iter::successors(error.source(), |e| e.source()) {
        text = format!("{}: {source}", text.trim_end_matches('.'));
    }
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
