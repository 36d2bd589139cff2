//! The module YAML, before inheritance.

use std::fmt;

use guardband_decode::{Bus, Bytes, Glass, Role, Supply};
use guardband_trace::yaml::Format;
use guardband_trace::{Time, Volts};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::bound::Side;
use super::{Range, SequenceRule};
use crate::results::{DefectClass, Erratum, Sampling, Severity};

/// A module spec. Whatever it leaves out comes from the specs that it extends.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct ModuleFile {
    pub(super) format: Format,
    pub(super) id: Option<String>,
    pub(super) title: Option<String>,
    /// The datasheet and its revision, which each `section` refers to.
    pub(super) document: Option<String>,
    /// Built-in ids, or paths relative to this file. Later ones override earlier ones.
    #[serde(default)]
    pub(super) extends: Vec<String>,
    /// Inherited rules and manual rows that this sheet does not have.
    #[serde(default)]
    pub(super) without: Vec<String>,
    /// A built-in controller, or a path relative to this file.
    pub(super) controller: Option<String>,
    pub(super) glass: Option<Glass>,
    pub(super) setup: Option<Setup>,
    pub(super) buses: Option<Vec<Bus>>,
    pub(super) supplies: Option<Vec<Supply>>,
    /// The 7-bit I2C addresses that the module can have.
    pub(super) addresses: Option<Bytes>,
    pub(super) thresholds: Option<Thresholds>,
    /// The sheet lets VBAT rise together with VDD.
    pub(super) vbat_with_vdd: Option<bool>,
    /// This sheet's number for each section that a base cites.
    #[serde(default)]
    pub(super) sections: IndexMap<String, String>,
    #[serde(default)]
    pub(super) rules: IndexMap<String, RuleFile>,
    #[serde(default)]
    pub(super) sequence: IndexMap<String, SequenceRule>,
    #[serde(default)]
    pub(super) manual: IndexMap<String, ManualFile>,
    #[serde(default)]
    pub(super) errata: Vec<Erratum>,
    pub(super) sampling: Option<Sampling>,
}

/// The parts of VDD at which times are measured.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Thresholds {
    pub low: f64,
    pub high: f64,
}

/// The sheet's set-up, without display-off, display-on or delays.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Setup {
    pub commands: Bytes,
    /// Enables the pump.
    pub pump: Bytes,
    /// Disables it.
    pub external: Bytes,
}

impl Setup {
    pub fn for_supply(&self, supply: Supply) -> &[u8] {
        if supply == Supply::Pump { &self.pump.0 } else { &self.external.0 }
    }
}

/// The supplies at which a datasheet states a current. One that is left out may be anywhere in its range.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TestConditions {
    pub vdd: Option<Volts>,
    pub vcc: Option<Volts>,
    pub vbat: Option<Volts>,
}

impl TestConditions {
    /// Each rail that has a condition, with its voltage.
    pub fn rails(self) -> impl Iterator<Item = (Role, Volts)> {
        let all = [(Role::Vdd, self.vdd), (Role::Vcc, self.vcc), (Role::Vbat, self.vbat)];
        all.into_iter().filter_map(|(rail, volts)| Some((rail, volts?)))
    }
}

impl fmt::Display for TestConditions {
    /// Such as `at VDD 2.8 V and VCC 7.25 V`; empty where there is none.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, (rail, volts)) in self.rails().enumerate() {
            write!(f, "{} {} {volts}", if index == 0 { "at" } else { " and" }, rail.pin())?;
        }
        Ok(())
    }
}

/// Where on an edge a time is taken: as it leaves the old level, or as it reaches the new one.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum EdgePoint {
    Start,
    End,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct RuleFile {
    pub symbol: Option<String>,
    pub min: Option<Side>,
    pub typ: Option<Side>,
    pub max: Option<Side>,
    /// Added to `min` for each picofarad on the bus.
    pub min_per_pf: Option<Time>,
    /// Rows that hold only under some condition.
    pub when: Option<Vec<RowFile>>,
    /// The supplies at which the datasheet states a current.
    pub test_conditions: Option<TestConditions>,
    pub from_edge: Option<EdgePoint>,
    pub to_edge: Option<EdgePoint>,
    pub severity: Option<Severity>,
    /// Where in `document` the limit stands.
    pub section: Option<String>,
    /// Another document, with revision and page.
    pub source: Option<String>,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct RowFile {
    pub vdd: Option<Range>,
    pub supply: Option<Supply>,
    /// The row is for levels that the module drives.
    #[serde(default)]
    pub output: bool,
    pub symbol: Option<String>,
    pub min: Option<Side>,
    pub typ: Option<Side>,
    pub max: Option<Side>,
}

/// A picture for the glass.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Pattern {
    Blank,
    AllOn,
    Checkerboard,
    /// A frame, a filled top left corner and the word Guardband, so that a shift or a flip shows.
    TestCard,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct ManualFile {
    pub title: Option<String>,
    pub limit: Option<String>,
    pub instrument: Option<String>,
    /// Puts the row on the checklist of `qualify`.
    pub class: Option<DefectClass>,
    pub picture: Option<Pattern>,
    pub section: Option<String>,
    pub source: Option<String>,
}
