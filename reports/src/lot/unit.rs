//! What a lot keeps of each unit. A unit's whole results take about a megabyte, and a sample may have 1,250 units.

use std::collections::HashMap;
use std::rc::Rc;

use guardband_check::results::{Decision, DefectClass, Limit, Qualification, Results, RuleResult, Verdict};
use guardband_trace::Error;

/// A unit, by the test that counts.
#[derive(Debug)]
pub struct Unit {
    pub folder: String,
    pub started: String,
    pub simulated: bool,
    /// Without the checklist and the shmoo plot.
    pub record: Qualification,
    pub measurements: Vec<Measurement>,
    /// How often it was tested.
    pub tests: usize,
}

/// The worst value of one rule in one step.
#[derive(Debug)]
pub struct Measurement {
    pub of: Rc<Measurand>,
    /// A limit that follows a measured supply differs from unit to unit.
    pub limit: Limit,
    pub value: f64,
    pub failed: bool,
}

/// What is measured. Units share it.
#[derive(Debug)]
pub struct Measurand {
    pub step: String,
    pub rule: String,
    pub symbol: String,
    pub unit: guardband_trace::Unit,
}

/// The measurands seen so far, by step and rule.
#[derive(Default)]
pub struct Measurands(HashMap<(String, String), Rc<Measurand>>);

impl Measurands {
    fn measurement(&mut self, step: &str, rule: &RuleResult) -> Option<Measurement> {
        let value = rule.worst?.value;
        let unit = rule.unit?;
        let shared = self.0.entry((step.into(), rule.id.clone())).or_insert_with(|| {
            Rc::new(Measurand { step: step.into(), rule: rule.id.clone(), symbol: rule.symbol.clone(), unit })
        });
        Some(Measurement { of: shared.clone(), limit: rule.limit, value, failed: rule.verdict == Verdict::Fail })
    }
}

impl Unit {
    /// Makes sure that a record which claims a pass has the cases and answers to show for it, and then drops those.
    pub fn new(
        folder: String,
        mut record: Qualification,
        results: &Results,
        known: &mut Measurands,
    ) -> Result<Unit, Error> {
        record.serial = record.serial.trim().to_string();
        if record.serial.is_empty() {
            return Err(Error::new(&folder, "the unit has no serial number", "qualify it again with --serial"));
        }
        match record.decision {
            Decision::Accepted => record.decide(&results.cases),
            Decision::Incomplete if record.open.is_empty() => record.open.push("the test did not finish".into()),
            Decision::Rejected if record.defects.is_empty() => {
                return Err(Error::new(&folder, "the unit is rejected, but no defect is recorded", "qualify it again"));
            }
            Decision::Incomplete | Decision::Rejected => {}
        }
        let mut measurements = Vec::new();
        for case in &results.cases {
            measurements.extend(case.rules.iter().filter_map(|rule| known.measurement(&case.name, rule)));
        }
        measurements.shrink_to_fit();
        Ok(Unit {
            folder,
            started: results.provenance.started.clone(),
            simulated: crate::digest::is_simulated(results),
            record: Qualification { checklist: Vec::new(), shmoo: None, ..record },
            measurements,
            tests: 1,
        })
    }

    /// A major defect ends a test, whatever it left undone.
    pub fn is_finished(&self) -> bool {
        self.record.open.is_empty() || self.record.has(DefectClass::Major)
    }
}
