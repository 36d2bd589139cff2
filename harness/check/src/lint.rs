//! Finds contradictions in a spec that loads.

use guardband_decode::bus::Timing;
use guardband_decode::{Knowledge, Register, Role, Supply};

use crate::results::{Limit, Sampling, Severity};
use crate::spec::catalog::Kind;
use crate::spec::{Conditions, Display, Module, Range, Rule};

#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    /// `Advice` for a warning.
    pub severity: Severity,
    /// The keys that lead to it in the YAML.
    pub path: Vec<String>,
    pub cause: String,
    pub next: String,
}

#[derive(Default)]
struct Problems(Vec<Problem>);

impl Problems {
    fn add(&mut self, severity: Severity, path: &[&str], cause: String, next: &str) {
        let problem =
            Problem { severity, path: path.iter().map(|key| key.to_string()).collect(), cause, next: next.into() };
        if !self.0.contains(&problem) {
            self.0.push(problem);
        }
    }

    fn error(&mut self, path: &[&str], cause: String, next: &str) {
        self.add(Severity::Limit, path, cause, next);
    }
}

pub fn lint(module: &Module) -> Vec<Problem> {
    let mut problems = Problems::default();
    if module.document.is_empty() {
        problems.error(&[], "the spec names no datasheet".into(), "add `document`, with its revision");
    }
    for rule in &module.rules {
        if rule.source.is_empty() {
            let path = rule.id.strip_prefix("sequence.").map_or(["rules", &rule.id], |name| ["sequence", name]);
            problems.error(
                &path,
                format!("`{}` has no source", rule.id),
                "add `section`, or `source` for another document",
            );
        }
        rows(module, rule, &mut problems);
    }
    for manual in module.manual.iter().filter(|manual| manual.row.source.is_empty()) {
        problems.error(
            &["manual", &manual.row.id],
            format!("`{}` has no source", manual.row.id),
            "add `section` or `source`",
        );
    }
    for bus in module.buses.iter().filter(|bus| !module.rules.iter().any(|rule| is_timing_of(rule, **bus))) {
        problems.error(&["buses"], format!("there are no timing rules for {bus}"), "add its table, or remove the bus");
    }
    for (class, aql) in module.sampling.iter().flat_map(|levels| [("major", levels.major), ("minor", levels.minor)]) {
        if let Err(cause) = Sampling::rank(aql) {
            problems.error(&["sampling", class], cause, "give the sheet's level, in percent");
        }
    }
    ranges(module, &mut problems);
    if let Some(display) = &module.display {
        for supply in &module.supplies {
            setup(module, display, *supply, &mut problems);
        }
    }
    problems.0
}

fn is_timing_of(rule: &Rule, bus: guardband_decode::Bus) -> bool {
    // Every spec has `i2c.stuck` without asking for it.
    rule.bus() == Some(bus) && rule.info.kind != Kind::Stuck
}

fn rows(module: &Module, rule: &Rule, problems: &mut Problems) {
    let (id, path) = (&rule.id, ["rules", &rule.id]);
    for row in &rule.rows {
        let limit = Limit { min: row.min.map(|min| min.at(3.0)), max: row.max.map(|max| max.at(3.0)) };
        if let Some(typ) = row.typ.filter(|typ| limit.margin(typ.at(3.0)).is_some_and(|margin| margin < 0.0)) {
            problems.error(
                &path,
                format!("the typical value of `{id}`, {typ}, is outside {row}"),
                "correct one of them",
            );
        }
        // A slip of the prefix is the commonest way to copy a limit wrongly.
        let plausible = match rule.info.kind {
            Kind::Timing(_) | Kind::Slope(_) => 0.5e-9..=1e-3,
            Kind::Range(_) | Kind::AbsMax(_) => 0.1..=60.0,
            Kind::Operating(_) | Kind::Sleep(_) => 1e-9..=1.0,
            Kind::Spike => 0.5e-9..=1e-6,
            Kind::Capacitance => 1e-12..=1e-8,
            Kind::UpDelay | Kind::DownDelay => 1e-3..=10.0,
            _ => continue,
        };
        for bound in [row.min, row.max].into_iter().flatten().filter(|bound| bound.at(3.0) != 0.0) {
            if !plausible.contains(&bound.at(3.0).abs()) {
                problems.error(&path, format!("{bound} is not a likely limit for `{id}`"), "check the unit's prefix");
            }
        }
    }
    let mut tables: Vec<Range> = rule.rows.iter().filter_map(|row| row.vdd).collect();
    tables.sort_by(|a, b| a.low.total_cmp(&b.low));
    let vdd = module.any_vdd();
    let reach =
        tables.iter().fold(vdd.low, |reach, table| if table.low <= reach { reach.max(table.high) } else { reach });
    if !tables.is_empty() && reach < vdd.high {
        problems.error(
            &path,
            format!("no row of `{id}` holds for VDD just above {reach} V"),
            "make the rows cover VDD's range",
        );
    }
}

