//! Keeps the events of other threads in their run's log.

use tracing::{Dispatch, Span, dispatcher};

/// Wraps `work` so that it logs to this thread's subscriber, inside this thread's span, on whichever thread it runs.
pub fn with_current_log<T>(work: impl FnOnce() -> T) -> impl FnOnce() -> T {
    let subscriber = dispatcher::get_default(Dispatch::clone);
    let span = Span::current();
    move || dispatcher::with_default(&subscriber, || span.in_scope(work))
}
