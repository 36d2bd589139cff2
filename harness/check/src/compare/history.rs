//! Each rule's margin over many runs.

use guardband_trace::Unit;
use indexmap::IndexMap;
use serde::Serialize;

use super::{Effect, Kind, differences, is_lone_check, rule};
use crate::results::{CaseResult, FORMAT, Limit, Outcome, Results, Severity, Verdict};

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct History {
    pub format: u32,
    pub tolerance: f64,
    pub runs: Vec<Run>,
    pub series: Vec<Series>,
    /// For each run that is left out because it cannot be read, its file and the cause.
    pub unreadable: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Run {
    pub folder: String,
    pub started: String,
    pub git_commit: Option<String>,
    pub verdict: Outcome,
    pub simulated: bool,
    /// Why it has no verdict, and how its bench differs from that of the run before.
    pub warnings: Vec<String>,
}

/// One rule of one case.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Series {
    pub case: String,
    pub rule: String,
    pub symbol: String,
    pub severity: Severity,
    pub unit: Option<Unit>,
    /// As in the latest run that measured it.
    pub limit: Limit,
    /// One for each run; `None` where the case did not run or the rig failed.
    pub points: Vec<Option<Point>>,
}

impl Series {
    /// The runs at which it moved, by index.
    pub fn moves(&self) -> impl Iterator<Item = (usize, Effect, &str)> {
        let points = self.points.iter().enumerate().filter_map(|(run, point)| Some((run, point.as_ref()?)));
        points.filter_map(|(run, point)| Some((run, point.moved?, point.text.as_str())))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Point {
    pub verdict: Verdict,
    pub margin: Option<f64>,
    /// The least and the greatest that the true margin can be.
    pub interval: Option<(f64, f64)>,
    pub moved: Option<Effect>,
    /// How it moved.
    pub text: String,
}

/// `runs` are folder names with their results, oldest first.
pub fn history(runs: &[(String, Results)], tolerance: f64) -> History {
    let lone = runs.iter().all(|(_, results)| results.cases.is_empty() || is_lone_check(results));
    let mut cases: IndexMap<&str, Vec<Option<&CaseResult>>> = IndexMap::new();
    for (index, (_, results)) in runs.iter().enumerate() {
        for case in results.cases.iter().filter(|case| case.verdict != Outcome::Error) {
            cases.entry(if lone { "" } else { &case.name }).or_insert_with(|| vec![None; runs.len()])[index] =
                Some(case);
        }
    }
    let mut runs: Vec<Run> = runs.iter().map(|(folder, results)| run(folder, results)).collect();
    let mut series = Vec::new();
    for nights in cases.values() {
        let mut latest = IndexMap::new();
        let mut previous = None;
        for (run, case) in runs.iter_mut().zip(nights).filter_map(|(run, case)| Some((run, (*case)?))) {
            let mut warnings = previous.replace(case).map_or(Vec::new(), |before| differences(before, case));
            warnings.retain(|warning| !run.warnings.contains(warning));
            run.warnings.extend(warnings);
            latest.extend(case.rules.iter().filter(|r| r.verdict != Verdict::NotMeasured).map(|r| (&r.id, r)));
        }
        series.extend(latest.into_values().map(|rule| Series {
            case: previous.map_or(String::new(), |case| case.name.clone()),
            rule: rule.id.clone(),
            symbol: rule.symbol.clone(),
            severity: rule.severity,
            unit: rule.unit,
            limit: rule.limit,
            points: points(nights, &rule.id, tolerance),
        }));
    }
    History { format: FORMAT, tolerance, runs, series, unreadable: Vec::new() }
}

fn run(folder: &str, results: &Results) -> Run {
    Run {
        folder: folder.to_string(),
        started: results.provenance.started.clone(),
        git_commit: results.provenance.git_commit.clone(),
        verdict: results.verdict,
        simulated: results.cases.iter().any(|case| case.context.simulated),
        warnings: results
            .error
            .iter()
            .map(|why| format!("no verdict: {}", why.lines().next().unwrap_or(why)))
            .collect(),
    }
}

/// Each run is held against the last one at which the rule moved, so that a slow drift is marked too.
fn points(nights: &[Option<&CaseResult>], id: &str, tolerance: f64) -> Vec<Option<Point>> {
    let mut reference: Option<&CaseResult> = None;
    let mut points = Vec::new();
    for &night in nights {
        points.push(night.map(|case| {
            let change = reference.and_then(|before| rule::change(before, case, id, tolerance));
            let change = change.filter(|change| change.kind != Kind::WithinUncertainty);
            if reference.is_none() || change.is_some() {
                reference = Some(case);
            }
            let result = case.rule(id);
            let interval = result.and_then(rule::margin_range);
            Point {
                verdict: result.map_or(Verdict::NotMeasured, |rule| rule.verdict),
                margin: interval.and(result).and_then(|rule| rule.margin()),
                interval,
                moved: change.as_ref().map(|change| change.effect),
                text: change.map(|change| change.text).unwrap_or_default(),
            }
        }));
    }
    points
}
