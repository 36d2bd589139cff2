//! The rig that `--rig` names: the built-in virtual bench, or a rig file.

use std::path::Path;
use std::sync::{Mutex, PoisonError};

use guardband_rig::{Acquisition, Bench, Cancel, Control, Fault, Job, Lock, Outcome, Record, RigFile, run};
use guardband_sim::{Description, Rehearsal, VirtualBench};
use guardband_trace::nearest;

/// A rig that is ready for jobs. One from a file stays locked until this is dropped.
pub struct Rig(Option<Locked>);

struct Locked {
    file: RigFile,
    /// Holds `None` for a rig file with a `virtual` section, which gets a new bench for each module.
    bench: Mutex<Option<Bench>>,
    lock: Lock,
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
        let bench = file.simulation.is_none().then(|| file.bench(None)).transpose()?;
        let lock = file.lock(cancel, |holder| {
            crate::output::eprint(&format!("waiting for the rig `{}`, which {holder} holds\n", file.name))
        })?;
        Ok(Rig(Some(Locked { file, bench: Mutex::new(bench), lock })))
    }

    pub fn name(&self) -> &str {
        self.0.as_ref().map_or("virtual", |locked| &locked.file.name)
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
        let mut outcome = self.with_bench(module, |bench| run(bench, job, control, consume)).unwrap_or_else(unbuilt);
        if let Some(holder) = self.0.as_ref().and_then(|locked| locked.lock.abandoned_by.as_ref()) {
            outcome.record.notes.push(format!(
                "The rig's last user, {holder}, did not release it. This run began by switching its rails off."
            ));
        }
        outcome
    }
}
