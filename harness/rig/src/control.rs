//! How a caller watches and stops a job.

use std::sync::Arc;

use nix::sys::signal::{SigSet, Signal};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;

use crate::Progress;

/// Stops jobs from any thread. They power the module down before they return.
#[derive(Clone, Debug, Default)]
pub struct Cancel(watch::Sender<bool>);

impl Cancel {
    pub fn cancel(&self) {
        self.0.send_replace(true);
    }

    pub fn is_cancelled(&self) -> bool {
        *self.0.borrow()
    }

    pub(crate) async fn cancelled(&self) {
        // `self` is a sender, so the channel cannot close.
        let _ = self.0.subscribe().wait_for(|cancelled| *cancelled).await;
    }
}

#[derive(Clone)]
pub struct Control {
    pub cancel: Cancel,
    pub progress: Arc<dyn Fn(Progress) + Send + Sync>,
}

impl Default for Control {
    fn default() -> Control {
        Control { cancel: Cancel::default(), progress: Arc::new(|_| {}) }
    }
}

/// A token that SIGINT, SIGTERM and SIGHUP cancel, in place of ending the process with the module powered.
///
/// A second signal does no more than the first: every step of the power-down has a time limit.
pub fn cancel_on_signals() -> std::io::Result<Cancel> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    let cancel = Cancel::default();
    for kind in [SignalKind::interrupt(), SignalKind::terminate(), SignalKind::hangup()] {
        let mut signals = runtime.block_on(async { signal(kind) })?;
        let cancel = cancel.clone();
        runtime.spawn(async move {
            signals.recv().await;
            tracing::warn!(signal = kind.as_raw_value(), "a signal stops the run");
            cancel.cancel();
        });
    }
    let cancelled = cancel.clone();
    std::thread::Builder::new().name("signals".into()).spawn(move || runtime.block_on(cancelled.cancelled()))?;
    Ok(cancel)
}

/// Makes a write past the limit on file sizes fail like one to a full disk, on this thread and those that it starts.
///
/// Otherwise SIGXFSZ would end the process, perhaps with the module powered.
pub fn survive_file_size_limit() {
    // Blocking fails only for a signal that does not exist.
    let _ = SigSet::from(Signal::SIGXFSZ).thread_block();
}
