//! `guardband modules`

use std::path::Path;

use guardband_check::results::Severity;
use guardband_check::spec::catalog::Kind;
use guardband_check::spec::{self, Direction, Module, Rule};
use guardband_check::{lint, needs};
use guardband_trace::yaml;
use serde_json::json;

use crate::output::{plain, print, table};
use crate::{Error, Exit};

#[derive(clap::Args, Debug)]
pub struct Args {
    #[command(subcommand)]
    action: Option<Action>,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(clap::Subcommand, Debug)]
enum Action {
    /// Each row of a module's sheet, with its limit, its source and the instrument that it needs
    Show {
        #[arg(value_name = "ID|FILE")]
        module: String,
    },
    /// Find wrong units, contradictions, missing sources and a set-up that breaks the spec's own rules
    Lint {
        #[arg(value_name = "FILE", required = true)]
        modules: Vec<String>,
    },
    /// Where a candidate differs from the part that it replaces
    Diff {
        #[arg(value_name = "CURRENT")]
        old: String,
        #[arg(value_name = "CANDIDATE")]
        new: String,
    },
}

impl Args {
    pub fn run(self) -> Result<Exit, Error> {
        match &self.action {
            None => list(self.json)?,
            Some(Action::Show { module }) => show(&spec::load(module)?, self.json),
            Some(Action::Lint { modules }) => return lint_all(modules),
            Some(Action::Diff { old, new }) => diff(&spec::load(old)?, &spec::load(new)?, self.json),
        }
        Ok(Exit::Pass)
    }
}

fn names<T: ToString>(items: &[T]) -> String {
    items.iter().map(T::to_string).collect::<Vec<_>>().join(", ")
}

fn list(json: bool) -> Result<(), Error> {
    let modules = spec::built_in_ids().into_iter().map(spec::load).collect::<Result<Vec<_>, _>>()?;
    if json {
        let entry = |module: &Module| json!({ "id": module.id, "title": module.title, "buses": module.buses, "supplies": module.supplies });
        print(&format!("{:#}\n", json!(modules.iter().map(entry).collect::<Vec<_>>())));
    } else {
        print(&table(
            &modules
                .iter()
                .map(|module| vec![module.id.clone(), names(&module.buses), module.title.clone()])
                .collect::<Vec<_>>(),
        ));
    }
    Ok(())
}

/// Rule, symbol, limit, instrument and source, for each row of a rule.
fn rule_rows(module: &Module, rule: &Rule) -> Vec<Vec<String>> {
    let row = |row: &spec::Row| {
        let mut limit = if rule.info.unit.is_some() { row.to_string() } else { rule.title.clone() };
        if rule.min_per_pf > 0.0 {
            limit += &format!(", min + {} a pF", guardband_trace::Time::from_seconds(rule.min_per_pf));
        }
        let when = [
            row.typ.map(|typ| format!("typical {typ}")),
            Some(row.condition()),
            Some(rule.test_conditions.to_string()),
            (rule.severity == Severity::Advice).then(|| "advice".into()),
        ];
        let when: Vec<String> = when.into_iter().flatten().filter(|text| !text.is_empty()).collect();
        let limit = if when.is_empty() { limit } else { format!("{limit} ({})", when.join("; ")) };
        let instrument = match rule.info.kind {
            Kind::Slope(_) | Kind::Level(_) | Kind::InputAbsMax | Kind::Runt => "scope".into(),
            Kind::Capacitance => "LCR meter, and --bus-capacitance".into(),
            Kind::Operating(_) | Kind::Sleep(_) => "ammeter and analyzer".into(),
            Kind::Range(_) | Kind::AbsMax(_) | Kind::FloatWhenOff => "analog channel".into(),
            _ => needs(module, rule),
        };
        vec![rule.id.clone(), row.symbol.clone(), limit, instrument, rule.source.clone()]
    };
    rule.rows.iter().map(row).collect()
}

