//! A command's use of its result folder, from the moment it starts to its verdict.
//!
//! The earlier verdict is replaced before anything else is tried. However the command then ends, the folder holds
//! either this run's verdict or the reason why it has none.

use std::process::{Command, Stdio};
use std::sync::OnceLock;

use guardband_check::compare::{Comparison, compare};
use guardband_check::results::{Alert, Outcome, Provenance, Results};
use guardband_reports::{ResultFolder, terminal};

use crate::logging::RunLog;
use crate::publish::Destination;
use crate::{Error, Exit, output};

/// The error of the results that stand in the folder while the command works.
pub const NOT_ENDED: &str = "the run had not ended when this was written\n  \
    next: if it is no longer running, it was killed; run.log shows how far it got";

/// A result folder that a command has claimed.
pub struct Publication<'a> {
    destination: &'a Destination,
    log: Option<RunLog>,
    pub folder: ResultFolder,
    baseline: Option<(String, Results)>,
    /// Without the git commit, which can take a while to find.
    provenance: Provenance,
    git_commit: OnceLock<Option<String>>,
}

/// How a command ended.
pub struct Published {
    pub results: Results,
    /// For the terminal. It begins with the alerts.
    pub summary: String,
    pub exit: Result<Exit, Error>,
}

impl<'a> Publication<'a> {
    /// [`begin`](Self::begin) and [`end`](Self::end) must follow.
    pub fn new(destination: &'a Destination, folder: ResultFolder) -> Publication<'a> {
        let provenance = Provenance {
            version: env!("CARGO_PKG_VERSION").into(),
            started: format!("{:.6}", jiff::Timestamp::now()),
            command: std::env::args_os().map(|word| word.to_string_lossy().into_owned()).collect(),
            strict: destination.strict,
            ..Provenance::default()
        };
        Publication { destination, log: None, folder, baseline: None, provenance, git_commit: OnceLock::new() }
    }

    /// Publishes what `work` gives, for a command that needs no rig.
    pub fn of(
        destination: &Destination,
        work: impl FnOnce(&Publication) -> Result<Results, Error>,
    ) -> Result<Published, Error> {
        let mut publication = Publication::new(destination, destination.open()?);
        let outcome = publication.begin().and_then(|()| work(&publication));
        // A command that breaks off has learnt nothing new about the rails.
        let alerts = if outcome.is_err() { publication.folder.earlier_alerts().to_vec() } else { Vec::new() };
        Ok(publication.end(outcome, alerts))
    }

    /// Replaces the earlier verdict, starts the log, and reads the baseline.
    pub fn begin(&mut self) -> Result<(), Error> {
        let mut placeholder = Results::new(self.provenance.clone(), Vec::new()).with_error(NOT_ENDED);
        placeholder.alerts = self.folder.earlier_alerts().to_vec();
        self.folder.begin(&placeholder)?;
        self.log = self.folder.create_log().map(RunLog::start);
        self.folder.check_names_are_free(self.destination.baseline.as_deref())?;
        if let Some(path) = &self.destination.baseline {
            self.baseline = Some((path.display().to_string(), guardband_reports::load(path)?));
        }
        Ok(())
    }

    /// Says what makes the results.
    pub fn provenance(&self) -> Provenance {
        Provenance { git_commit: self.git_commit.get_or_init(git_commit).clone(), ..self.provenance.clone() }
    }

    /// Writes the results, or else why there are none, and releases the folder.
    pub fn end(self, outcome: Result<Results, Error>, alerts: Vec<Alert>) -> Published {
        let published = match outcome {
            Ok(results) => self.commit(Results { alerts, ..results }),
            Err(error) => {
                let results = self.break_off(Results { alerts, ..Results::new(self.provenance(), Vec::new()) }, &error);
                Published { summary: terminal::alerts(&results.alerts), results, exit: Err(error) }
            }
        };
        for alert in &published.results.alerts {
            tracing::error!(rig = alert.rig, "{}", alert.message);
        }
        match &published.exit {
            Ok(exit) => tracing::info!(exit = *exit as u8, "the verdict is {}", published.results.verdict.name()),
            Err(error) => tracing::error!(exit = error.exit() as u8, "{error}"),
        }
        published
    }

    fn commit(&self, mut results: Results) -> Published {
        if !results.alerts.is_empty() && results.verdict < Outcome::Fail {
            results = results.with_error("the rig was not left safe\n  next: switch the module off by hand");
        }
        let tolerance = self.destination.tolerance.share;
        let comparison = self.baseline.as_ref().map(|(name, old)| compare(name, old, &results, tolerance));
        match self.folder.commit(&results, comparison.as_ref()) {
            Ok(report) => Published {
                summary: format!("{}Report: {}\n", terminal::summary(&results, comparison.as_ref()), report.display()),
                exit: exit_code(&results, comparison.as_ref()),
                results,
            },
            Err(error) => {
                let error = Error::from(error);
                let results = self.break_off(results, &error);
                Published { summary: terminal::summary(&results, comparison.as_ref()), results, exit: Err(error) }
            }
        }
    }

    fn break_off(&self, results: Results, error: &Error) -> Results {
        let mut results = results.with_error(error.to_string());
        if error.exit() == Exit::Undecided {
            results.verdict = Outcome::Inconclusive;
        }
        // The user is told the first error. A second one would only repeat that the folder cannot be written.
        if let Err(unwritten) = self.folder.break_off(&results) {
            tracing::error!("{unwritten}");
        }
        results
    }
}

impl Published {
    /// For a command that could not claim its folder.
    pub fn nowhere(error: Error, alerts: Vec<Alert>) -> Published {
        let results = Results { alerts, ..Results::new(Provenance::default(), Vec::new()) };
        Published { summary: terminal::alerts(&results.alerts), results, exit: Err(error) }
    }

    /// Prints the summary to standard output.
    pub fn print(self) -> Result<Exit, Error> {
        output::print(&self.summary);
        self.exit
    }

    /// For a caller that gets no summary. An error then begins with the alerts.
    pub fn into_result(self) -> Result<(Exit, Results), Error> {
        match self.exit {
            Ok(exit) => Ok((exit, self.results)),
            Err(error) => Err(self.results.alerts.iter().rev().fold(error, |error, alert| error.after(&alert.message))),
        }
    }
}

fn exit_code(results: &Results, comparison: Option<&Comparison>) -> Result<Exit, Error> {
    if let Some(reason) = &results.error {
        return Err(Error::new(Exit::RigFault, reason.clone()));
    }
    Ok(match Exit::from(results.verdict) {
        Exit::Pass | Exit::Undecided if comparison.is_some_and(Comparison::regressed) => Exit::Fail,
        Exit::Pass if comparison.is_some_and(|comparison| comparison.cases == 0) => Exit::Undecided,
        exit => exit,
    })
}

/// The commit of the working directory, with `-dirty` where files differ from it.
fn git_commit() -> Option<String> {
    let arguments = ["describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"];
    let output = Command::new("git").args(arguments).stdin(Stdio::null()).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().into())
}
