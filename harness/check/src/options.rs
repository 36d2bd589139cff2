//! What a check is told beside the samples and the spec.

use guardband_decode::Supply;
use guardband_trace::{ClockError, Farads, Volts};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::results::{Picture, Severity};
use crate::spec::Bound;

/// Facts about the bench that the capture may not show.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Used until an analog VDD channel shows better.
    pub vdd: Option<Volts>,
    /// The external panel supply, where no analog VCC channel shows it.
    pub vcc: Option<Volts>,
    pub supply: Option<Supply>,
    /// How far the instruments' sample clocks may be off.
    pub timebase: ClockError,
    /// The capture begins at power-up.
    pub cold_start: bool,
    /// The module's I2C address, in place of those in its spec.
    pub address: Option<u8>,
    pub bus_capacitance: Option<Farads>,
    /// What the glass must show last.
    pub screen: Option<Picture>,
}

/// How rule verdicts add up to the verdict of a case. A rule id may end in `*`.
#[derive(Clone, Debug, Default)]
pub struct Criteria {
    /// An inconclusive limit leaves the case undecided.
    pub strict: bool,
    /// These must pass.
    pub require: Vec<String>,
    /// These must fail, and no others.
    pub expect: Vec<String>,
    pub waivers: Vec<WaiverRule>,
    pub severity: IndexMap<String, Severity>,
}

/// Accepts the failure of a rule.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct WaiverRule {
    pub rule: String,
    pub reason: String,
    /// The worst value that is accepted.
    pub bound: Option<Bound>,
}
