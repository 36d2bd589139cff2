//! Lays a spec over those that it extends, and checks the result.

use std::sync::Arc;

use guardband_decode::{Bus, Controller, Glass, Supply};
use guardband_suites::{CONTROLLERS, MODULES};
use guardband_trace::{Error, Unit, nearest, yaml};
use indexmap::IndexMap;
use sha2::{Digest, Sha256};

use super::bound::Side;
use super::catalog::{self, Info, Kind};
use super::file::{ManualFile, ModuleFile, RowFile, RuleFile};
use super::library::Document;
use super::{Bound, Display, Manual, Module, Row, Rule, Setup, Thresholds};
use crate::results::{Erratum, ManualRow, Sampling};

const DEEPEST: usize = 16;
const MOST_FILES: usize = 64;

#[derive(Default)]
pub(super) struct Draft {
    hash: Sha256,
    files: usize,
    id: Option<String>,
    title: Option<String>,
    document: Option<String>,
    controller: Option<Arc<Controller>>,
    glass: Option<Glass>,
    setup: Option<Setup>,
    buses: Option<Vec<Bus>>,
    supplies: Option<Vec<Supply>>,
    addresses: Option<Vec<u8>>,
    thresholds: Option<Thresholds>,
    vbat_with_vdd: Option<bool>,
    sampling: Option<Sampling>,
    rules: IndexMap<String, RuleFile>,
    sequence: IndexMap<String, Rule>,
    manual: IndexMap<String, ManualFile>,
    errata: Vec<Erratum>,
}

/// Takes each field that the upper layer gives.
macro_rules! overlay {
    ($lower:expr, $upper:expr, $($field:ident)+) => { $(if $upper.$field.is_some() { $lower.$field = $upper.$field.clone(); })+ };
}

impl Draft {
    /// Holds the rules that every spec has. They are no part of its fingerprint.
    pub fn with_common_rules() -> Result<Draft, Error> {
        let mut draft = Draft::default();
        draft.apply(&Document::find(&MODULES, "module", "base/common", None)?, &mut Vec::new())?;
        Ok(Draft { rules: draft.rules, ..Draft::default() })
    }

    /// `chain` holds the specs that are waiting for this one.
    pub fn apply(&mut self, document: &Document, chain: &mut Vec<String>) -> Result<(), Error> {
        let file: ModuleFile = yaml::parse(&document.name, &document.text)?;
        let yaml::Format = file.format;
        self.files += 1;
        if chain.contains(&document.text) || chain.len() >= DEEPEST || self.files > MOST_FILES {
            return Err(document.error(
                &["extends"],
                "`extends` runs in a circle, or through too many files",
                "remove one link",
            ));
        }
        chain.push(document.text.clone());
        for base in &file.extends {
            let base = Document::find(&MODULES, "module", base, document.folder.as_deref())
                .map_err(|why| document.error(&["extends"], format!("{}: {}", why.file, why.cause), why.next))?;
            self.apply(&base, chain)?;
        }
        chain.pop();
        self.hash.update(&document.text);
        self.drop_rows(document, &file)?;
        // An id names one spec, so it is never inherited.
        (self.id, self.title) = (file.id.clone(), file.title.clone());
        overlay!(self, file, document glass setup buses supplies thresholds vbat_with_vdd sampling);
        self.addresses = file.addresses.clone().map(|bytes| bytes.0).or(self.addresses.take());
        if let Some(name) = &file.controller {
            let table = Document::find(&CONTROLLERS, "controller", name, document.folder.as_deref())
                .map_err(|why| document.error(&["controller"], format!("{}: {}", why.file, why.cause), why.next))?;
            self.hash.update(&table.text);
            self.controller = Some(table.controller()?);
        }
        for (id, rule) in &file.rules {
            self.overlay_rule(&id.to_ascii_lowercase(), rule)
                .map_err(|(cause, next)| document.error(&["rules", id], cause, next))?;
        }
        for (name, sequence) in &file.sequence {
            let rule = sequence.rule(name, self.controller.as_deref());
            let rule = rule.map_err(|(cause, next)| document.error(&["sequence", name], cause, next))?;
            self.sequence.insert(rule.id.clone(), rule);
        }
        for (id, row) in &file.manual {
            let lower = self.manual.entry(id.to_ascii_lowercase()).or_default();
            if row.section.is_some() || (row.limit.is_some() && lower.section.is_none()) {
                lower.source = None;
            }
            overlay!(lower, row, title limit instrument class picture section source);
        }
        self.errata.extend(file.errata.iter().cloned());
        self.cite(&file);
        Ok(())
    }

    fn drop_rows(&mut self, document: &Document, file: &ModuleFile) -> Result<(), Error> {
        for id in file.without.iter().map(|id| id.to_ascii_lowercase()) {
            let found = self.rules.shift_remove(&id).is_some()
                | self.manual.shift_remove(&id).is_some()
                | self.sequence.shift_remove(&id).is_some();
            if !found {
                let known = self.rules.keys().chain(self.manual.keys()).map(String::as_str);
                let next = nearest(&id, known)
                    .map_or("remove it from the list".into(), |meant| format!("did you mean `{meant}`?"));
                return Err(document.error(&["without"], format!("no rule or manual row `{id}` is inherited"), next));
            }
        }
        Ok(())
    }

