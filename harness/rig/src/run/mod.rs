//! Runs a job on any bench, real or virtual.

mod attempt;
mod clipping;
mod distrust;
mod enable_pins;
mod feed;
mod plan;
mod power;
mod rail_leads;
mod recorder;
mod stimulus;
mod sync;
mod trial;
mod user_firmware;
mod wired;
mod witness;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{self, Sender};

use attempt::Attempt;
pub(crate) use clipping::OVERLOAD;
use feed::Live;
use plan::Plan;
pub(crate) use rail_leads::{DRAIN_VDD, LONGEST_LAG, remedy_for_floating};
use recorder::Recording;
pub(crate) use sync::SYNC_PULSE;
#[cfg(feature = "sigrok")]
pub(crate) use wired::Input;
pub(crate) use wired::check_rate;

use crate::device::with_runtime;
use crate::{
    Acquisition, Bench, Cancel, Control, Fault, FaultKind, Job, Outcome, Progress, Record, Timebase, with_current_log,
};

/// Runs `job` and hands its samples to `consume`. It blocks, and returns with the module powered down.
///
/// `consume` runs on the calling thread: during the capture where the instruments share a timebase, and after it
/// where they have to be aligned. It is called anew for each try. What it returns is kept only if the bench proved
/// sound. If it panics, the module is powered down before the panic goes on.
pub fn run<T>(
    bench: &mut Bench,
    job: &Job,
    control: &Control,
    mut consume: impl FnMut(Acquisition) -> T,
) -> Outcome<T> {
    let mut retries = Vec::new();
    let plan = match Plan::new(bench, job).and_then(|plan| make_folder(job).map(|()| plan)) {
        Ok(plan) => plan,
        Err(fault) => return Outcome { result: Err(fault), record: Record::default(), retries },
    };
    loop {
        if control.cancel.is_cancelled() {
            return Outcome { result: Err(Fault::cancelled()), record: Record::default(), retries };
        }
        let (result, record) = try_once(bench, job, &plan, control, !retries.is_empty(), &mut consume);
        match result {
            Err(fault)
                if fault.kind == FaultKind::Rig
                    && retries.len() < bench.retries as usize
                    && !control.cancel.is_cancelled() =>
            {
                tracing::warn!("trying again after: {}", fault.cause);
                (control.progress)(Progress::Retrying(fault.clone()));
                retries.push(fault);
            }
            result => return Outcome { result, record, retries },
        }
    }
}

impl Bench {
    /// Why [`run`] would refuse this job, if it would. Nothing is touched.
    pub fn admits(&self, job: &Job) -> Result<(), Fault> {
        Plan::new(self, job).map(drop)
    }
}

fn make_folder(job: &Job) -> Result<(), Fault> {
    std::fs::create_dir_all(&job.folder).map_err(|why| {
        Fault::refused(format!("cannot create {}: {why}", job.folder.display()), "choose another `--out`")
    })
}

fn try_once<T>(
    bench: &mut Bench,
    job: &Job,
    plan: &Plan,
    control: &Control,
    again: bool,
    consume: &mut impl FnMut(Acquisition) -> T,
) -> (Result<T, Fault>, Record) {
    let streamed = plan.setups[1..].iter().all(|(_, setup)| setup.timebase == Timebase::Shared);
    let (offer, offered) = mpsc::channel::<Live>();
    let abandoned = Cancel::default();
    let (live_result, (recordings, mut record)) = std::thread::scope(|scope| {
        let driver = scope
            .spawn(with_current_log(|| drive(bench, job, plan, control, again, streamed.then_some(offer), &abandoned)));
        let consumed =
            catch_unwind(AssertUnwindSafe(|| offered.recv().ok().map(|live| live.merge(plan).map(&mut *consume))));
        if consumed.is_err() {
            abandoned.cancel();
        }
        let driven = driver.join();
        (consumed.unwrap_or_else(|panic| resume_unwind(panic)), driven.unwrap_or_else(|panic| resume_unwind(panic)))
    });
    let result = recordings.and_then(|recordings| {
        live_result.unwrap_or_else(|| {
            (control.progress)(Progress::Checking);
            feed::from_files(plan, &recordings, &mut record).map(consume)
        })
    });
    (result, record)
}

/// The bench's side of one try, on a runtime of its own, so the caller needs none and may be inside one.
fn drive(
    bench: &mut Bench,
    job: &Job,
    plan: &Plan,
    control: &Control,
    again: bool,
    live: Option<Sender<Live>>,
    abandoned: &Cancel,
) -> (Result<Vec<Recording>, Fault>, Record) {
    let mut attempt = Attempt::new(bench, job, plan, control);
    let (ran, safe) = with_runtime(|runtime| {
        let work = async {
            if again {
                attempt.recover().await;
            }
            tokio::select! {
                () = abandoned.cancelled() => Err(Fault::cancelled()),
                recordings = attempt.run(live) => recordings,
            }
        };
        (catch_unwind(AssertUnwindSafe(|| runtime.block_on(work))), runtime.block_on(attempt.end()))
    });
    let result = match (ran.unwrap_or_else(|panic| resume_unwind(panic)), safe) {
        (Err(first), Err(then)) if first != then => Err(Fault {
            cause: format!("{}; then, on powering down, {}", first.cause, then.cause),
            remedy: if first.remedy == then.remedy {
                first.remedy
            } else {
                format!("{}; {}", then.remedy, first.remedy)
            },
            kind: first.kind,
        }),
        (ran, safe) => ran.and_then(|recordings| safe.map(|()| recordings)),
    };
    (result, attempt.record)
}
