//! Summaries for the terminal. They are coloured only where `console` finds one.

use console::{Style, style};
use guardband_check::compare::{Comparison, Effect, History, Series};
use guardband_check::results::{Alert, Outcome, Qualification, Results, Shmoo, ShmooCell, Verdict};
use guardband_trace::{Unit, format_si};

use crate::digest::{self, Finding, Status};
use crate::text::{self, count, name, one_line};

const INDENT: usize = 13;
/// Longer lists of what is no failure are left to the HTML report.
const MOST_LISTED: usize = 8;

/// Lines of text with a column of tags on the left.
#[derive(Default)]
pub(crate) struct Page(pub String);

impl Page {
    pub fn tagged(&mut self, tag: &str, colour: Style, text: &str) {
        let tag = colour.bold().apply_to(format!("{:>1$}", tag.to_uppercase(), INDENT - 1));
        self.0 += &format!("{tag} {}\n", one_line(text));
    }

    pub fn more(&mut self, text: &str) {
        for line in text::printable(text).lines().filter(|line| !line.trim().is_empty()) {
            self.0 += &format!("{:INDENT$}{}\n", "", line.trim_end());
        }
    }

    pub fn gap(&mut self) {
        if !self.0.is_empty() && !self.0.ends_with("\n\n") {
            self.0.push('\n');
        }
    }

    pub fn rest(&mut self, total: usize, shown: usize) {
        if total > shown {
            self.more(&format!("and {} more, in the HTML report", total - shown));
        }
    }

    pub fn simulated(&mut self, simulated: bool) {
        if simulated {
            self.tagged("simulated", Style::new().magenta(), text::SIMULATED);
        }
    }
}

pub(crate) fn colour(outcome: Outcome) -> Style {
    match outcome {
        Outcome::Pass => Style::new().green(),
        Outcome::Inconclusive => Style::new().yellow(),
        Outcome::Fail | Outcome::Error => Style::new().red(),
    }
}

fn effect_colour(effect: Effect) -> Style {
    match effect {
        Effect::Regression => Style::new().red(),
        Effect::Improvement => Style::new().green(),
        Effect::Note => Style::new().cyan(),
    }
}

/// The rails that may still be on.
pub fn alerts(alerts: &[Alert]) -> String {
    let mut page = Page::default();
    for alert in alerts {
        page.tagged("alert", Style::new().red().reverse(), &alert.message);
    }
    page.gap();
    page.0
}

/// What a run or a check found. The verdict comes last, where the eye rests.
pub fn summary(results: &Results, baseline: Option<&Comparison>) -> String {
    let mut page = Page(alerts(&results.alerts));
    for finding in digest::findings(results, Status::Broken) {
        failure(&mut page, "fail", Style::new().red(), &finding);
    }
    // The headline counts the stopped cases, and a refusal is printed as the command's error.
    for (_, case) in digest::troubled(results).filter(|(_, case)| case.context.stopped.is_none()) {
        page.tagged(digest::case_label(case), colour(case.verdict), &case.name);
        page.more(&case.reason);
        page.gap();
    }
    let expected = digest::findings(results, Status::Expected);
    for finding in &expected {
        if expected.len() <= 3 {
            failure(&mut page, "expected", Style::new().cyan(), finding);
        } else {
            let rule = finding.rule;
            page.tagged(
                "expected",
                Style::new().cyan(),
                &format!("{}: {}", name(&rule.symbol, &rule.id), text::measurement(rule)),
            );
        }
    }
    for (status, tag) in [(Status::Waived, "waived"), (Status::Advice, "advice")] {
        let findings = digest::findings(results, status);
        for finding in findings.iter().take(MOST_LISTED) {
            let rule = finding.rule;
            page.tagged(
                tag,
                Style::new().yellow(),
                &format!("{} in {}", name(&rule.symbol, &rule.id), finding.cases()),
            );
            page.more(&text::measurement(rule));
            if !rule.cause.is_empty() {
                page.more(&text::cause_and_remedy(rule));
            }
            page.more(&text::waiver(rule));
            consequences(&mut page, finding);
        }
        page.rest(findings.len(), MOST_LISTED);
    }
    let needs = digest::needs(digest::rules(&results.cases, Status::Undecided));
    for (step, ids) in needs.iter().take(MOST_LISTED) {
        page.tagged("undecided", Style::new().yellow(), &format!("{}: {step}", text::some_of(ids.iter().copied(), 6)));
    }
    page.rest(needs.len(), MOST_LISTED);
    for case in results.cases.iter().filter(|case| !case.context.retries.is_empty()) {
        page.tagged(
            "retried",
            Style::new().yellow(),
            &format!("{}, after: {}", case.name, case.context.retries.join("; ")),
        );
    }
    page.gap();
    if let Some(unit) = &results.qualification {
        qualification(&mut page, unit);
    }
    if let Some(baseline) = baseline {
        changes(&mut page, baseline);
        page.gap();
    }
    for warning in digest::warnings(results) {
        page.tagged("warning", Style::new().yellow(), &warning);
    }
    page.simulated(digest::is_simulated(results));
    let headline = digest::headline(results, baseline);
    page.tagged(headline.word, colour(headline.outcome), &headline.sentence);
    page.more(&format!("rules: {}", digest::tally_text(&results.cases)));
    page.0
}

