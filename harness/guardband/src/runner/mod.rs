//! Takes cases through a rig, and their results into a folder.

mod case;
mod choice;
mod libtest;
mod ratings;
mod saving;
mod session;

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use guardband_check::results::{CaseResult, Outcome, Results, Stopped};
use guardband_rig::{Cancel, with_current_log};
use indexmap::IndexMap;
use libtest_mimic::{Arguments, FormatSetting};

pub use case::job;
pub use choice::{MOST_PARTITIONS, Share, is_selected};
pub use ratings::description;
pub use session::{Session, cancel_on_signals};

use crate::publication::Published;
use crate::publish::Destination;
use crate::suite::Case;
use crate::{Error, Exit, output};
use choice::Choice;
use libtest::Printer;
use saving::SavedCases;

/// Where cases run, and where their results go.
pub struct Run {
    pub rig: PathBuf,
    pub destination: Destination,
    /// Runs only one partition of the cases.
    pub share: Option<Share>,
    pub run_id: Option<String>,
}

impl Run {
    /// A run that is not partitioned.
    pub fn new(rig: PathBuf, destination: Destination) -> Run {
        Run { rig, destination, share: None, run_id: None }
    }

    /// Runs the cases that `load` gives one after the other, and leaves signals to the caller.
    pub fn silently(&self, load: impl FnOnce() -> Result<Vec<Case>, Error>) -> Result<(Exit, Results), Error> {
        let arguments = Arguments { test_threads: Some(1), ..Arguments::default() };
        self.publish(&arguments, Cancel::default(), Printer::silent(), load).into_result()
    }

    /// Lists, filters and prints as libtest does, then prints the summary.
    pub fn under_libtest(
        &self,
        arguments: &Arguments,
        load: impl FnOnce() -> Result<Vec<Case>, Error>,
    ) -> Result<Exit, Error> {
        let mut printer = Printer::new(arguments);
        if arguments.list {
            printer.list(&Choice::new(load()?, arguments, self.share).cases);
            return Ok(Exit::Pass);
        }
        let published = self.publish(arguments, cancel_on_signals()?, printer, load);
        if arguments.format == Some(FormatSetting::Json) {
            output::eprint(&published.summary);
            published.exit
        } else {
            published.print()
        }
    }

    fn publish(
        &self,
        arguments: &Arguments,
        cancel: Cancel,
        printer: Printer,
        load: impl FnOnce() -> Result<Vec<Case>, Error>,
    ) -> Published {
        let choose = || {
            let choice = Choice::new(load()?, arguments, self.share);
            if choice.matches_nothing() {
                let message = "no case matches the filter, so nothing was checked\n  next: --list shows the names";
                return Err(Error::new(Exit::Undecided, message.into()));
            }
            Ok(choice)
        };
        let mut published = Session::publish(&self.rig, &self.destination, cancel, choose, |mut session, choice| {
            session.provenance.filtered_out = choice.left_out;
            session.provenance.partition = choice.partition;
            session.provenance.run_id = self.run_id.clone();
            let results = run_cases(&session, &choice.cases, arguments.test_threads, printer)?;
            Ok(Results::new(session.provenance, results))
        });
        published.exit = published.exit.and_then(|exit| refusals(&published.results).map(|()| exit));
        published
    }
}

/// Locks a mutex, even one whose holder panicked.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Returns when the cases have run, or after an interruption as soon as those under way have powered down.
fn run_cases(
    session: &Session,
    cases: &[Case],
    test_threads: Option<usize>,
    mut printer: Printer,
) -> Result<Vec<CaseResult>, Error> {
    let threads = match test_threads {
        _ if !session.rig.parallel() => 1,
        Some(threads) => threads.clamp(1, cases.len().max(1)),
        None => std::thread::available_parallelism().map_or(1, Into::into),
    };
    let saved = SavedCases::start(session, cases)?;
    printer.run_begins(cases);
    let printer = Mutex::new(printer);
    let queue = Mutex::new(cases.iter().enumerate());
    let next_case = || locked(&queue).next().filter(|_| !session.cancel.is_cancelled());
    let work = || {
        while let Some((index, case)) = next_case() {
            // With several threads, a case's line is printed whole once it has ended.
            if threads == 1 {
                locked(&printer).case_begins(&case.name);
            }
            let result = session.run(case);
            let failure = failure_message(&result);
            let was_interrupted = result.context.stopped == Some(Stopped::Interrupted);
            // A case is on the disk before its line says that it has ended.
            saved.save(index, result);
            if !was_interrupted {
                let mut printer = locked(&printer);
                if threads > 1 {
                    printer.case_begins(&case.name);
                }
                printer.case_ends(&case.name, failure);
            }
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..threads {
            scope.spawn(with_current_log(work));
        }
        work();
    });
    if session.cancel.is_cancelled() {
        locked(&printer).run_is_interrupted();
    } else {
        locked(&printer).run_ends(session.provenance.filtered_out.len());
    }
    Ok(saved.into_results())
}

fn failure_message(result: &CaseResult) -> Option<String> {
    match result.context.stopped {
        Some(Stopped::Refused) => Some("refused; the reason comes last".into()),
        _ if result.verdict == Outcome::Pass => None,
        _ => Some(output::plain(&format!("{}: {}", result.verdict.name(), result.reason))),
    }
}

/// Fails with each reason for which cases were refused, once.
pub fn refusals(results: &Results) -> Result<(), Error> {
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
