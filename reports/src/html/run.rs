//! What the templates are told of a whole run.

use std::cmp::Ordering;
use std::collections::HashSet;

use guardband_check::compare::Comparison;
use guardband_check::results::{Qualification, Results, RuleResult, Shmoo, ShmooCell, Verdict};
use guardband_trace::{Unit, format_si};
use indexmap::IndexMap;
use minijinja::value::Serde;
use minijinja::{Value, context};

use super::{case, changes, list, render};
use crate::digest::{self, Finding, Status};
use crate::text;

/// `report.html`.
pub fn report(results: &Results, comparison: Option<&Comparison>) -> String {
    let headline = digest::headline(results, comparison);
    let findings =
        |statuses: &[Status]| list(statuses.iter().flat_map(|status| digest::findings(results, *status)), finding);
    let steps = |needs: Vec<(String, Vec<&str>)>| list(needs, |(step, ids)| context! { step, ids => Serde(ids) });
    let all = || results.cases.iter().flat_map(|case| case.rules.iter().map(move |rule| (&case.module, rule)));
    let measured: HashSet<_> =
        all().filter(|(_, r)| r.verdict != Verdict::NotMeasured).map(|(module, r)| (module, &r.id)).collect();
    let never = all().filter(|(module, rule)| !measured.contains(&(*module, &rule.id))).map(|(_, rule)| rule);
    let mut modules = IndexMap::new();
    for case in &results.cases {
        let spec = &case.context.spec;
        modules.entry((&case.module, &spec.sha256)).or_insert(spec);
    }
    let page = context! {
        class => headline.outcome.name(),
        word => headline.word,
        sentence => headline.sentence,
        simulated => digest::is_simulated(results),
        alerts => Serde(&results.alerts),
        error => results.error.as_deref(),
        provenance => Serde(&results.provenance),
        tally => list(digest::tally(&results.cases), |(status, number)| context! {
            class => case::status_class(status), status => status.label(), number => text::grouped(number as u64),
        }),
        troubled => list(digest::troubled(results), |(index, case)| context! {
            index,
            name => case.name.as_str(),
            class => case.verdict.name(),
            status => digest::case_label(case),
            reason => case.reason.as_str(),
        }),
        warnings => Serde(digest::warnings(results)),
        failures => findings(&[Status::Broken, Status::Expected]),
        remarks => findings(&[Status::Waived, Status::Advice]),
        tightest => list(tightest(results), finding),
        undecided => steps(digest::needs(digest::rules(&results.cases, Status::Undecided))),
        unmeasured => steps(digest::needs(never)),
        comparison => comparison.map(|comparison| changes::view(comparison, &results.cases)),
        unit => results.qualification.as_ref().map(unit),
        cases => list(results.cases.iter().enumerate(), |(index, result)| case::case(index, result)),
        modules => list(modules, |((id, _), spec)| context! { id => id.as_str(), ..Value::from(Serde(spec)) }),
    };
    render("report", page)
}

fn finding(finding: Finding) -> Value {
    context! {
        rule => case::rule(finding.case, finding.rule),
        consequences => list(finding.consequences(), |rule| case::rule(finding.case, rule)),
        found => text::clip(&text::measurement(finding.rule), 300),
        case => finding.case.name.as_str(),
        case_index => finding.case_index,
        others => text::some_of(finding.others.iter().copied(), 6),
    }
}

/// The timing limits that pass with the least share of themselves to spare.
fn tightest(results: &Results) -> Vec<Finding<'_>> {
    let share = |rule: &RuleResult| Some(rule.margin()? / rule.limit.max.or(rule.limit.min)?.abs());
    let mut passes = digest::findings(results, Status::Pass);
    passes.retain(|pass| pass.rule.unit == Some(Unit::Second) && share(pass.rule).is_some_and(f64::is_finite));
    passes.sort_by(|a, b| share(a.rule).partial_cmp(&share(b.rule)).unwrap_or(Ordering::Equal));
    passes.truncate(5);
    passes.into_iter().map(|pass| Finding { others: Vec::new(), ..pass }).collect()
}

fn unit(unit: &Qualification) -> Value {
    context! { sweep => unit.shmoo.as_ref().map(shmoo), ..Value::from(Serde(unit)) }
}

fn shmoo(shmoo: &Shmoo) -> Value {
    let rows = list(shmoo.rows.iter().rev(), |row| {
        let legal = digest::legal_columns(shmoo, row).unwrap_or(0);
        let cells = list(row.cells.iter().enumerate(), |(column, cell)| {
            let (class, sign, name) = match cell {
                ShmooCell::Pass => ("pass", "✓", "pass"),
                ShmooCell::Fail => ("fail", "✕", "fail"),
                ShmooCell::NotReached => ("unmeasured", "–", "not reached"),
                ShmooCell::NoEvidence => ("inconclusive", "?", "no evidence"),
            };
            context! { class, sign, name, last_legal => column + 1 == legal }
        });
        context! { vdd => format_si(row.vdd, Unit::Volt), limit => row.limit.map(|limit| format_si(limit, Unit::Hertz)), cells }
    });
    context! { rows, clocks => list(&shmoo.clocks, |clock| format_si(*clock, Unit::Hertz).into()) }
}
