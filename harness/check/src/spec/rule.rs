//! A rule of a module, and its limit under given conditions.

use std::fmt;
use std::str::FromStr;

use guardband_decode::{Bus, Supply};
use guardband_trace::Volts;

use super::catalog::Info;
use super::{Bound, EdgePoint, TestConditions, Trigger};
use crate::results::{Limit, RuleResult, Severity};

/// From `low` to `high`, inclusive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    pub low: f64,
    pub high: f64,
}

impl Range {
    pub fn exactly(value: f64) -> Range {
        Range { low: value, high: value }
    }
}

impl FromStr for Range {
    type Err = String;

    fn from_str(text: &str) -> Result<Range, String> {
        let help = || format!("`{text}` is not a range of voltages; write it as in `1.65 V to 2.4 V`");
        let place = text.to_ascii_lowercase().find(" to ").ok_or_else(help)?;
        match (text[..place].parse(), text[place + 4..].parse()) {
            (Ok(Volts(low)), Ok(Volts(high))) if low <= high => Ok(Range { low, high }),
            _ => Err(help()),
        }
    }
}

guardband_trace::yaml_text!(Range, "a range of voltages, such as 1.65 V to 2.4 V");

/// What is known of the things that a limit may depend on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Conditions {
    pub vdd: Range,
    pub supply: Option<Supply>,
    /// The load on a bus line, in picofarads.
    pub capacitance: Range,
    /// The module drives the level.
    pub output: bool,
}

impl Default for Conditions {
    /// Nothing is known but that this is an I2C-class bus.
    fn default() -> Conditions {
        Conditions {
            vdd: Range { low: 1.0, high: 5.5 },
            supply: None,
            capacitance: Range { low: 0.0, high: 400.0 },
            output: false,
        }
    }
}

/// A value passes inside `strict` and fails outside `loose`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Bounds {
    pub strict: Limit,
    pub loose: Limit,
}

/// A row of a datasheet table.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Row {
    pub vdd: Option<Range>,
    pub supply: Option<Supply>,
    pub output: bool,
    pub symbol: String,
    pub min: Option<Bound>,
    pub typ: Option<Bound>,
    pub max: Option<Bound>,
}

impl Row {
    /// When the row holds; empty if always.
    pub fn condition(&self) -> String {
        let vdd = self.vdd.map(|vdd| format!("VDD {} to {}", Volts(vdd.low), Volts(vdd.high)));
        let supply = self.supply.map(|supply| format!("{supply} supply"));
        [vdd, supply, self.output.then(|| "output".into())].into_iter().flatten().collect::<Vec<_>>().join(", ")
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.min, self.max) {
            (Some(min), Some(max)) => write!(f, "{min} to {max}"),
            (Some(min), None) => write!(f, "≥ {min}"),
            (None, Some(max)) => write!(f, "≤ {max}"),
            (None, None) => Ok(()),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub id: String,
    pub info: Info,
    pub title: String,
    pub source: String,
    pub severity: Severity,
    /// At least one.
    pub rows: Vec<Row>,
    /// Seconds added to the minimum for each picofarad.
    pub min_per_pf: f64,
    /// For a current.
    pub test_conditions: TestConditions,
    pub from_edge: Option<EdgePoint>,
    pub to_edge: Option<EdgePoint>,
    /// For a sequence rule.
    pub triggers: Option<(Trigger, Trigger)>,
}

impl Rule {
    pub fn new(id: &str, info: Info) -> Rule {
        Rule {
            id: id.into(),
            title: info.title.into(),
            info,
            source: String::new(),
            severity: Severity::Limit,
            rows: vec![Row::default()],
            min_per_pf: 0.0,
            test_conditions: TestConditions::default(),
            from_edge: None,
            to_edge: None,
            triggers: None,
        }
    }

    /// `None` for a rule that holds on every bus.
    pub fn bus(&self) -> Option<Bus> {
        self.id.split('.').next()?.parse().ok()
    }

    fn candidates(&self, conditions: &Conditions) -> Vec<&Row> {
        let output = conditions.output && self.rows.iter().any(|row| row.output);
        let suits = |row: &&Row| {
            row.output == output && row.supply.zip(conditions.supply).is_none_or(|(wanted, known)| wanted == known)
        };
        let covers =
            |row: &&Row| row.vdd.is_none_or(|vdd| vdd.low <= conditions.vdd.high && conditions.vdd.low <= vdd.high);
        let rows: Vec<&Row> = self.rows.iter().filter(suits).collect();
        // Outside every table's range, any of them may be the nearest to the truth.
        if rows.iter().any(covers) { rows.into_iter().filter(covers).collect() } else { rows }
    }

    pub fn bounds(&self, conditions: &Conditions) -> Bounds {
        let Conditions { vdd, capacitance, .. } = *conditions;
        let (mut mins, mut maxes) = (Vec::new(), Vec::new());
        for row in self.candidates(conditions) {
            for (vdd, load) in [(vdd.low, capacitance.low), (vdd.high, capacitance.high)] {
                mins.push(row.min.map_or(f64::NEG_INFINITY, |min| min.at(vdd) + self.min_per_pf * load));
                maxes.push(row.max.map_or(f64::INFINITY, |max| max.at(vdd)));
            }
        }
        let pick = |values: &[f64], choose: fn(f64, f64) -> f64| {
            values
                .iter()
                .copied()
                .reduce(choose)
                .filter(|value| value.is_finite())
                .map(|value| (value * 1e12).round() / 1e12)
        };
        Bounds {
            strict: Limit { min: pick(&mins, f64::max), max: pick(&maxes, f64::min) },
            loose: Limit { min: pick(&mins, f64::min), max: pick(&maxes, f64::max) },
        }
    }

    /// The datasheet's symbol for the row that holds under these conditions.
    pub fn symbol(&self, conditions: &Conditions) -> &str {
        &self.candidates(conditions).first().copied().unwrap_or(&self.rows[0]).symbol
    }

    pub fn typical(&self, supply: Option<Supply>) -> Option<f64> {
        self.candidates(&Conditions { supply, ..Conditions::default() }).first()?.typ.map(|typ| typ.value)
    }

    /// Whether the rule has a row for this supply.
    pub fn applies(&self, supply: Option<Supply>) -> bool {
        let wanted = self.info.kind.supply();
        wanted.zip(supply).is_none_or(|(wanted, known)| wanted == known)
            && !self.candidates(&Conditions { supply, ..Conditions::default() }).is_empty()
    }

    /// Its result before anything is measured.
    pub fn unmeasured(&self, conditions: &Conditions) -> RuleResult {
        let symbol = self.symbol(conditions);
        RuleResult {
            id: self.id.clone(),
            symbol: if symbol.is_empty() { self.id.clone() } else { symbol.into() },
            source: self.source.clone(),
            severity: self.severity,
            unit: self.info.unit,
            limit: self.bounds(conditions).strict,
            title: self.title.clone(),
            table: self.info.table.into(),
            ..RuleResult::default()
        }
    }
}
