//! Takes cases through a rig, and their results into a folder.

mod case;
mod ratings;

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock, mpsc};

use guardband_check::results::{CaseResult, Outcome, Provenance, Results, Stopped};
use guardband_reports::ResultFolder;
use guardband_rig::{Cancel, Control, Fault, Progress};
use indexmap::IndexMap;
use indicatif::ProgressBar;
use libtest_mimic::{Arguments, FormatSetting, Trial};

pub use case::job;
use case::stopped;
pub use ratings::description;

use crate::bench::Rig;
use crate::publish::Destination;
use crate::suite::Case;
use crate::{Error, Exit, output};

/// An open rig and an open result folder.
pub struct Session {
    pub rig: Rig,
    pub folder: ResultFolder,
    pub provenance: Provenance,
    pub cancel: Cancel,
}

impl Session {
    /// With `signals`, SIGINT and SIGTERM stop the cases in order and no longer end the process.
    pub fn open(rig: &std::path::Path, destination: &Destination, signals: bool) -> Result<Session, Error> {
        let cancel = if signals { guardband_rig::cancel_on_signals() } else { Ok(Cancel::default()) };
        let cancel = cancel.map_err(|why| {
            Error::usage(format!("cannot catch signals: {why}"), "check the limits on open files and threads")
        })?;
        let rig = Rig::open(rig, &cancel)?;
        Ok(Session { rig, folder: destination.open()?, provenance: destination.provenance(), cancel })
    }

    /// Why the rig would refuse this case, if it would.
    pub fn refusal(&self, case: &Case) -> Result<Option<Fault>, Error> {
        Ok(self.rig.admits(&description(case)?, &job(case, PathBuf::new())).err())
    }

    /// A rig fault, a refusal and an interruption are results too.
    pub fn run(&self, case: &Case) -> CaseResult {
        if self.cancel.is_cancelled() {
            return self.interrupted(case);
        }
        // Cases that run side by side are quick, and libtest's lines show their progress.
        let spinner = if self.rig.parallel() { ProgressBar::hidden() } else { ProgressBar::new_spinner() };
        let (bar, name) = (spinner.clone(), output::plain(&case.name));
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
        result.unwrap_or_else(|refusal| stopped(self, case, Stopped::Refused, refusal.to_string()))
    }

    fn interrupted(&self, case: &Case) -> CaseResult {
        stopped(self, case, Stopped::Interrupted, "the run ended before this case did".into())
    }
}

pub struct Run {
    pub cases: Vec<Case>,
    pub rig: PathBuf,
    pub destination: Destination,
}

/// What the threads of a run share.
struct Shared {
    session: Session,
    /// In the order of the cases.
    results: Mutex<Vec<Option<CaseResult>>>,
}

pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Shared {
    /// The error is the case's failure message.
    fn run(&self, index: usize, case: &Case) -> Result<(), String> {
        let result = self.session.run(case);
        let message = match result.context.stopped {
            Some(Stopped::Refused) => Some("refused; the reason comes last".into()),
            _ => (result.verdict != Outcome::Pass)
                .then(|| output::plain(&format!("{}: {}", result.verdict.name(), result.reason))),
        };
        locked(&self.results)[index] = Some(result);
        if !self.session.rig.parallel() {
            // A night's work must outlive a power cut. Any error here comes again at the end.
            let _ = self.session.folder.commit(&self.results(), None);
        }
        message.map_or(Ok(()), Err)
    }

    fn results(&self) -> Results {
        Results::new(self.session.provenance.clone(), locked(&self.results).iter().flatten().cloned().collect())
    }
}

/// Each reason for which cases were refused, once.
fn refusals(results: &Results) -> Result<(), Error> {
    let mut reasons: IndexMap<&str, Vec<&str>> = IndexMap::new();
    for case in results.cases.iter().filter(|case| case.context.stopped == Some(Stopped::Refused)) {
        reasons.entry(&case.reason).or_default().push(&case.name);
    }
    let line = |(reason, cases): (&&str, &Vec<&str>)| match cases.len() - 1 {
        0 => format!("{}: {reason}", cases[0]),
        more => format!("{} and {more} more: {reason}", cases[0]),
    };
    let lines: Vec<String> = reasons.iter().map(line).collect();
    if lines.is_empty() { Ok(()) } else { Err(Error::bad_input(lines.join("\n"))) }
}

