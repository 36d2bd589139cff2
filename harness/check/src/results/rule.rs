//! The result of one rule.

use std::fmt;

use guardband_trace::{Unit, format_si};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Histogram, Waveform};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    /// No interval reaches past the limit.
    Pass,
    /// An interval is on the wrong side from end to end.
    Fail,
    Inconclusive,
    #[default]
    NotMeasured,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Verdict::Pass => "pass",
            Verdict::Fail => "fail",
            Verdict::Inconclusive => "inconclusive",
            Verdict::NotMeasured => "not-measured",
        })
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Severity {
    #[default]
    Limit,
    /// Shown, but never changes the exit code.
    Advice,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Limit {
    pub min: Option<f64>,
    pub max: Option<f64>,
}

impl Limit {
    /// The distance from `value` to the nearer bound, negative outside. `None` without a bound.
    pub fn margin(self, value: f64) -> Option<f64> {
        let (below, above) = (self.min.map(|min| value - min), self.max.map(|max| max - value));
        below.into_iter().chain(above).reduce(f64::min)
    }

    /// Such as `≥ 300 ns` or `1.65 V to 3.3 V`.
    pub fn text(self, unit: Unit) -> String {
        match (self.min.map(|v| format_si(v, unit)), self.max.map(|v| format_si(v, unit))) {
            (Some(min), Some(max)) => format!("{min} to {max}"),
            (Some(min), None) => format!("≥ {min}"),
            (None, Some(max)) => format!("≤ {max}"),
            (None, None) => String::new(),
        }
    }
}

/// The occurrence with the least margin. The true value lies between `low` and `high`.
///
/// For a rule without a unit, `at` is the first violation and the three values are zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Worst {
    pub value: f64,
    pub low: f64,
    pub high: f64,
    pub at: f64,
}

/// A waiver that covers a failure. The verdict stays `fail`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Waiver {
    pub reason: String,
    /// The worst value that it covers.
    #[serde(default)]
    pub bound: Option<f64>,
    /// The case provokes this failure on purpose.
    #[serde(default)]
    pub expected: bool,
}

/// What would decide a rule that is undecided or not measured.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Need {
    /// At least this many samples a second.
    SampleRate(f64),
    /// A channel with this role.
    Channel(String),
    /// An analog channel with this role.
    AnalogChannel(String),
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RuleResult {
    pub id: String,
    pub symbol: String,
    /// Document, revision and section.
    pub source: String,
    pub severity: Severity,
    /// `None` for a rule that holds or not, with nothing to measure.
    pub unit: Option<Unit>,
    pub limit: Limit,
    pub verdict: Verdict,
    pub waiver: Option<Waiver>,
    pub count: u64,
    pub violations: u64,
    /// What was found; where undecided or not measured, what would settle it.
    pub reason: String,
    pub worst: Option<Worst>,
    #[serde(default)]
    pub title: String,
    /// The heading of the datasheet table that it belongs in.
    #[serde(default)]
    pub table: String,
    /// The usual cause of a failure, and what to change.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub remedy: String,
    /// What the capture shows to have caused the failure, where it shows that.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub cause: String,
    /// The id of the rule whose failure leads to this one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub follows_from: Option<String>,
    /// The suite requires this rule to pass.
    #[serde(default)]
    pub required: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub need: Option<Need>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub histogram: Option<Histogram>,
    /// Around the worst occurrence.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub waveform: Option<Waveform>,
}

impl RuleResult {
    /// A limit is proven broken, and no waiver covers it.
    pub fn is_broken(&self) -> bool {
        self.verdict == Verdict::Fail && self.severity == Severity::Limit && self.waiver.is_none()
    }

    /// The worst value with its interval, such as `125 ns (83.33 ns to 166.7 ns)`.
    pub fn worst_text(&self) -> Option<String> {
        let (worst, unit) = self.worst.zip(self.unit)?;
        let [value, low, high] = [worst.value, worst.low, worst.high].map(|value| format_si(value, unit));
        Some(if low == high { value } else { format!("{value} ({low} to {high})") })
    }

    /// How far the worst value is inside the limit, negative outside.
    pub fn margin(&self) -> Option<f64> {
        self.limit.margin(self.worst?.value)
    }
}
