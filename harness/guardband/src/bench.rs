//! The rig that `--rig` names: the built-in virtual bench, or a rig file.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use guardband_check::results::Alert;
use guardband_rig::{Acquisition, Bench, Cancel, Control, Fault, Job, LeftOn, Lock, Outcome, Record, RigFile, run};
use guardband_sim::{Description, Rehearsal, VirtualBench};
use guardband_trace::{ClockError, nearest};

use crate::output;
use crate::runner::locked;

/// A rig that is ready for jobs. One from a file stays locked until this is dropped.
pub struct Rig(Option<Locked>);

struct Locked {
    file: RigFile,
    /// Holds `None` for a rig file with a `virtual` section, which gets a new bench for each module.
    bench: Mutex<Option<Bench>>,
    /// It also holds the rails that may be on, and hands them to the rig's next user.
    lock: Mutex<Lock>,
}

/// `None` is the built-in virtual bench.
pub fn rig_file(name: &Path) -> Result<Option<RigFile>, Fault> {
    let is_slip =
        || !name.exists() && name.extension().is_none() && nearest(&name.to_string_lossy(), ["virtual"]).is_some();
    if name == Path::new("virtual") {
        Ok(None)
    } else if is_slip() {
        Err(Fault::refused(format!("--rig {}: there is no such file", name.display()), "did you mean `virtual`?"))
    } else {
        Ok(Some(RigFile::load(name)?))
    }
}

impl Rig {
    /// `name` is `virtual` or a rig file. It waits for the rig's lock, and says so on standard error.
    pub fn open(name: &Path, cancel: &Cancel) -> Result<Rig, Fault> {
        let Some(file) = rig_file(name)? else { return Ok(Rig(None)) };
        tracing::debug!("the rig file {}:\n{}", name.display(), guardband_trace::yaml::read(name).unwrap_or_default());
        let bench = file.simulation.is_none().then(|| file.bench(None)).transpose()?;
        let lock = file.lock(cancel, |holder| {
            let message = format!("waiting for the rig `{}`, which {holder} holds", file.name);
            tracing::info!("{message}");
            output::eprint(&format!("{message}\n"));
        })?;
        Ok(Rig(Some(Locked { file, bench: Mutex::new(bench), lock: Mutex::new(lock) })))
    }

    /// The rails of this rig that may still be on.
    pub fn left_on(&self) -> Option<LeftOn> {
        let Locked { file, lock, .. } = self.0.as_ref()?;
        left_on_in(&locked(lock), file)
    }

    /// The same, for the results.
    pub fn alerts(&self) -> Vec<Alert> {
        self.left_on().iter().map(|left_on| alert(self.name(), left_on)).collect()
    }

    /// What results must say if they may outlive a run that is killed with the module powered.
    pub fn alerts_while_in_use(&self) -> Vec<Alert> {
        let cause = "the run was using the rig when this was written, and has not reported switching them off";
        let in_use = |Locked { file, .. }: &Locked| LeftOn { rails: file.rails(), cause: cause.into() };
        self.0.iter().map(in_use).map(|left_on| alert(self.name(), &left_on)).collect()
    }

    /// Takes over this rig's alerts from earlier results. The lock file may have lost them in a restart of the machine.
    pub fn inherit(&self, earlier: &[Alert]) {
        let Some(Locked { file, lock, .. }) = &self.0 else { return };
        let Some(alert) = earlier.iter().find(|alert| alert.rig == file.name) else { return };
        let cause = "the last run with this result folder did not switch everything off".into();
        let named =
            LeftOn { rails: file.rails(), cause }.only(|rail| alert.rails.iter().any(|name| name == rail.name()));
        let mut lock = locked(lock);
        lock.left_on = lock.left_on.take().or(named);
    }

    pub fn name(&self) -> &str {
        self.0.as_ref().map_or("virtual", |locked| &locked.file.name)
    }

    /// How far its sample clocks may be off.
    pub fn timebase(&self) -> ClockError {
        self.0.as_ref().map(|locked| locked.file.timebase).unwrap_or_default()
    }

    /// Whether jobs can run side by side. On any other rig they take turns.
    pub fn parallel(&self) -> bool {
        self.0.is_none()
    }

    /// Whether a job runs on the module that its description gives, and not on a physical one.
    pub fn simulated(&self) -> bool {
        self.0.as_ref().is_none_or(|locked| locked.file.simulation.is_some())
    }

    /// Lends the bench that a job on `module` would run on.
    fn with_bench<T>(&self, module: &Description, work: impl FnOnce(&mut Bench) -> T) -> Result<T, Fault> {
        let Some(Locked { file, bench, .. }) = &self.0 else {
            return VirtualBench::new(module.clone()).map(|world| work(&mut world.bench()));
        };
        match &mut *bench.lock().unwrap_or_else(PoisonError::into_inner) {
            Some(bench) => Ok(work(bench)),
            None => Rehearsal::new(file, module.clone()).map(|mut it| work(&mut it.bench)),
        }
    }

    /// Why it would refuse this job, if it would. Nothing is touched.
    pub fn admits(&self, module: &Description, job: &Job) -> Result<(), Fault> {
        self.with_bench(module, |bench| bench.admits(job))?
    }

    /// As [`guardband_rig::run`]. Only a simulated rig looks at `module`.
    pub fn run<T>(
        &self,
        module: &Description,
        job: &Job,
        control: &Control,
        consume: impl FnMut(Acquisition) -> T,
    ) -> Outcome<T> {
        let unbuilt = |fault| Outcome { result: Err(fault), record: Record::default(), retries: Vec::new() };
        let run_on = |bench: &mut Bench| {
            bench.left_on = self.left_on();
            let outcome = catch_unwind(AssertUnwindSafe(|| run(bench, job, control, consume)));
            if let Some(Locked { lock, .. }) = &self.0 {
                locked(lock).left_on = bench.left_on.clone();
            }
            outcome.unwrap_or_else(|panic| resume_unwind(panic))
        };
        self.with_bench(module, run_on).unwrap_or_else(unbuilt)
    }
}

/// The alerts of a run that did not get as far as its rig: what the rig's lock file says, and the `earlier` ones.
pub fn alerts_without_running(name: &Path, earlier: &[Alert]) -> Vec<Alert> {
    let from_lock = rig_file(name).ok().flatten().and_then(|file| {
        // A rig that is in use is its holder's to report on.
        let lock = Lock::take(&file.lock_path(), Duration::ZERO, &Cancel::default(), |_| {}).ok()?;
        Some(alert(&file.name, &left_on_in(&lock, &file)?))
    });
    let others = earlier.iter().filter(|old| from_lock.as_ref().is_none_or(|new| new.rig != old.rig));
    from_lock.iter().chain(others).cloned().collect()
}

/// The rails that `lock` says may be on, and that the rig has.
pub fn left_on_in(lock: &Lock, file: &RigFile) -> Option<LeftOn> {
    lock.left_on.clone()?.only(|rail| file.rails().contains(&rail))
}

fn alert(rig: &str, left_on: &LeftOn) -> Alert {
    Alert {
        message: format!("{left_on}. Switch the module on the rig `{rig}` off by hand."),
        rig: rig.into(),
        rails: left_on.rails.iter().map(|rail| rail.name().into()).collect(),
    }
}
