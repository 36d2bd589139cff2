//! The decision on a lot, from the result folders of its units.

mod output;
mod plan;
mod spread;
mod unit;

pub use output::plan_text;
pub use plan::{ClassPlan, Plan, plan};

use std::fmt::Display;

use guardband_check::results::{Decision, DefectClass, Results, Sampling};
use guardband_trace::Error;
use indexmap::IndexMap;

use crate::text;
use unit::{Measurands, Unit};

/// What the command line says of the lot. It overrides what the units record.
#[derive(Clone, Debug, Default)]
pub struct LotOptions {
    pub size: Option<u64>,
    /// Only the units of this lot are counted.
    pub lot: Option<String>,
}

/// How the sample for one class of defect came out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tally {
    pub class: DefectClass,
    pub aql: f64,
    pub plan: ClassPlan,
    pub tested: u64,
    pub defective: u64,
}

impl Tally {
    pub fn decision(&self) -> Decision {
        if self.defective > self.plan.accept {
            Decision::Rejected
        } else if self.tested < self.plan.sample {
            Decision::Incomplete
        } else {
            Decision::Accepted
        }
    }
}

#[derive(Debug)]
pub struct Lot {
    pub decision: Decision,
    /// Major, then minor.
    pub tallies: [Tally; 2],
    module: String,
    id: Option<String>,
    size: u64,
    /// In the order of their first tests.
    units: Vec<Unit>,
    notes: Vec<String>,
}

impl Lot {
    /// `runs` gives each folder's name and results. Only one unit's results are in memory at a time.
    ///
    /// A folder that cannot be read is an error, since it may be that of a defective unit.
    pub fn gather(
        runs: impl IntoIterator<Item = Result<(String, Results), Error>>,
        options: &LotOptions,
    ) -> Result<Lot, Error> {
        let mut tests = Vec::new();
        let mut others = Vec::new();
        let mut measurands = Measurands::default();
        for run in runs {
            let (folder, mut results) = run?;
            match results.qualification.take() {
                Some(record) if options.lot.is_some() && record.lot != options.lot => {}
                Some(record) => tests.push(Unit::new(folder, record, &results, &mut measurands)?),
                None => others.push(folder),
            }
        }
        crate::folder::sort_by_start(&mut tests, |unit| &unit.started);
        let Some(first) = tests.first().map(|unit| unit.folder.clone()) else {
            let cause = options
                .lot
                .as_ref()
                .map_or("no unit's record is here".into(), |lot| format!("no unit is of lot `{lot}`"));
            let place = others.first().map_or("lot report", String::as_str);
            return Err(Error::new(place, cause, "name the folders that `guardband qualify` wrote"));
        };
        let module =
            agreed(&tests, "module", "report on one module at a time", |unit| Some(unit.record.module.clone()))?;
        let id = agreed(&tests, "lot", "choose one with --lot", |unit| unit.record.lot.clone())?;
        let kind =
            |unit: &Unit| Some(if unit.simulated { "simulated" } else { "hardware" }).filter(|_| unit.is_finished());
        agreed(&tests, "bench", "keep simulated units apart from real ones", kind)?;
        let size = match options.size {
            Some(size) => size,
            None => agreed(&tests, "lot size", "state the right one with --size", |unit| unit.record.lot_size)?
                .ok_or_else(|| Error::new(&first, "no unit records the size of its lot", "state it with --size"))?,
        };
        let levels = |unit: &Unit| unit.record.sampling.map(|aql| format!("{} and {}", aql.major, aql.minor));
        agreed(&tests, "pair of AQLs", "qualify all units with one module spec", levels)?;
        let no_plan = |cause: String| {
            Error::new(&first, cause, "give the module's spec a `sampling` from the table, and qualify again")
        };
        let sampling = tests.iter().find_map(|unit| unit.record.sampling);
        let sampling = sampling.ok_or_else(|| no_plan("the module's spec has no sampling plan".into()))?;
        let plan = plan(sampling, size).map_err(no_plan)?;

        let mut notes = Vec::new();
        let units = once_each(tests, &mut notes);
        if units.len() as u64 > size {
            let cause = format!("there are {} serial numbers, in a lot of {size}", units.len());
            return Err(Error::new(first, cause, "state the right size with --size, or name only this lot's units"));
        }
        let tallies =
            [DefectClass::Major, DefectClass::Minor].map(|class| tally(&units, class, sampling, plan, &mut notes));
        if !others.is_empty() {
            notes.push(format!(
                "left out, being no unit's record: {}",
                text::some_of(others.iter().map(String::as_str), 5)
            ));
        }
        let any = |decision: &Decision| tallies.iter().any(|tally| tally.decision() == *decision);
        let decision = [Decision::Rejected, Decision::Incomplete].into_iter().find(any).unwrap_or(Decision::Accepted);
        Ok(Lot { decision, tallies, module: module.unwrap_or_default(), id, size, units, notes })
    }
}

/// The one value that all units which state it have.
fn agreed<T: PartialEq + Display>(
    units: &[Unit],
    what: &str,
    next: &str,
    value: impl Fn(&Unit) -> Option<T>,
) -> Result<Option<T>, Error> {
    let mut stated = units.iter().filter_map(|unit| Some((&unit.folder, value(unit)?)));
    let Some((first_folder, first)) = stated.next() else { return Ok(None) };
    match stated.find(|(_, other)| *other != first) {
        Some((folder, other)) => {
            Err(Error::new(folder, format!("its {what} is `{other}`, but that of {first_folder} is `{first}`"), next))
        }
        None => Ok(Some(first)),
    }
}

fn once_each(tests: Vec<Unit>, notes: &mut Vec<String>) -> Vec<Unit> {
    let mut units: IndexMap<String, Unit> = IndexMap::new();
    for test in tests {
        let Some(unit) = units.get_mut(&test.record.serial) else {
            units.insert(test.record.serial.clone(), test);
            continue;
        };
        unit.tests += 1;
        if test.is_finished() || !unit.is_finished() {
            if (unit.record.decision, test.record.decision) == (Decision::Rejected, Decision::Accepted) {
                notes.push(format!(
                    "unit {} was rejected in {}, and accepted when tested again",
                    test.record.serial, unit.folder
                ));
            }
            *unit = Unit { tests: unit.tests, ..test };
        }
    }
    units.into_values().collect()
}

/// The sample is the first finished units. Counting more against the same acceptance number would be another plan.
fn tally(units: &[Unit], class: DefectClass, sampling: Sampling, plan: Plan, notes: &mut Vec<String>) -> Tally {
    let (aql, plan) =
        if class == DefectClass::Major { (sampling.major, plan.major) } else { (sampling.minor, plan.minor) };
    let counted: Vec<&Unit> = units.iter().filter(|unit| unit.is_finished() || unit.record.has(class)).collect();
    let (sample, beyond) = counted.split_at(counted.len().min(plan.sample as usize));
    let outside: Vec<&str> =
        beyond.iter().filter(|unit| unit.record.has(class)).map(|unit| unit.record.serial.as_str()).collect();
    if !outside.is_empty() {
        let (class, serials) = (class.name(), text::some_of(outside, 10));
        notes.push(format!(
            "{class} defects outside the sample of {}, which do not decide the lot: {serials}",
            plan.sample
        ));
    }
    let defective = sample.iter().filter(|unit| unit.record.has(class)).count() as u64;
    Tally { class, aql, plan, tested: sample.len() as u64, defective }
}