    fn overlay_rule(&mut self, id: &str, upper: &RuleFile) -> Result<(), (String, String)> {
        let info = catalog::info(id).filter(|info| info.kind != Kind::Screen).ok_or_else(|| {
            let meant = nearest(id, catalog::all().iter().map(|(known, _)| known.as_str()));
            let next = meant
                .map_or("put a rule of your own under `sequence`".into(), |meant| format!("did you mean `{meant}`?"));
            (format!("`{id}` is not a rule"), next)
        })?;
        let mut upper = upper.clone();
        if matches!(info.kind, Kind::Timing(guardband_decode::bus::Timing::Cycle)) {
            to_periods(&mut upper.min, &mut upper.max);
            upper.when.iter_mut().flatten().for_each(|row| to_periods(&mut row.min, &mut row.max));
        }
        let lower = self.rules.entry(id.into()).or_default();
        let new_limit = upper.min.is_some() || upper.max.is_some();
        // A new limit does not stand where the old one did.
        if new_limit || upper.when.is_some() || upper.section.is_some() || upper.source.is_some() {
            (lower.section, lower.source) = (None, None);
        }
        if new_limit {
            lower.test_conditions = None;
        }
        if upper.test_conditions.is_some() && !matches!(info.kind, Kind::Operating(_) | Kind::Sleep(_)) {
            return Err((format!("`{id}` is no current, so it has no `test-conditions`"), "use `when`".into()));
        }
        // It also replaces that side of the inherited rows, or they would hide it.
        for row in lower.when.iter_mut().flatten().filter(|row| !row.output) {
            overlay!(row, upper, min typ max);
        }
        if new_limit && upper.typ.is_none() {
            lower.typ = lower.typ.filter(|typ| within(*typ, upper.min, upper.max));
        }
        overlay!(lower, upper, symbol min typ max min_per_pf when test_conditions from_edge to_edge severity section source);
        rows(lower).iter().try_for_each(|row| check_row(id, info, row))
    }

    /// Turns sections into sources, once the document that they refer to is known.
    fn cite(&mut self, file: &ModuleFile) {
        let Some(document) = &file.document else { return };
        let rules = self.rules.values_mut().map(|rule| (&mut rule.section, &mut rule.source));
        for (section, source) in rules.chain(self.manual.values_mut().map(|row| (&mut row.section, &mut row.source))) {
            if let Some(section) = section.take() {
                let section = file.sections.get(&section).unwrap_or(&section);
                let word = if section.starts_with(|c: char| c.is_ascii_digit()) { "section " } else { "" };
                source.get_or_insert(format!("{document}, {word}{section}"));
            }
        }
    }