fn failure(page: &mut Page, tag: &str, colour: Style, finding: &Finding) {
    let rule = finding.rule;
    page.tagged(tag, colour, &format!("{} in {}", name(&rule.symbol, &rule.id), finding.cases()));
    page.more(&text::measurement(rule));
    if rule.worst_text().is_some() {
        page.more(&format!("margin {}; {} outside the limit", text::margin(rule), text::occurrences(rule)));
    }
    for (label, text) in [("cause", &rule.cause), ("source", &rule.source), ("remedy", &rule.remedy)] {
        if !text.is_empty() {
            page.more(&format!("{label}: {}", one_line(text)));
        }
    }
    consequences(page, finding);
    page.gap();
}

fn consequences(page: &mut Page, finding: &Finding) {
    for (index, rule) in finding.consequences().enumerate() {
        if index == 0 {
            page.more("these follow from it:");
        }
        page.more(&format!("  {}", one_line(&text::consequence(rule))));
    }
}

fn qualification(page: &mut Page, unit: &Qualification) {
    if let Some(sweep) = &unit.shmoo {
        shmoo(page, sweep);
    }
    if !unit.checklist.is_empty() {
        let unanswered: Vec<&str> =
            unit.checklist.iter().filter(|i| i.answer.is_none()).map(|i| i.id.as_str()).collect();
        let (all, left) = (unit.checklist.len(), unanswered.len());
        page.tagged("checklist", Style::new(), &format!("{} of {} answered", all - left, count(all, "item")));
        if left > 0 {
            page.more(&format!("unanswered: {}", text::some_of(unanswered, MOST_LISTED)));
        }
    }
    for defect in &unit.defects {
        page.tagged(defect.class.name(), Style::new().red(), &defect.text);
    }
    for open in &unit.open {
        page.tagged("open", Style::new().yellow(), open);
    }
    page.gap();
}

fn shmoo(page: &mut Page, shmoo: &Shmoo) {
    page.tagged("shmoo", Style::new(), "+ pass, X fail, . not reached, ? no evidence, | the sheet's limit");
    for row in shmoo.rows.iter().rev() {
        let legal = digest::legal_columns(shmoo, row);
        let mut line = format!("{:>8}{}", format_si(row.vdd, Unit::Volt), if legal == Some(0) { '|' } else { ' ' });
        for (column, cell) in row.cells.iter().enumerate() {
            let sign = match cell {
                ShmooCell::Pass => '+',
                ShmooCell::Fail => 'X',
                ShmooCell::NotReached => '.',
                ShmooCell::NoEvidence => '?',
            };
            line += &format!("{sign:^9}{}", if legal == Some(column + 1) { '|' } else { ' ' });
        }
        page.more(&line);
    }
    let clocks: String = shmoo.clocks.iter().map(|clock| format!("{:^9} ", format_si(*clock, Unit::Hertz))).collect();
    page.more(&format!("{:>8} {clocks}", "VDD"));
    page.gap();
}