fn ranges(module: &Module, problems: &mut Problems) {
    for rail in Role::RAILS {
        let (range, absolute) = (module.range(rail, None), module.abs_max(rail));
        if [range.min, range.max]
            .into_iter()
            .flatten()
            .any(|volts| absolute.margin(volts).is_some_and(|margin| margin < 0.0))
        {
            let cause = format!("the operating range of {} reaches beyond its absolute maximum", rail.pin());
            problems.error(&["rules", &format!("{rail}.range")], cause, "correct one of the two");
        }
    }
    let at = |vdd: f64, kind: Kind, bus: guardband_decode::Bus| {
        let rule = module.rules_on(bus).find(|rule| rule.info.kind == kind);
        rule.map(|rule| rule.bounds(&Conditions { vdd: Range::exactly(vdd), ..Conditions::default() }).strict)
            .unwrap_or_default()
    };
    let Range { low, high } = module.any_vdd();
    for (bus, vdd) in module.buses.iter().flat_map(|bus| [(*bus, low), (*bus, high)]) {
        let min = |timing: Timing| at(vdd, Kind::Timing(timing), bus).min.unwrap_or(0.0);
        let phases = (min(Timing::Low) + min(Timing::High)).max(min(Timing::WriteActive) + min(Timing::WriteIdle));
        if min(Timing::Cycle) > 0.0 && phases > min(Timing::Cycle) + 1e-12 {
            let cause = format!("the two phases of the {bus} clock add up to more than its cycle");
            problems.error(
                &["rules", &format!("{bus}.cycle")],
                cause,
                "correct the cycle, or the phases that are inherited",
            );
        }
        if at(vdd, Kind::Level(false), bus)
            .max
            .zip(at(vdd, Kind::Level(true), bus).min)
            .is_some_and(|(low, high)| low >= high)
        {
            problems.error(
                &["rules", "level.low"],
                "the highest low level is not below the lowest high level".into(),
                "correct one of them",
            );
        }
    }
    for current in Role::CURRENTS {
        let [sleep, operating] =
            ["sleep", "operating"].map(|state| module.fixed_limit(&format!("{current}.{state}"), None).max);
        if sleep.zip(operating).is_some_and(|(sleep, operating)| sleep > operating) {
            let cause = format!("{} may be higher in sleep than in operation", current.pin());
            problems.error(&["rules", &format!("{current}.sleep")], cause, "check the units' prefixes");
        }
    }
}

/// Runs the set-up on the controller's model, as the rules would see it.
fn setup(module: &Module, display: &Display, supply: Supply, problems: &mut Problems) {
    let path = ["setup"];
    let needed = if supply == Supply::Pump { "vbat.range" } else { "vcc.range" };
    if !module.rule(needed).is_some_and(|rule| rule.applies(Some(supply))) {
        problems.error(
            &["supplies"],
            format!("the {supply} supply has no `{needed}`"),
            "add the rule, or remove the supply",
        );
    }
    let mut model = display.model();
    model.power_up();
    for byte in display.setup.commands.0.iter().chain(display.setup.for_supply(supply)) {
        let Some(command) = model.command(*byte) else { continue };
        if let (Some(finding), Some(text)) = (command.finding, display.controller.explain(&command)) {
            let severity = if finding.is_harmless() || display.controller.second_hand {
                Severity::Advice
            } else {
                Severity::Limit
            };
            problems.add(
                severity,
                &path,
                format!("the set-up breaks `command.valid`: {text}"),
                "check the byte against the sheet",
            );
        }
        if model.subject(&command) == Some(Register::Display) && model.display_on() {
            let cause =
                "the set-up breaks `power.clear-before-on` and `power.up-delay`: it turns the display on".into();
            problems.error(&path, cause, "leave out AF; the power-up steps send it");
        }
    }
    if model.awaits_argument() {
        problems.error(&path, "the set-up ends before its last command's argument".into(), "add the argument");
    }
    for misfit in model.misfits() {
        let rule = if model.knowledge(misfit.register) == Knowledge::Written { "command.panel" } else { "reset.state" };
        let severity = if misfit.harmless { Severity::Advice } else { Severity::Limit };
        problems.add(
            severity,
            &path,
            format!("the set-up breaks `{rule}`: {}", misfit.text),
            "correct `setup` or `glass`",
        );
    }
    if model.pump() != Some(supply == Supply::Pump) {
        let cause = format!("the set-up breaks `power.pump-matches-supply` with the {supply} supply");
        problems.error(&path, cause, &format!("give the sheet's pump command under `{supply}`"));
    }
}