    pub fn finish(self, top: &Document) -> Result<Module, Error> {
        let missing =
            |key: &str, example: &str| top.error(&[], format!("`{key}` is missing"), format!("add `{key}: {example}`"));
        let id = self.id.ok_or_else(|| missing("id", "my-module"))?;
        let buses = self.buses.filter(|buses| !buses.is_empty()).ok_or_else(|| missing("buses", "[i2c]"))?;
        let thresholds = self.thresholds.ok_or_else(|| missing("thresholds", "{ low: 0.2, high: 0.8 }"))?;
        if !(0.0 < thresholds.low && thresholds.low < 0.5 && 0.5 < thresholds.high && thresholds.high < 1.0) {
            return Err(top.error(
                &["thresholds"],
                "the thresholds are not parts of VDD on either side of a half",
                "write `{ low: 0.2, high: 0.8 }`",
            ));
        }
        let addresses = self.addresses.unwrap_or_default();
        if let Some(address) = addresses.iter().find(|address| **address > 0x77) {
            let next = format!("write the 7-bit address, {:02X}", address >> 1);
            return Err(top.error(&["addresses"], format!("{address:02X} is not a 7-bit I2C device address"), next));
        }
        let display = match (self.controller, self.glass) {
            (Some(controller), Some(glass)) => {
                Some(Display { controller, glass, setup: self.setup.unwrap_or_default() })
            }
            (Some(_), None) => return Err(missing("glass", "{ width: 128, height: 64 }")),
            (None, Some(_)) => return Err(missing("controller", "ssd1306")),
            (None, None) => None,
        };
        if let Some(display) = display.as_ref().filter(|display| !display.model().glass_fits()) {
            let (columns, rows) = display.controller.ram_size();
            let cause =
                format!("the glass does not lie within the {columns} x {rows} RAM of the {}", display.controller.name);
            return Err(top.error(&["glass"], cause, "correct `width`, `height`, `first-column` or `upright`"));
        }
        let supplies = self.supplies.unwrap_or_default();
        if display.is_some() && supplies.is_empty() {
            return Err(missing("supplies", "[pump, external]"));
        } else if display.is_some() && buses.contains(&Bus::I2c) && addresses.is_empty() {
            return Err(missing("addresses", "3C 3D"));
        }
        let document = self.document.unwrap_or_default();
        let cited = |source: &Option<String>, section: &Option<String>| {
            source.clone().or(section.as_ref().map(|section| format!("section {section}"))).unwrap_or_default()
        };
        let has_display = display.is_some();
        let rules = catalog::all().iter().filter_map(|(id, info)| {
            let file = self.rules.get(id).filter(|_| info.kind != Kind::ScreenDark || has_display)?;
            let rule = Rule {
                source: cited(&file.source, &file.section),
                severity: file.severity.unwrap_or_default(),
                rows: rows(file),
                min_per_pf: file.min_per_pf.map_or(0.0, |time| time.seconds()),
                test_conditions: file.test_conditions.unwrap_or_default(),
                from_edge: file.from_edge,
                to_edge: file.to_edge,
                ..Rule::new(id, *info)
            };
            rule.bus().is_none_or(|bus| buses.contains(&bus)).then_some(rule)
        });
        let manual = self.manual.iter().map(|(id, row)| Manual {
            row: ManualRow {
                id: id.clone(),
                title: row.title.clone().unwrap_or(id.clone()),
                limit: row.limit.clone().unwrap_or_default(),
                source: cited(&row.source, &row.section),
                instrument: row.instrument.clone().unwrap_or("eye".into()),
            },
            class: row.class,
            picture: row.picture,
        });
        Ok(Module {
            title: self.title.unwrap_or(id.clone()),
            id,
            document,
            file: if top.folder.is_some() { top.name.clone() } else { "built-in".into() },
            sha256: guardband_trace::hex(&self.hash.finalize()),
            display,
            rules: rules.chain(self.sequence.into_values()).collect(),
            buses,
            supplies,
            addresses,
            thresholds,
            vbat_with_vdd: self.vbat_with_vdd.unwrap_or_default(),
            manual: manual.collect(),
            errata: self.errata,
            sampling: self.sampling,
        })
    }
}

/// A highest clock rate is a shortest cycle.
fn to_periods(min: &mut Option<Side>, max: &mut Option<Side>) {
    let period = |side: &mut Option<Side>| {
        let rate = side.take_if(|side| side.0.is_some_and(|bound| bound.unit == Unit::Hertz))?.0?;
        Some(Side((rate.value > 0.0).then_some(Bound::fixed(1.0 / rate.value, Unit::Second))))
    };
    let (longest, shortest) = (period(min), period(max));
    (*min, *max) = (min.or(shortest), max.or(longest));
}

fn within(value: Side, min: Option<Side>, max: Option<Side>) -> bool {
    let number = |side: Option<Side>| side.and_then(|side| side.0).map(|bound| bound.at(3.0));
    number(Some(value))
        .is_none_or(|value| number(min).is_none_or(|min| min <= value) && number(max).is_none_or(|max| value <= max))
}

/// Each conditional row over the rule's own values, which are a row themselves unless conditions replace them.
fn rows(rule: &RuleFile) -> Vec<Row> {
    let when = rule.when.as_deref().unwrap_or_default();
    let plain = when.iter().all(|row| row.output).then(RowFile::default);
    let side = |own: Option<Side>, shared: Option<Side>| own.or(shared).and_then(|side| side.0);
    let row = |row: &RowFile| Row {
        vdd: row.vdd,
        supply: row.supply,
        output: row.output,
        symbol: row.symbol.clone().or(rule.symbol.clone()).unwrap_or_default(),
        min: side(row.min, rule.min),
        typ: side(row.typ, rule.typ),
        max: side(row.max, rule.max),
    };
    plain.iter().chain(when).map(row).collect()
}

fn check_row(id: &str, info: Info, row: &Row) -> Result<(), (String, String)> {
    let fail = |cause: String, next: &str| Err((cause, next.into()));
    for bound in [row.min, row.typ, row.max].into_iter().flatten() {
        match info.unit {
            None => return fail(format!("`{id}` holds or not, and has no limit"), "remove `min`, `typ` and `max`"),
            Some(unit) if unit != bound.unit => {
                return fail(
                    format!("`{id}` is measured in {}, but is given {bound}", unit.symbol()),
                    "correct the unit",
                );
            }
            Some(_) if bound.at(1.0).abs() > 1e5 => {
                return fail(format!("{bound} is beyond any instrument"), "correct the unit's prefix");
            }
            Some(_) => {}
        }
    }
    match (row.min, row.max) {
        (None, None) if info.unit.is_some() => {
            fail(format!("`{id}` has no limit"), "give `min` or `max`, or list the rule under `without`")
        }
        (Some(min), Some(max)) if min.at(3.0) > max.at(3.0) => fail(
            format!("`min` ({min}) is above `max` ({max})"),
            "swap them, or correct the wrong one, which may be inherited",
        ),
        _ => Ok(()),
    }
}