pub fn is_selected(arguments: &Arguments, case: &Case) -> bool {
    !arguments.is_filtered_out(&Trial::test(&case.name, || Ok(())))
}

impl Run {
    pub fn selects_nothing(&self, arguments: &Arguments) -> bool {
        !self.cases.iter().any(|case| is_selected(arguments, case))
    }

    fn open(&self, arguments: &Arguments, signals: bool) -> Result<Shared, Error> {
        let mut session = Session::open(&self.rig, &self.destination, signals)?;
        session.provenance.filtered_out =
            self.cases.iter().filter(|case| !is_selected(arguments, case)).map(|case| case.name.clone()).collect();
        // Until a case has run, saved results must not look whole.
        let pending = |case: &Case| is_selected(arguments, case).then(|| session.interrupted(case));
        Ok(Shared { results: Mutex::new(self.cases.iter().map(pending).collect()), session })
    }

    pub fn silently(self) -> Result<(Exit, Results), Error> {
        let shared = self.open(&Arguments::default(), false)?;
        for (index, case) in self.cases.iter().enumerate() {
            let _ = shared.run(index, case);
        }
        let results = shared.results();
        let (_, exit) = self.destination.publish(&shared.session.folder, &results)?;
        refusals(&results).map(|()| (exit, results))
    }

    /// Lists, filters and prints as libtest does, then prints the summary.
    pub fn under_libtest(self, arguments: &Arguments) -> Result<Exit, Error> {
        if arguments.list {
            let _ = libtest_mimic::run(
                arguments,
                self.cases.iter().map(|case| Trial::test(&case.name, || Ok(()))).collect(),
            );
            return Ok(Exit::Pass);
        } else if self.selects_nothing(arguments) {
            output::eprint("No case matches the filter, so nothing was checked. --list shows the names.\n");
            return Ok(Exit::Undecided);
        }
        let shared = run_trials(self.open(arguments, true)?, self.cases, arguments);
        let results = shared.results();
        let (summary, exit) = self.destination.publish(&shared.session.folder, &results)?;
        if arguments.format == Some(FormatSetting::Json) {
            output::eprint(&summary)
        } else {
            output::print(&summary)
        }
        refusals(&results).map(|()| exit)
    }
}

/// Returns when the cases have run, or after an interruption as soon as those under way have powered down.
///
/// libtest cannot be stopped, and would print a failure for each case that is left. So it has a thread of its own,
/// which an interruption leaves parked until the process ends.
fn run_trials(shared: Shared, cases: Vec<Case>, arguments: &Arguments) -> Shared {
    let test_threads = if shared.session.rig.parallel() { arguments.test_threads } else { Some(1) };
    let (lent, (end, ended)) = (Arc::new(RwLock::new(Some(shared))), mpsc::channel());
    let trial = |(index, case): (usize, Case)| {
        let (lent, end) = (Arc::clone(&lent), end.clone());
        Trial::test(case.name.clone(), move || {
            if let Some(shared) = &*lent.read().unwrap_or_else(PoisonError::into_inner) {
                let outcome = shared.run(index, &case);
                if !shared.session.cancel.is_cancelled() {
                    return outcome.map_err(Into::into);
                }
            }
            let _ = end.send(());
            loop {
                std::thread::park();
            }
        })
    };
    let trials = cases.into_iter().enumerate().map(trial).collect();
    let own = Arguments { test_threads, ..arguments.clone() };
    std::thread::spawn(move || {
        let _ = libtest_mimic::run(&own, trials);
        end.send(())
    });
    let _ = ended.recv();
    let shared = lent.write().unwrap_or_else(PoisonError::into_inner).take().expect("it is taken only here");
    if shared.session.cancel.is_cancelled() && arguments.format != Some(FormatSetting::Json) {
        // Ends libtest's line.
        output::print("\n");
    }
    shared
}
