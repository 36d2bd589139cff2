//! Keeps the finished cases of a run on the disk, so that a kill or a power cut loses none.
//!
//! Each case is appended to the folder's journal. Rewriting the reports costs more the more cases there are, so it is
//! done after the first case and then only as often as a small share of the run's time allows.

use std::sync::Mutex;
use std::time::Instant;

use guardband_check::results::CaseResult;

use super::{Session, locked};
use crate::suite::Case;
use crate::{Error, output};

/// After rewriting the reports, this many times as long must pass before they are rewritten again.
const PAUSE_FACTOR: u32 = 20;

/// The results of a run so far.
pub struct SavedCases<'a> {
    session: &'a Session<'a>,
    state: Mutex<State>,
}

struct State {
    /// In the order of the cases. One that has not finished counts as interrupted.
    results: Vec<CaseResult>,
    unfinished: usize,
    next_rewrite: Instant,
}

impl<'a> SavedCases<'a> {
    /// Writes reports in which no case has run yet. If that fails, the run must not start.
    pub fn start(session: &'a Session<'a>, cases: &[Case]) -> Result<SavedCases<'a>, Error> {
        let results: Vec<_> = cases.iter().map(|case| session.interrupted(case)).collect();
        session.save_unfinished(results.clone())?;
        let state = State { results, unfinished: cases.len(), next_rewrite: Instant::now() };
        Ok(SavedCases { session, state: Mutex::new(state) })
    }

    /// Saves the result of the case at `index`.
    ///
    /// If not even its verdict can be saved, the run is stopped. Its end tries again, and can make room to do so.
    pub fn save(&self, index: usize, result: CaseResult) {
        let mut state = locked(&self.state);
        let appended = self.session.folder.save_case(&self.session.provenance.started, &result);
        if let Err(error) = appended {
            tracing::error!(case = result.name, "the case could not be saved: {error}");
            output::warn(&format!("the run stops, because `{}` could not be saved: {error}", result.name));
            self.session.cancel.cancel();
        }
        state.results[index] = result;
        state.unfinished -= 1;
        let now = Instant::now();
        if now >= state.next_rewrite && state.unfinished > 0 {
            tracing::debug!("rewriting the reports");
            if let Err(error) = self.session.save_unfinished(state.results.clone()) {
                tracing::warn!("the reports could not be brought up to date: {error}");
            }
            state.next_rewrite = Instant::now() + now.elapsed() * PAUSE_FACTOR;
        }
    }

    pub fn into_results(self) -> Vec<CaseResult> {
        std::mem::take(&mut locked(&self.state).results)
    }
}
