//! A lot as terminal text, HTML and CSV.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use console::Style;
use guardband_check::results::{Decision, DefectClass, Outcome, Sampling};
use guardband_trace::Error;
use minijinja::value::Serde;
use minijinja::{Value, context};

use super::spread::spreads;
use super::{Lot, Plan, Unit};
use crate::html::{self, list, svg};
use crate::terminal::{Page, colour};
use crate::text::{self, count, grouped};
use crate::{plot, withdraw_report, write_report};

const UNIT_COLUMNS: [&str; 9] =
    ["serial", "decision", "major", "minor", "simulated", "tests", "started", "folder", "findings"];
const SPREAD_COLUMNS: [&str; 14] = [
    "step",
    "rule",
    "symbol",
    "unit",
    "limit_min",
    "limit_max",
    "units",
    "failed",
    "min",
    "median",
    "max",
    "mean",
    "std_dev",
    "simulated",
];
const MOST_LISTED: usize = 20;

pub fn plan_text(module: &str, size: u64, sampling: Sampling, plan: Plan) -> String {
    let mut out =
        format!("{}, a lot of {} (MIL-STD-105E, level II, normal, single)\n", text::one_line(module), grouped(size));
    for (class, aql, plan) in [("major", sampling.major, plan.major), ("minor", sampling.minor, plan.minor)] {
        let sample = count(plan.sample as usize, "unit") + if plan.sample == size { " (the whole lot)" } else { "" };
        out += &format!(
            "  {class} defects, AQL {aql}: test {sample}; accept with {} defective, reject with {}\n",
            plan.accept,
            plan.accept + 1
        );
    }
    out
}

impl Unit {
    fn findings(&self) -> Vec<String> {
        let defects = self.record.defects.iter().map(|defect| format!("{}: {}", defect.class.name(), defect.text));
        defects.chain(self.record.open.iter().map(|open| format!("open: {open}"))).collect()
    }
}

impl Lot {
    fn is_simulated(&self) -> bool {
        self.units.iter().any(|unit| unit.simulated)
    }

    fn sentence(&self) -> String {
        let found = self.tallies.map(|t| {
            format!("{} of {} with a {} defect ({} allowed)", t.defective, t.tested, t.class.name(), t.plan.accept)
        });
        let missing = self.tallies.iter().map(|tally| tally.plan.sample - tally.tested).max().unwrap_or(0);
        match self.decision {
            Decision::Incomplete => {
                format!("{} still to be tested; so far {}", count(missing as usize, "unit"), found.join(", "))
            }
            _ => found.join(", "),
        }
    }

    fn flagged(&self) -> impl Iterator<Item = &Unit> {
        self.units.iter().filter(|unit| unit.record.decision != Decision::Accepted)
    }

    pub fn terminal(&self) -> String {
        let mut page = Page::default();
        for unit in self.flagged().take(MOST_LISTED) {
            page.tagged(
                "unit",
                colour(Outcome::from(unit.record.decision)),
                &format!("{}: {}", unit.record.serial, unit.record.decision.name()),
            );
            let findings = unit.findings();
            findings.iter().take(3).for_each(|finding| page.more(finding));
            page.rest(findings.len(), 3);
        }
        page.rest(self.flagged().count(), MOST_LISTED);
        self.notes.iter().for_each(|note| page.tagged("note", Style::new().yellow(), note));
        page.gap();
        page.simulated(self.is_simulated());
        let id = self.id.as_ref().map(|id| format!("{id} ")).unwrap_or_default();
        let title = format!("lot {id}of {} x {}", grouped(self.size), self.module);
        page.tagged(self.decision.name(), colour(Outcome::from(self.decision)), &title);
        page.more(&self.sentence());
        page.0
    }

    /// Removes the files of an earlier [`save`](Self::save), so that its decision does not outlive a report that fails.
    pub fn withdraw(folder: &Path) {
        withdraw_report(&folder.join("lot.html"), &html::mark("lot"));
        withdraw_report(&folder.join("units.csv"), &UNIT_COLUMNS.join(","));
        withdraw_report(&folder.join("spread.csv"), &SPREAD_COLUMNS.join(","));
    }

    /// Writes `lot.html`, `units.csv` and `spread.csv`, and returns the path of the first.
    pub fn save(&self, folder: &Path) -> Result<PathBuf, Error> {
        write_report(&folder.join("units.csv"), &self.units_csv(), &UNIT_COLUMNS.join(","))?;
        write_report(&folder.join("spread.csv"), &self.spread_csv(), &SPREAD_COLUMNS.join(","))?;
        write_report(&folder.join("lot.html"), &self.html(), &html::mark("lot"))?;
        Ok(folder.join("lot.html"))
    }