fn changes(page: &mut Page, comparison: &Comparison) {
    for effect in [Effect::Regression, Effect::Improvement, Effect::Note] {
        let most = if effect == Effect::Regression { usize::MAX } else { MOST_LISTED };
        for change in comparison.with(effect).take(most) {
            let rule = change.rule.as_ref().map(|id| format!("{} in ", name(&change.symbol, id))).unwrap_or_default();
            page.tagged(
                text::effect(effect),
                effect_colour(effect),
                &format!("{rule}{}: {}", change.case, change.text),
            );
            if change.rule.is_some() {
                page.more(&format!("was {}; now {}", change.before, change.after));
            }
            change.lines.iter().take(2 * MOST_LISTED).for_each(|line| page.more(line));
            page.rest(change.lines.len(), 2 * MOST_LISTED);
        }
        page.rest(comparison.with(effect).count(), most);
    }
    for warning in &comparison.warnings {
        page.tagged("warning", Style::new().yellow(), warning);
    }
    let colour = if comparison.regressed() { Style::new().red() } else { Style::new() };
    let (baseline, tolerance) = (&comparison.baseline, text::percent(comparison.tolerance));
    page.tagged(
        "baseline",
        colour,
        &format!("{} (against {baseline}, tolerance {tolerance})", text::comparison_headline(comparison)),
    );
}

pub fn comparison(comparison: &Comparison) -> String {
    let mut page = Page::default();
    page.simulated(comparison.simulated);
    changes(&mut page, comparison);
    page.0
}

/// The runs, then a line for each rule with a margin or a move, then the moves.
pub fn history(history: &History) -> String {
    let mut page = Page::default();
    for (index, run) in history.runs.iter().enumerate() {
        let commit = run.git_commit.as_deref().unwrap_or_default();
        let line =
            format!("{}  {}  {}  {commit}", run.folder, text::date(&run.started), digest::outcome_label(run.verdict));
        page.tagged(&format!("run {}", index + 1), Style::new(), &line);
        run.warnings.iter().for_each(|warning| page.more(&format!("warning: {warning}")));
    }
    let mut case = None;
    for series in history.series.iter().filter(|series| series.unit.is_some() || series.moves().next().is_some()) {
        if case.replace(&series.case) != Some(&series.case) {
            page.gap();
            page.0 += &format!("{}\n", style(one_line(&series.case)).bold());
        }
        let margins: Vec<f64> = series.points.iter().filter_map(|point| point.as_ref()?.margin).collect();
        let ends = margins.first().zip(margins.last()).zip(series.unit);
        let ends = ends.map(|((first, last), unit)| {
            format!("margin {} → {}", text::signed(*first, unit), text::signed(*last, unit))
        });
        let moves: Vec<String> = series.moves().map(|(run, ..)| (run + 1).to_string()).collect();
        let moved = if moves.is_empty() { String::new() } else { format!("  ← moved at run {}", moves.join(", ")) };
        let line = format!(
            "  {:<32} {}  {}{moved}",
            one_line(&name(&series.symbol, &series.rule)),
            sparkline(series),
            ends.unwrap_or_default()
        );
        page.0 += &format!("{}\n", line.trim_end());
    }
    page.gap();
    let mut moves: Vec<_> =
        history.series.iter().flat_map(|s| s.moves().map(move |(run, effect, how)| (run, effect, how, s))).collect();
    moves.sort_by_key(|&(run, effect, ..)| (run, effect));
    for &(run, effect, how, series) in &moves {
        let place = format!("run {} ({})", run + 1, history.runs[run].folder);
        let line = format!("{place}: {} in {}: {how}", name(&series.symbol, &series.rule), series.case);
        page.tagged(text::effect(effect), effect_colour(effect), &line);
    }
    for file in &history.unreadable {
        page.tagged("left out", Style::new().yellow(), file);
    }
    page.simulated(history.runs.iter().any(|run| run.simulated));
    page.tagged("history", Style::new(), &text::history_headline(history));
    page.0
}

/// Bars from zero margin, or from the worst if that is less, to the best; signs where there is no margin.
fn sparkline(series: &Series) -> String {
    const BARS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
    let margins = series.points.iter().filter_map(|point| point.as_ref()?.margin);
    let (low, high) = margins.fold((0f64, 0f64), |(low, high), margin| (low.min(margin), high.max(margin)));
    let sign = |point: &guardband_check::compare::Point| match (point.margin, point.verdict) {
        (_, Verdict::Fail) => 'X',
        (Some(margin), _) => BARS[(((margin - low) / (high - low) * 7.0).round() as usize).min(7)],
        (None, Verdict::Pass) => '+',
        (None, Verdict::Inconclusive) => '?',
        (None, Verdict::NotMeasured) => '.',
    };
    series.points.iter().map(|point| point.as_ref().map_or('.', sign)).collect()
}
