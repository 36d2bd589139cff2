//! Module specs: what a datasheet requires, as data.

mod bound;
pub mod catalog;
mod diff;
mod file;
mod inherit;
mod library;
pub(crate) mod remedy;
mod rule;
mod sequence;

use std::sync::Arc;

use guardband_decode::{Bus, Controller, Glass, Model, Role, Supply};
use guardband_trace::{Time, Volts};

pub use bound::Bound;
pub use diff::{Difference, Direction, diff};
pub use file::{EdgePoint, ModuleFile, Pattern, Setup, TestConditions, Thresholds};
pub use library::{built_in_controllers, built_in_ids, load, load_controller};
pub use rule::{Bounds, Conditions, Range, Row, Rule};
pub use sequence::{SequenceRule, Trigger};

use crate::results::{DefectClass, Erratum, Limit, ManualRow, Sampling, SpecInfo};

/// A spec with everything that it inherits filled in.
#[derive(Clone, Debug)]
pub struct Module {
    pub id: String,
    pub title: String,
    pub document: String,
    /// `built-in`, or the path that it was read from.
    pub file: String,
    pub sha256: String,
    /// `None` for a spec of a bus alone.
    pub display: Option<Display>,
    pub buses: Vec<Bus>,
    pub supplies: Vec<Supply>,
    pub addresses: Vec<u8>,
    pub thresholds: Thresholds,
    /// The sheet lets VBAT rise together with VDD.
    pub vbat_with_vdd: bool,
    pub rules: Vec<Rule>,
    pub manual: Vec<Manual>,
    pub errata: Vec<Erratum>,
    pub sampling: Option<Sampling>,
}

#[derive(Clone, Debug)]
pub struct Display {
    pub controller: Arc<Controller>,
    pub glass: Glass,
    pub setup: Setup,
}

impl Display {
    pub fn model(&self) -> Model {
        Model::new(Arc::clone(&self.controller), self.glass.clone())
    }

    /// The controller after power-up and the sheet's set-up.
    pub fn model_after_setup(&self, supply: Supply) -> Model {
        let mut model = self.model();
        model.power_up();
        for byte in self.setup.commands.0.iter().chain(self.setup.for_supply(supply)) {
            model.command(*byte);
        }
        model
    }
}

/// A row that no trace can show.
#[derive(Clone, Debug)]
pub struct Manual {
    pub row: ManualRow,
    /// `None` where the row is no part of inspecting a unit.
    pub class: Option<DefectClass>,
    /// What the glass must show while it is judged.
    pub picture: Option<Pattern>,
}

impl Module {
    pub fn rule(&self, id: &str) -> Option<&Rule> {
        self.rules.iter().find(|rule| rule.id == id)
    }

    /// The rules that apply on this bus.
    pub fn rules_on(&self, bus: Bus) -> impl Iterator<Item = &Rule> {
        self.rules.iter().filter(move |rule| rule.bus().is_none_or(|own| own == bus))
    }

    /// A rail's operating range.
    pub fn range(&self, rail: Role, supply: Option<Supply>) -> Limit {
        self.fixed_limit(&format!("{rail}.range"), supply)
    }

    pub fn abs_max(&self, rail: Role) -> Limit {
        self.fixed_limit(&format!("{rail}.abs-max"), None)
    }

    /// The widest reading of a limit that does not depend on VDD.
    pub fn fixed_limit(&self, id: &str, supply: Option<Supply>) -> Limit {
        let conditions = Conditions { supply, ..Conditions::default() };
        self.rule(id).map(|rule| rule.bounds(&conditions).loose).unwrap_or_default()
    }

    /// The sheet's typical value; without one, the middle of the range, or half of a lone maximum.
    pub fn typical(&self, id: &str, supply: Option<Supply>) -> Option<f64> {
        let typical = self.rule(id)?.typical(supply);
        let Limit { min, max } = self.fixed_limit(id, supply);
        typical.or(max.map(|max| (min.unwrap_or(0.0) + max) / 2.0)).or(min)
    }

    /// The voltage of a rail at which the datasheet states the currents, if it names one.
    pub fn test_voltage(&self, rail: Role, supply: Option<Supply>) -> Option<Volts> {
        let rules = self.rules.iter().filter(|rule| rule.applies(supply));
        rules.flat_map(|rule| rule.test_conditions.rails()).find(|(own, _)| *own == rail).map(|(_, volts)| volts)
    }

    /// The I2C inputs suppress pulses shorter than this, if they have a spike filter.
    pub fn spike_filter(&self) -> Option<Time> {
        self.fixed_limit("i2c.spike", None).min.map(Time::from_seconds)
    }

    /// All that VDD may be when nothing shows it.
    pub fn any_vdd(&self) -> Range {
        let range = self.range(Role::Vdd, None);
        Range {
            low: range.min.unwrap_or(Conditions::default().vdd.low),
            high: range.max.unwrap_or(Conditions::default().vdd.high),
        }
    }

    pub fn info(&self) -> SpecInfo {
        SpecInfo {
            title: self.title.clone(),
            document: self.document.clone(),
            file: self.file.clone(),
            sha256: self.sha256.clone(),
            errata: self.errata.clone(),
            manual: self.manual.iter().map(|manual| manual.row.clone()).collect(),
        }
    }
}
