//! Exit codes, and the errors that lead to them.

use std::fmt;
use std::process::ExitCode;

use guardband_check::results::Outcome;
use guardband_rig::{Fault, FaultKind};

/// How a command or a run ended. The numbers are the exit codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    /// Something passed, and nothing failed.
    Pass = 0,
    /// An unwaived failure, or a regression.
    Fail = 1,
    BadInput = 2,
    Undecided = 3,
    /// Trouble with the bench, or an interruption. It says nothing about the module.
    RigFault = 4,
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> ExitCode {
        ExitCode::from(exit as u8)
    }
}

impl From<Outcome> for Exit {
    fn from(outcome: Outcome) -> Exit {
        match outcome {
            Outcome::Pass => Exit::Pass,
            Outcome::Fail => Exit::Fail,
            Outcome::Inconclusive => Exit::Undecided,
            Outcome::Error => Exit::RigFault,
        }
    }
}

/// Why there is no verdict. Its text names the cause and the next step.
#[derive(Clone, Debug)]
pub struct Error {
    exit: Exit,
    message: String,
}

impl Error {
    /// `message` holds its next step already.
    pub(crate) fn new(exit: Exit, message: String) -> Error {
        Error { exit, message }
    }

    pub(crate) fn usage(cause: impl fmt::Display, next: impl fmt::Display) -> Error {
        Error::bad_input(format!("{cause}\n  next: {next}"))
    }

    /// From the cause and next step that a suite's lookups give.
    pub(crate) fn of((cause, next): (String, String)) -> Error {
        Error::usage(cause, next)
    }

    /// `message` holds its next step already.
    pub(crate) fn bad_input(message: String) -> Error {
        Error { exit: Exit::BadInput, message }
    }

    /// Adds lines after the next step.
    pub(crate) fn with(self, more: impl fmt::Display) -> Error {
        Error { message: format!("{}\n{more}", self.message), ..self }
    }

    /// Puts a line before the cause.
    pub(crate) fn after(self, line: &str) -> Error {
        Error { message: format!("{line}\n{}", self.message), ..self }
    }

    pub fn exit(&self) -> Exit {
        self.exit
    }

    /// Prints it to standard error.
    pub(crate) fn report(&self) -> Exit {
        let label = console::style("error:").for_stderr().red().bold();
        crate::output::eprint(&format!("{label} {}\n", crate::output::plain(&self.message)));
        self.exit
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

impl From<guardband_trace::Error> for Error {
    fn from(error: guardband_trace::Error) -> Error {
        Error { exit: Exit::BadInput, message: error.to_string() }
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Error {
        let exit = if fault.kind == FaultKind::Refused { Exit::BadInput } else { Exit::RigFault };
        Error { exit, message: fault.to_string() }
    }
}
