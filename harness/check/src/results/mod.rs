//! The one model behind `results.json` and every report. Values are in SI units with no prefix.

mod evidence;
mod qualification;
mod rule;
mod run;

pub use evidence::{Histogram, Label, Load, LogEntry, Mark, Picture, Screen, Span, Timeline, Trace, Waveform};
pub use qualification::{
    Answer, ChecklistItem, Decision, Defect, DefectClass, Qualification, Sampling, Shmoo, ShmooCell, ShmooRow,
};
pub use rule::{Limit, Need, RuleResult, Severity, Verdict, Waiver, Worst};
pub use run::{Alert, Partition};

use serde::{Deserialize, Serialize};

/// The version of `results.json` that this release writes.
pub const FORMAT: u32 = 1;

/// How one case, or all of them, came out; ordered from best to worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    Pass,
    #[default]
    Inconclusive,
    Fail,
    /// No verdict, for a reason that is not the module's.
    Error,
}

impl Outcome {
    pub fn name(self) -> &'static str {
        match self {
            Outcome::Pass => "pass",
            Outcome::Inconclusive => "inconclusive",
            Outcome::Fail => "fail",
            Outcome::Error => "error",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Results {
    /// Rails that may still be on. They come first in every output.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub alerts: Vec<Alert>,
    pub format: u32,
    pub verdict: Outcome,
    /// Why the run as a whole has no verdict, whatever its cases say: it broke off, or it has not ended yet.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    #[serde(default)]
    pub provenance: Provenance,
    pub cases: Vec<CaseResult>,
    /// The record of one unit, where `qualify` made these results.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub qualification: Option<Qualification>,
}

impl Results {
    /// The worst case decides, and no case at all is no pass.
    pub fn new(provenance: Provenance, cases: Vec<CaseResult>) -> Results {
        let verdict = cases.iter().map(|case| case.verdict).max().unwrap_or(Outcome::Inconclusive);
        Results { alerts: Vec::new(), format: FORMAT, verdict, error: None, provenance, cases, qualification: None }
    }

    /// The same results as those of a run that has no verdict, for this reason.
    pub fn with_error(self, reason: impl Into<String>) -> Results {
        Results { verdict: Outcome::Error, error: Some(reason.into()), ..self }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Provenance {
    /// Guardband's version.
    pub version: String,
    /// RFC 3339, in UTC.
    pub started: String,
    pub command: Vec<String>,
    /// Of the working directory, with `-dirty` where files differ from it.
    pub git_commit: Option<String>,
    pub strict: bool,
    /// The cases that a filter left out of this run.
    pub filtered_out: Vec<String>,
    /// Which share of a run this is, with `--partition`. The other shares' cases count as filtered out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub partition: Option<Partition>,
    /// What `--run-id` said, by which the partitions of one run are told from those of another.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub run_id: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CaseResult {
    pub name: String,
    pub module: String,
    pub bus: String,
    pub verdict: Outcome,
    /// Why the case did not pass; for `error`, the rig fault and its remedy.
    #[serde(default)]
    pub reason: String,
    /// `None` for saved captures.
    pub rig: Option<String>,
    pub firmware: Option<Firmware>,
    pub rules: Vec<RuleResult>,
    #[serde(flatten, deserialize_with = "through_json_value")]
    pub context: Context,
}

/// Reads a flattened field. The defmt decoder turns on serde_json's `arbitrary_precision`, with which serde's own
/// buffer for such fields holds each fraction as a map. Only `serde_json::Value` reads that back as a number.
fn through_json_value<'de, D: serde::Deserializer<'de>>(from: D) -> Result<Context, D::Error> {
    let fields = serde_json::Value::deserialize(from)?;
    Context::deserialize(fields).map_err(serde::de::Error::custom)
}

impl CaseResult {
    pub fn rule(&self, id: &str) -> Option<&RuleResult> {
        self.rules.iter().find(|rule| rule.id == id)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Firmware {
    pub sha256: String,
    pub chip: String,
    pub verified: bool,
    #[serde(default)]
    pub name: String,
    /// What it wrote to RTT.
    #[serde(default)]
    pub log: String,
}

/// What kept a case from a verdict on a sound rig.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stopped {
    Interrupted,
    /// The case is unsafe or impossible on this rig, or its firmware does not suit the chip.
    Refused,
}

/// Why a capture cannot give a pass, whatever its rules say.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct PassBlocker {
    /// What the lines did, and what would settle it.
    pub reason: String,
    /// A waiver of the rule with this id removes the blocker.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub waived_with: Option<String>,
}

/// What a reader needs beside the verdicts.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Context {
    pub description: String,
    /// The samples come from a model, not from hardware.
    pub simulated: bool,
    pub spec: SpecInfo,
    /// `pump` or `external`, where that is known.
    pub supply: Option<String>,
    pub vdd: Option<f64>,
    /// Of the capture.
    pub duration: f64,
    /// Of the channels that the bus was timed on.
    pub sample_rate: Option<f64>,
    pub captures: Vec<CaptureInfo>,
    pub channels: Vec<ChannelInfo>,
    /// How edges were measured, and what was assumed.
    pub notes: Vec<String>,
    /// Why the verdict may say less than it seems to.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// A case that has one of these and no failure is inconclusive.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub pass_blockers: Vec<PassBlocker>,
    /// For an `error` that is no fault of the rig.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stopped: Option<Stopped>,
    /// The `error` is the firmware's own, such as a crash.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub firmware_fault: bool,
    /// Each rig fault after which the case was tried again.
    pub retries: Vec<String>,
    pub timeline: Timeline,
    /// The panel's current under each steady picture.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub loads: Vec<Load>,
    pub screens: Vec<Screen>,
    /// The commands from the start to the first display-on, as hex bytes and name: `A8 1F multiplex-ratio`.
    pub startup: Vec<String>,
    pub log: Vec<LogEntry>,
    /// Entries left out between the log's head and its tail.
    pub log_omitted: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SpecInfo {
    pub title: String,
    /// The datasheet and its revision.
    pub document: String,
    /// `built-in`, or the file's path.
    pub file: String,
    /// Of the spec's text and all that it inherits.
    pub sha256: String,
    pub errata: Vec<Erratum>,
    pub manual: Vec<ManualRow>,
}

/// A gap or misprint in the sheet.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Erratum {
    /// What the sheet says.
    pub sheet: String,
    /// The value used.
    pub used: String,
    /// Where that value comes from.
    pub source: String,
}

/// A row of the sheet that no trace can show.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ManualRow {
    pub id: String,
    pub title: String,
    pub limit: String,
    pub source: String,
    pub instrument: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CaptureInfo {
    /// As given for `check`; relative to the result folder for a run.
    pub file: String,
    pub sha256: String,
    pub format: String,
    pub instrument: Option<String>,
    pub sample_rate: Option<f64>,
    pub alignment_error: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ChannelInfo {
    pub role: String,
    pub name: String,
    pub analog: bool,
    pub sample_rate: Option<f64>,
}
