//! `guardband doctor --exercise`

use std::path::Path;

use guardband_rig::{Bench, Control, Correction, Job, RigFile, cancel_on_signals};

use super::{examine, report, with_bench};
use crate::output::{plain, print};
use crate::runner::job;
use crate::suite::Case;
use crate::{Error, Exit};

/// Examines the rig, and exercises it if every part answers. `cases` give the voltages, within the module's limits.
pub(super) fn run(path: &Path, file: Option<&RigFile>, heading: &str, cases: &[Case]) -> Result<Exit, Error> {
    let Some(file) = file else {
        let next = "name a rig file; `guardband init` writes one";
        return Err(Error::usage("the built-in virtual bench has no wiring to exercise", next));
    };
    let (mut lock, findings) = examine(Some(file), &cases[0])?;
    if report(heading, &findings) != Exit::Pass {
        print("\nNothing was exercised. Mend the faults above first.\n");
        return Ok(Exit::RigFault);
    }
    let unusable = |why: std::io::Error| Error::usage(format!("cannot prepare the exercise: {why}"), "check TMPDIR");
    let folder = tempfile::tempdir().map_err(unusable)?;
    let control = Control { cancel: cancel_on_signals().map_err(unusable)?, ..Control::default() };
    let exercise = with_bench(Some(file), &cases[0], |bench| {
        let job = job_with_every_rail(bench, cases, folder.path());
        // The lock tells the rig's next user of any rail that is still on afterwards.
        bench.left_on = lock.as_ref().and_then(|lock| lock.left_on.clone());
        let exercise = bench.exercise(&job, file.timebase.ratio(), &control);
        if let Some(lock) = &mut lock {
            lock.left_on = bench.left_on.clone();
        }
        exercise
    })???;
    let exit = report("\nExercise", &exercise.findings);
    if !exercise.corrections.is_empty() {
        let lines: String = exercise.corrections.iter().map(line).collect();
        print(&plain(&format!("\nCorrections to {}:\n{lines}", path.display())));
    }
    Ok(exit)
}

/// The first case's job, with VDD and each other rail that both the rig and some case have.
fn job_with_every_rail(bench: &Bench, cases: &[Case], folder: &Path) -> Job {
    let mut first = job(&cases[0], folder.to_owned());
    first.rails.truncate(1);
    for setpoint in cases.iter().flat_map(|case| job(case, folder.to_owned()).rails) {
        if bench.has_rail(setpoint.role) && first.rails.iter().all(|rail| rail.role != setpoint.role) {
            first.rails.push(setpoint);
        }
    }
    first
}

fn line(correction: &Correction) -> String {
    format!("  {}: {}\n", correction.keys.join("."), correction.value)
}