fn show(module: &Module, json: bool) {
    let info = module.info();
    if json {
        let keys = ["id", "symbol", "limit", "instrument", "source"];
        let object = |row: Vec<String>| {
            keys.into_iter().map(String::from).zip(row.into_iter().map(Into::into)).collect::<serde_json::Map<_, _>>()
        };
        let rules: Vec<_> = module.rules.iter().flat_map(|rule| rule_rows(module, rule)).map(object).collect();
        let all = json!({ "id": module.id, "title": module.title, "document": module.document, "rules": rules, "manual": info.manual, "errata": info.errata });
        return print(&format!("{all:#}\n"));
    }
    let mut facts = vec![vec!["sheet".into(), module.document.clone()], vec!["buses".into(), names(&module.buses)]];
    if let Some(display) = &module.display {
        facts.push(vec!["controller".into(), format!("{} ({})", display.controller.name, display.controller.source)]);
        facts.push(vec!["panel supply".into(), names(&module.supplies)]);
        facts.push(vec!["set-up".into(), display.setup.commands.to_string()]);
    }
    let mut text = format!("{}: {}\n{}", module.id, module.title, table(&facts));
    // The sheet's name stands once above, and not in every row.
    let short = |mut row: Vec<String>| {
        row.last_mut().into_iter().for_each(|source| {
            *source = source.strip_prefix(&format!("{}, ", module.document)).unwrap_or(source).into()
        });
        row
    };
    for rules in module.rules.chunk_by(|a, b| a.info.table == b.info.table) {
        let rows: Vec<Vec<String>> = rules.iter().flat_map(|rule| rule_rows(module, rule)).map(short).collect();
        text += &format!("\n{}\n{}", rules[0].info.table, table(&rows));
    }
    if !info.manual.is_empty() {
        let rows = info
            .manual
            .into_iter()
            .map(|row| short(vec![row.title, row.limit, format!("manual: {}", row.instrument), row.source]));
        text += &format!("\nManual: no trace can show these\n{}", table(&rows.collect::<Vec<_>>()));
    }
    if !info.errata.is_empty() {
        text += "\nGaps and misprints\n";
        text.extend(
            info.errata
                .iter()
                .map(|erratum| format!("  {}\n    used: {} ({})\n", erratum.sheet, erratum.used, erratum.source)),
        );
    }
    print(&plain(&text));
}

fn lint_all(names: &[String]) -> Result<Exit, Error> {
    let mut exit = Exit::Pass;
    for name in names {
        let module = spec::load(name)?;
        let text = if module.file == "built-in" { String::new() } else { yaml::read(Path::new(name))? };
        let problems = lint(&module);
        for problem in &problems {
            let path: Vec<&str> = problem.path.iter().map(String::as_str).collect();
            let located = yaml::error_at(name, &text, &path, &problem.cause, &problem.next);
            if problem.severity == Severity::Limit {
                exit = Error::from(located).report();
            } else {
                crate::output::warn(&located.to_string());
            }
        }
        if problems.iter().all(|problem| problem.severity == Severity::Advice) {
            print(&plain(&format!(
                "{}: sound, with {} rules and {} manual rows\n",
                module.id,
                module.rules.len(),
                module.manual.len()
            )));
        }
    }
    Ok(exit)
}

fn diff(old: &Module, new: &Module, json: bool) {
    let differences = spec::diff(old, new);
    if json {
        return print(&format!("{:#}\n", json!(differences)));
    }
    let mut text =
        format!("From {} to {}{}\n", old.id, new.id, if differences.is_empty() { ": no difference" } else { "" });
    for group in differences.chunk_by(|a, b| a.direction == b.direction) {
        let heading = match group[0].direction {
            Direction::Stricter => "Stricter: the candidate asks more of the host",
            Direction::Weaker => "Weaker: the candidate promises less",
            Direction::Different => "Different",
            Direction::Easier => "Easier: the candidate asks less or promises more",
        };
        let rows: Vec<Vec<String>> =
            group.iter().map(|row| vec![row.subject.clone(), row.old.clone(), "→".into(), row.new.clone()]).collect();
        text += &format!("\n{heading}\n{}", table(&rows));
    }
    print(&plain(&text));
}
