//! Blocking devices, called from async code under a time limit.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};

use crate::Fault;

/// A device whose calls may hang or panic. Either becomes a [`Fault`], and the job goes on to power down.
pub(crate) struct Device<T> {
    name: String,
    inner: Arc<Mutex<T>>,
}

impl<T> Clone for Device<T> {
    fn clone(&self) -> Device<T> {
        Device { name: self.name.clone(), inner: self.inner.clone() }
    }
}

impl<T: Send + 'static> Device<T> {
    pub fn new(name: impl Into<String>, device: T) -> Device<T> {
        Device { name: name.into(), inner: Arc::new(Mutex::new(device)) }
    }

    /// Runs `action` on another thread. `doing` completes "did not answer while ...".
    pub async fn call<R: Send + 'static>(
        &self,
        doing: &str,
        limit: Duration,
        action: impl FnOnce(&mut T) -> Result<R, Fault> + Send + 'static,
    ) -> Result<R, Fault> {
        let inner = self.inner.clone();
        // A call that still waits for the device when its caller gives up must not run later: it might switch a
        // rail on after the power-down.
        let wanted = Arc::new(());
        let still_wanted = Arc::downgrade(&wanted);
        let task = tokio::task::spawn_blocking(crate::with_current_log(move || {
            let mut device = inner.lock().unwrap_or_else(PoisonError::into_inner);
            if still_wanted.strong_count() == 0 { Err(Fault::cancelled()) } else { action(&mut device) }
        }));
        let name = &self.name;
        match tokio::time::timeout(limit, task).await {
            Ok(Ok(result)) => result,
            Ok(Err(panic)) => Err(Fault::new(
                format!("the driver of {name} crashed while {doing}: {panic}"),
                "unplug the device and plug it in again; if it recurs, report it as a bug",
            )),
            Err(_) => Err(Fault::new(
                format!("{name} did not answer for {limit:.1?} while {doing}"),
                "check its cable and power; if it is only slow, raise `patience` in the rig file",
            )),
        }
    }
}

/// Lends a runtime for [`Device::call`], and then leaves behind any call that never returned.
pub(crate) fn with_runtime<R>(work: impl FnOnce(&Runtime) -> R) -> R {
    let runtime = Builder::new_current_thread().enable_time().build().expect("a runtime with no I/O needs no resource");
    let result = work(&runtime);
    runtime.shutdown_background();
    result
}
