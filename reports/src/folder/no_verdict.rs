//! Replacing a folder's reports when a run starts or breaks off. This must work on a full disk too.

use std::fs;

use guardband_check::results::{CaseResult, Context, Results};
use guardband_trace::Error;

use super::load::without_evidence;
use super::{COMPARISON, JUNIT, REPORT, RESULTS, ResultFolder, STAGING, SUMMARY, State, journal, log_file, render};

impl ResultFolder {
    /// Takes the earlier run's reports and log away, and writes `placeholder` in their place.
    ///
    /// Captures and pictures stay until the first [`commit`](Self::commit), because the new run may be about to read them.
    pub fn begin(&self, placeholder: &Results) -> Result<(), Error> {
        let mut state = self.state();
        self.keep_earlier_unit(&mut state)?;
        log_file::remove(&self.path);
        self.replace_reports(&mut state, placeholder)?;
        journal::remove(&self.path);
        Ok(())
    }

    /// Writes the results of a run that has broken off, in as much detail as there is room for.
    pub fn break_off(&self, results: &Results) -> Result<(), Error> {
        let mut state = self.state();
        self.keep_earlier_unit(&mut state)?;
        // The room that unsaved captures take is needed for the verdict.
        let _ = fs::remove_dir_all(self.path.join(STAGING));
        let mut results = results.clone();
        for case in results.cases.iter_mut().filter(|case| case.rig.is_some()) {
            case.context.captures.retain(|capture| state.ours.contains_key(&capture.file));
        }
        self.replace_reports(&mut state, &results)
    }

    /// The error is why the reports could not be written in full. Shorter ones may have been written even so.
    fn replace_reports(&self, state: &mut State, results: &Results) -> Result<(), Error> {
        // Removing takes no room, so the earlier verdict goes even if no new one can be written.
        for name in [RESULTS, JUNIT, SUMMARY, REPORT, COMPARISON] {
            if state.ours.contains_key(name) && self.remove(name) {
                state.ours.remove(name);
            }
        }
        let all = [RESULTS, JUNIT, SUMMARY, REPORT];
        let Err(error) = self.write_reports(state, results, &all) else { return Ok(()) };
        if self.write_reports(state, &without_evidence(results.clone()), &all).is_err() {
            let verdicts = verdicts_only(results);
            let _ = (1..=all.len()).rev().any(|count| self.write_reports(state, &verdicts, &all[..count]).is_ok());
        }
        Err(error)
    }

    /// Writes those of the named reports that no foreign file is in the way of.
    fn write_reports(&self, state: &mut State, results: &Results, names: &[&str]) -> Result<(), Error> {
        let mut files = render::reports(results, None).map_err(super::cannot_write(&self.path))?;
        files.retain(|(name, _)| names.contains(&name.as_str()) && !self.is_in_the_way(state, name));
        self.install(state, Vec::new(), files)
    }
}

fn verdicts_only(results: &Results) -> Results {
    Results { cases: results.cases.iter().map(verdict_only).collect(), ..results.clone() }
}

/// The least that is worth saving of a case. It takes a few hundred bytes.
pub(super) fn verdict_only(case: &CaseResult) -> CaseResult {
    let Context { simulated, stopped, .. } = case.context;
    let context = Context { simulated, stopped, ..Context::default() };
    CaseResult { rules: Vec::new(), firmware: None, context, ..case.clone() }
}
