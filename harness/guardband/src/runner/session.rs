//! A rig and a result folder, held together for one command.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use guardband_check::results::{Alert, CaseResult, Provenance, Results, Stopped};
use guardband_reports::{ResultFolder, terminal};
use guardband_rig::{Cancel, Control, Fault, Progress};
use indicatif::ProgressBar;

use super::case::{self, job, stopped, unjudged};
use super::description;
use crate::bench::{self, Rig};
use crate::publication::{NOT_ENDED, Publication, Published};
use crate::publish::Destination;
use crate::suite::Case;
use crate::{Error, output};

/// An open rig and an open result folder.
pub struct Session<'a> {
    pub rig: &'a Rig,
    pub folder: &'a ResultFolder,
    pub provenance: Provenance,
    pub cancel: Cancel,
}

/// A token that SIGINT, SIGTERM and SIGHUP cancel. From then on they no longer end the process.
pub fn cancel_on_signals() -> Result<Cancel, Error> {
    guardband_rig::cancel_on_signals().map_err(|why| {
        Error::usage(format!("cannot catch signals: {why}"), "check the limits on open files and threads")
    })
}

impl Session<'_> {
    /// Claims the folder, reads the inputs with `prepare`, takes the rig, and publishes what `work` gives.
    ///
    /// Whichever of these fails, the folder says so, and the rails that may be on come first.
    pub fn publish<Prepared>(
        rig_name: &Path,
        destination: &Destination,
        cancel: Cancel,
        prepare: impl FnOnce() -> Result<Prepared, Error>,
        work: impl FnOnce(Session, Prepared) -> Result<Results, Error>,
    ) -> Published {
        // The rig is released after the folder, so a run that waits for the rig finds the folder free.
        let mut rig = None;
        let claimed = destination.try_open().transpose().unwrap_or_else(|| {
            // The run that holds the folder may be on this rig, and then the two take turns.
            rig = Some(Rig::open(rig_name, &cancel)?);
            destination.open()
        });
        let mut publication = match claimed {
            Ok(folder) => Publication::new(destination, folder),
            Err(error) => {
                let alerts = rig.as_ref().map_or_else(|| bench::alerts_without_running(rig_name, &[]), Rig::alerts);
                return Published::nowhere(error, alerts);
            }
        };
        let outcome = publication.begin().and_then(|()| prepare()).and_then(|prepared| {
            let rig = match &mut rig {
                Some(rig) => rig,
                absent => absent.insert(Rig::open(rig_name, &cancel)?),
            };
            rig.inherit(publication.folder.earlier_alerts());
            announce(&rig.alerts());
            work(Session { rig, folder: &publication.folder, provenance: publication.provenance(), cancel }, prepared)
        });
        let alerts = match &rig {
            Some(rig) => rig.alerts(),
            None => bench::alerts_without_running(rig_name, publication.folder.earlier_alerts()),
        };
        publication.end(outcome, alerts)
    }

    /// Writes the reports of a run that is under way. Call it before anything is powered.
    ///
    /// They are what a killed run leaves behind, so they say that every rail may be on.
    pub fn save_unfinished(&self, cases: Vec<CaseResult>) -> Result<(), Error> {
        let mut reason = NOT_ENDED.to_string();
        if !cases.is_empty() {
            reason += ", and `guardband merge THIS_FOLDER --out ANOTHER` reports every case that it finished";
        }
        let mut results = Results::new(self.provenance.clone(), cases).with_error(reason);
        results.alerts = self.rig.alerts_while_in_use();
        self.folder.commit(&results, None)?;
        Ok(())
    }

    /// Why the rig would refuse this case, if it would.
    pub fn refusal(&self, case: &Case) -> Result<Option<Fault>, Error> {
        Ok(self.rig.admits(&description(case)?, &job(case, PathBuf::new())).err())
    }

    /// A rig fault, a refusal, an interruption and a panic are results too.
    pub fn run(&self, case: &Case) -> CaseResult {
        if self.cancel.is_cancelled() {
            return self.interrupted(case);
        }
        let _span = tracing::info_span!("case", name = case.name).entered();
        tracing::info!(module = case.module.id, bus = case.bus.name(), "the case begins");
        let on_before = self.rig.left_on();
        let mut result = match catch_unwind(AssertUnwindSafe(|| self.run_with_spinner(case))) {
            Ok(Ok(result)) => result,
            Ok(Err(refusal)) => stopped(self, case, Stopped::Refused, refusal.to_string()),
            Err(panic) => unjudged(self, case, describe_panic(&*panic)),
        };
        match (on_before, self.rig.left_on()) {
            (Some(before), None) => {
                let warning = format!("{} had been left on, and is off now; {}", before.names(), before.cause);
                result.context.warnings.push(warning);
            }
            (before, now) if before != now => announce(&self.rig.alerts()),
            _ => {}
        }
        log_result(&result);
        result
    }

    fn run_with_spinner(&self, case: &Case) -> Result<CaseResult, Error> {
        // Cases that run side by side are quick, and libtest's lines show their progress.
        let spinner = if self.rig.parallel() { ProgressBar::hidden() } else { ProgressBar::new_spinner() };
        let bar = spinner.clone();
        let name = output::plain(&case.name);
        let progress = move |progress: Progress| {
            let doing = match progress {
                Progress::MakingSafe => "switching the rails off".into(),
                Progress::Flashing(part) => format!("flashing, {:.0} %", part * 100.0),
                Progress::Running(time) => format!("running, {time}"),
                Progress::PoweringDown => "powering down".into(),
                Progress::Checking => "checking".into(),
                Progress::Retrying(fault) => format!("trying again after: {}", fault.cause),
            };
            bar.set_message(format!("{name}: {doing}"));
        };
        let result = case::run(self, case, &Control { cancel: self.cancel.clone(), progress: Arc::new(progress) });
        spinner.finish_and_clear();
        result
    }

    /// The result of a case that has not run.
    pub fn interrupted(&self, case: &Case) -> CaseResult {
        stopped(self, case, Stopped::Interrupted, "the run ended before this case did".into())
    }
}

/// The summary may be an hour away, so alerts also go to standard error as they arise.
fn announce(alerts: &[Alert]) {
    for alert in alerts {
        tracing::error!(rig = alert.rig, "{}", alert.message);
    }
    output::eprint(&console::strip_ansi_codes(&terminal::alerts(alerts)));
}

fn describe_panic(panic: &(dyn std::any::Any + Send)) -> String {
    let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    format!("Guardband crashed: {}\n  next: report it as a bug, with run.log", message.unwrap_or("no reason is known"))
}

fn log_result(result: &CaseResult) {
    for remark in result.context.warnings.iter().chain(&result.context.notes) {
        tracing::debug!("{remark}");
    }
    if let Some(firmware) = result.firmware.as_ref().filter(|firmware| !firmware.log.is_empty()) {
        tracing::debug!("the firmware logged:\n{}", firmware.log);
    }
    tracing::info!(verdict = result.verdict.name(), reason = result.reason, "the case has ended");
}
