//! The pages that set runs side by side.

use guardband_check::compare::{Change, Comparison, Effect, History, Series};
use guardband_check::results::CaseResult;
use minijinja::value::Serde;
use minijinja::{Value, context};

use super::{case, figure, list, render, svg};
use crate::{digest, picture, plot, text};

const MOST_LINES: usize = 200;

fn effect_class(effect: Effect) -> &'static str {
    match effect {
        Effect::Regression => "fail",
        Effect::Improvement => "pass",
        Effect::Note => "advice",
    }
}

/// `cases` are those of the newer run, where the page has them.
pub(super) fn view(comparison: &Comparison, cases: &[CaseResult]) -> Value {
    context! {
        headline => text::comparison_headline(comparison),
        baseline => comparison.baseline.as_str(),
        started => comparison.baseline_started.as_str(),
        tolerance => text::percent(comparison.tolerance),
        regressed => comparison.regressed(),
        warnings => Serde(&comparison.warnings),
        changes => list(&comparison.changes, |each| change(each, cases)),
    }
}

fn change(change: &Change, cases: &[CaseResult]) -> Value {
    // A broken limit has its evidence among the failures already.
    let evidence = cases.iter().find(|case| case.name == change.case).and_then(|case| {
        let rule = case.rule(change.rule.as_ref()?)?;
        (change.effect == Effect::Regression && rule.worst.is_some() && !rule.is_broken())
            .then(|| case::rule(case, rule))
    });
    let pictures = change.pictures.iter().flat_map(|(old, new)| {
        [
            figure(&picture::to_png(old), "Baseline", ""),
            figure(&picture::to_png(new), "Now", ""),
            case::difference(old, new),
        ]
    });
    context! {
        class => effect_class(change.effect),
        status => text::effect(change.effect),
        lines => list(change.lines.iter().take(MOST_LINES), |line| line.as_str().into()),
        more_lines => change.lines.len().saturating_sub(MOST_LINES),
        evidence,
        screens => pictures.collect::<Vec<_>>(),
        ..Value::from(Serde(change))
    }
}

pub fn comparison(comparison: &Comparison) -> String {
    let (class, word) = match comparison.cases {
        _ if comparison.regressed() => ("fail", "regressed"),
        0 => ("inconclusive", "not compared"),
        _ => ("pass", "no regression"),
    };
    let sentence = text::comparison_headline(comparison);
    render(
        "comparison",
        context! { class, word, sentence, simulated => comparison.simulated, comparison => view(comparison, &[]) },
    )
}

pub fn history(history: &History) -> String {
    let (moved, steady): (Vec<&Series>, Vec<&Series>) =
        history.series.iter().partition(|series| series.moves().next().is_some());
    let series = |series: &Series| {
        let moves = list(series.moves(), |(index, effect, text)| {
            let run = &history.runs[index];
            context! { number => index + 1, class => effect_class(effect), status => text::effect(effect), text, run => Serde(run) }
        });
        context! {
            case => series.case.as_str(),
            name => text::name(&series.symbol, &series.rule),
            limit => series.unit.map(|unit| series.limit.text(unit)),
            plot => svg(plot::trend(series)),
            moves,
        }
    };
    let page = context! {
        class => "neutral",
        word => "history",
        sentence => text::history_headline(history),
        simulated => history.runs.iter().any(|run| run.simulated),
        tolerance => text::percent(history.tolerance),
        runs => list(&history.runs, |run| context! { status => digest::outcome_label(run.verdict), ..Value::from(Serde(run)) }),
        unreadable => Serde(&history.unreadable),
        moved => list(moved, series),
        steady => list(steady.into_iter().filter(|series| series.unit.is_some()), series),
    };
    render("history", page)
}
