//! Holds samples against a module's spec, and gives a verdict for each of its rules.

pub mod compare;
mod engine;
mod lint;
mod options;
mod plan;
pub mod results;
pub mod spec;
mod verdict;
pub mod wiring;

pub use engine::{check, decode};
pub use lint::{Problem, lint};
pub use options::{Criteria, Options, WaiverRule};
pub use plan::{Prospect, needs, plan, uses_channel};
pub use verdict::{judge, names_rule};
