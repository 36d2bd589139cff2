//! The `guardband` binary, run as its users run it.

mod captures;
mod formats;
mod mistakes;
mod qualify;
mod regressions;
mod rig;
mod suites;
mod support;
mod verdicts;