    fn html(&self) -> String {
        let badge =
            |decision: Decision| context! { class => Outcome::from(decision).name(), status => decision.name() };
        let unit = |unit: &Unit| {
            context! {
                serial => unit.record.serial.as_str(),
                simulated => unit.simulated,
                findings => unit.findings(),
                started => unit.started.as_str(),
                folder => unit.folder.as_str(),
                tests => unit.tests,
                ..badge(unit.record.decision)
            }
        };
        let steps = list(spreads(self), |(name, spreads)| {
            let views = list(spreads.values(), |spread| {
                context! {
                    name => text::name(&spread.of.symbol, &spread.of.rule),
                    limit => spread.limit.text(spread.of.unit),
                    text => spread.text(),
                    plot => svg(plot::histogram(Some(&spread.histogram()), spread.limit, None, spread.of.unit)),
                }
            });
            context! { name, spreads => views, failed => spreads.values().any(|spread| spread.failed > 0) }
        });
        let classes: Value = list(self.tallies, |tally| {
            let (sample, accept) = (tally.plan.sample, tally.plan.accept);
            context! { name => tally.class.name(), aql => tally.aql, tested => tally.tested, defective => tally.defective, sample, accept, ..badge(tally.decision()) }
        });
        let page = context! {
            class => Outcome::from(self.decision).name(),
            word => self.decision.name(),
            sentence => self.sentence(),
            simulated => self.is_simulated(),
            module => self.module.as_str(),
            lot => self.id.as_deref(),
            size => grouped(self.size),
            notes => Serde(&self.notes),
            flagged => list(self.flagged(), unit),
            accepted => list(self.units.iter().filter(|unit| unit.record.decision == Decision::Accepted), unit),
            classes,
            steps,
        };
        html::render("lot", page)
    }

    /// A row for each unit, and after the fixed columns one for each measurement.
    fn units_csv(&self) -> String {
        let steps = spreads(self);
        let measurements: Vec<_> =
            steps.iter().flat_map(|(step, spreads)| spreads.values().map(move |spread| (*step, spread))).collect();
        let names = measurements
            .iter()
            .map(|(step, spread)| cell(&format!("{step} {} ({})", spread.of.rule, spread.of.unit.symbol())));
        let rows = self.units.iter().map(|unit| {
            let record = &unit.record;
            let fixed = [
                cell(&record.serial),
                record.decision.name().to_string(),
                record.has(DefectClass::Major).to_string(),
                record.has(DefectClass::Minor).to_string(),
                unit.simulated.to_string(),
                unit.tests.to_string(),
                cell(&unit.started),
                cell(&unit.folder),
                cell(&unit.findings().join(" / ")),
            ];
            let measured: HashMap<(&str, &str), f64> =
                unit.measurements.iter().map(|it| ((it.of.step.as_str(), it.of.rule.as_str()), it.value)).collect();
            let values = measurements
                .iter()
                .map(|(step, spread)| number(measured.get(&(*step, spread.of.rule.as_str())).copied()));
            fixed.into_iter().chain(values).collect()
        });
        to_csv(UNIT_COLUMNS.map(String::from).into_iter().chain(names).collect(), rows)
    }

    fn spread_csv(&self) -> String {
        let steps = spreads(self);
        let rows = steps.iter().flat_map(|(step, spreads)| spreads.values().map(move |spread| (step, spread))).map(
            |(step, spread)| {
                let (figures, deviation) = spread.statistics();
                let mut row = vec![
                    cell(step),
                    cell(&spread.of.rule),
                    cell(&spread.of.symbol),
                    spread.of.unit.symbol().to_string(),
                ];
                row.extend([spread.limit.min, spread.limit.max].map(number));
                row.extend([spread.units(), spread.failed].map(|units| units.to_string()));
                row.extend(figures.map(Some).into_iter().chain([deviation]).map(number));
                row.push(self.is_simulated().to_string());
                row
            },
        );
        to_csv(SPREAD_COLUMNS.map(String::from).to_vec(), rows)
    }
}

/// Text that a spreadsheet will not run as a formula, even one that splits the line at semicolons.
fn cell(text: &str) -> String {
    let is_formula = |part: &str| part.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@']);
    let line = text::one_line(text);
    let parts = line.split(';').map(|part| if is_formula(part) { format!("'{part}") } else { part.to_string() });
    parts.collect::<Vec<_>>().join(";")
}

fn number(value: Option<f64>) -> String {
    value.map(|value| format!("{value:.6e}")).unwrap_or_default()
}

/// With a byte-order mark, without which Excel misreads `µ` and `≥`.
fn to_csv(head: Vec<String>, rows: impl Iterator<Item = Vec<String>>) -> String {
    let mut bytes = Vec::from("\u{feff}");
    let mut writer = csv::Writer::from_writer(&mut bytes);
    for row in std::iter::once(head).chain(rows) {
        writer.write_record(row).expect("all rows are as long as the head, and memory takes any write");
    }
    drop(writer);
    String::from_utf8_lossy(&bytes).into_owned()
}
