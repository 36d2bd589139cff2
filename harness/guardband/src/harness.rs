//! The library's way to run suites.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use guardband_check::results::Results;
use libtest_mimic::Arguments;

use crate::publish::Destination;
use crate::runner::{self, Run};
use crate::suite::{self, Case, Selection};
use crate::{Error, Exit, logging};

/// Suites, and the rig to run them on.
#[derive(Clone, Debug)]
pub struct Harness {
    rig: PathBuf,
    suites: Vec<String>,
    selection: Selection,
    destination: Destination,
}

impl Harness {
    /// `rig` is a rig file, or `virtual`.
    pub fn new(rig: impl Into<PathBuf>) -> Harness {
        Harness {
            rig: rig.into(),
            suites: Vec::new(),
            selection: Selection::default(),
            destination: Destination::default(),
        }
    }

    /// Adds a suite file, a built-in suite, or the built-in suite of a module.
    pub fn suite(mut self, suite: impl AsRef<Path>) -> Harness {
        self.suites.push(suite.as_ref().to_string_lossy().into_owned());
        self
    }

    /// The module for cases that name none: a built-in id or a file.
    pub fn module(mut self, module: impl Into<String>) -> Harness {
        self.selection.module = Some(module.into());
        self
    }

    /// The image to flash, in place of the one that the cases name.
    pub fn firmware(mut self, image: impl Into<PathBuf>) -> Harness {
        self.selection.firmware = Some(image.into());
        self
    }

    /// The result folder; `guardband-out` without it.
    pub fn out(mut self, folder: impl Into<PathBuf>) -> Harness {
        self.destination.out = folder.into();
        self
    }

    /// An earlier result folder to compare with.
    pub fn baseline(mut self, folder: impl Into<PathBuf>) -> Harness {
        self.destination.baseline = Some(folder.into());
        self
    }

    /// Makes an inconclusive limit fail its test.
    pub fn strict(mut self) -> Harness {
        self.destination.strict = true;
        self
    }

    /// Runs every case, writes the result folder, and returns the exit code and the results.
    ///
    /// It prints only that it waits for the rig, or that a rail may still be on. If the program has a `tracing`
    /// subscriber, that gets the run's events. Otherwise they go to `run.log`, and no subscriber stays installed.
    pub fn run(&self) -> Result<(Exit, Results), Error> {
        logging::unless_installed(|| self.runner().silently(|| self.load()))
    }

    /// Acts as a test binary's `main`, with libtest's arguments from the command line.
    ///
    /// cargo-nextest runs each test in a process of its own, so there each gets a subfolder of the result folder.
    pub fn main(mut self) -> ExitCode {
        let arguments = Arguments::from_args();
        if let Some(name) =
            arguments.filter.as_ref().filter(|_| arguments.exact && std::env::var_os("NEXTEST").is_some())
        {
            let subfolder: String =
                name.chars().map(|c| if c.is_alphanumeric() || c == '-' { c } else { '_' }).collect();
            self.destination.out.push(&subfolder);
            self.destination.baseline.iter_mut().for_each(|baseline| baseline.push(&subfolder));
        }
        guardband_rig::survive_file_size_limit();
        let cases = self.load();
        // `cargo test NAME` passes its filter to every test binary, and most have no such test.
        if !arguments.list
            && cases.as_ref().is_ok_and(|all| !all.iter().any(|case| runner::is_selected(&arguments, case)))
        {
            return Exit::Pass.into();
        }
        let outcome = logging::unless_installed(|| self.runner().under_libtest(&arguments, || cases));
        outcome.unwrap_or_else(|error| error.report()).into()
    }

    fn load(&self) -> Result<Vec<Case>, Error> {
        suite::load_all(&self.suites, &self.selection)
    }

    fn runner(&self) -> Run {
        Run::new(self.rig.clone(), self.destination.clone())
    }
}
