//! Wording that every kind of report shares.

use guardband_check::compare::{Comparison, Effect, History};
use guardband_check::results::{Need, RuleResult};
use guardband_trace::{Unit, format_si};

pub const SIMULATED: &str = "the samples come from a model of the bench and the module, not from hardware";

/// `1 case`, `2 cases`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number as u64), if number == 1 { "" } else { "s" })
}

/// `1,000,000`.
pub fn grouped(number: u64) -> String {
    if number < 1000 { number.to_string() } else { format!("{},{:03}", grouped(number / 1000), number % 1000) }
}

/// A time in the capture, to the nanosecond, so that the edge can be found in a waveform viewer.
pub fn instant(at: f64) -> String {
    let (digits, unit) = match at.abs() {
        size if size >= 1.0 || size == 0.0 => (format!("{at:.9}"), "s"),
        size if size >= 1e-3 => (format!("{:.6}", at * 1e3), "ms"),
        _ => (format!("{:.3}", at * 1e6), "µs"),
    };
    format!("{} {unit}", digits.trim_end_matches('0').trim_end_matches('.'))
}

/// `2026-03-01 02:00:07 UTC` from RFC 3339.
pub fn date(started: &str) -> String {
    started
        .parse::<jiff::Timestamp>()
        .map_or(started.to_string(), |time| format!("{time:.0}").replace('T', " ").replace('Z', " UTC"))
}

pub fn signed(value: f64, unit: Unit) -> String {
    format!("{}{}", if value > 0.0 { "+" } else { "" }, format_si(value, unit))
}

pub fn percent(share: f64) -> String {
    format!("{} %", (share * 1e4).round() / 100.0)
}

/// `tHD i2c.data-hold`, or the id alone.
pub fn name(symbol: &str, id: &str) -> String {
    if symbol.is_empty() || symbol == id { id.to_string() } else { format!("{symbol} {id}") }
}

pub fn limit(rule: &RuleResult) -> String {
    rule.unit.map(|unit| rule.limit.text(unit)).unwrap_or_default()
}

pub fn margin(rule: &RuleResult) -> String {
    rule.margin().zip(rule.unit).map(|(margin, unit)| signed(margin, unit)).unwrap_or_default()
}

/// The limit, the worst value and its time; for a rule with nothing to measure, what was found and when.
pub fn measurement(rule: &RuleResult) -> String {
    let at = rule.worst.map(|worst| format!(" at {}", instant(worst.at))).unwrap_or_default();
    match rule.worst_text() {
        Some(worst) => format!("limit {}, worst {worst}{at}", limit(rule)),
        None if at.is_empty() => rule.reason.clone(),
        None => format!("{} (first{at})", rule.reason.trim_end_matches('.')),
    }
}

/// A failure that follows from another, in one line.
pub fn consequence(rule: &RuleResult) -> String {
    format!("{}: {}", name(&rule.symbol, &rule.id), measurement(rule))
}

/// The cause, where the capture shows one, and then the remedy.
pub fn cause_and_remedy(rule: &RuleResult) -> String {
    if rule.cause.is_empty() { rule.remedy.clone() } else { format!("Cause: {}. {}", rule.cause, rule.remedy) }
}

pub fn occurrences(rule: &RuleResult) -> String {
    match rule.violations {
        all if all > 1 && all >= rule.count => format!("all {}", grouped(all)),
        some => format!("{} of {}", grouped(some), grouped(rule.count.max(some))),
    }
}

/// What would decide an undecided or unmeasured rule.
pub fn need(rule: &RuleResult) -> String {
    match &rule.need {
        Some(Need::SampleRate(rate)) => format!("sample at {} or faster", format_si(*rate, Unit::Hertz)),
        Some(Need::Channel(role)) => format!("add a `{role}` channel"),
        Some(Need::AnalogChannel(role)) => format!("add an analog `{role}` channel"),
        None => rule.reason.clone(),
    }
}

pub fn waiver(rule: &RuleResult) -> String {
    let Some(waiver) = &rule.waiver else { return String::new() };
    match waiver.bound.zip(rule.unit) {
        Some((bound, unit)) => format!("{} (as far as {})", waiver.reason, format_si(bound, unit)),
        None => waiver.reason.clone(),
    }
}

/// The first few names, and how many more there are.
pub fn some_of<'a>(names: impl IntoIterator<Item = &'a str>, most: usize) -> String {
    let names: Vec<&str> = names.into_iter().collect();
    match names.split_at_checked(most) {
        Some((shown, rest)) if !rest.is_empty() => format!("{} and {} more", shown.join(", "), rest.len()),
        _ => names.join(", "),
    }
}

/// At most `most` characters, with an ellipsis where some are left out.
pub fn clip(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_string(),
    }
}

/// Spells out control characters, which could move a terminal's cursor, reorder text or break XML.
pub fn printable(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '\n' | '\t' => out.push(c),
            '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}' => {
                out.extend(c.escape_unicode())
            }
            _ if c.is_control() => out.extend(c.escape_default()),
            _ => out.push(c),
        }
    }
    out
}

pub fn one_line(text: &str) -> String {
    printable(text).split(['\n', '\t']).map(str::trim).filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" ")
}

pub fn comparison_headline(comparison: &Comparison) -> String {
    let [worse, better] = [Effect::Regression, Effect::Improvement].map(|effect| comparison.with(effect).count());
    let cases = count(comparison.cases, "case");
    match (worse, better) {
        (0, _) if comparison.cases == 0 => "nothing could be compared".to_string(),
        (0, 0) => format!("no regression in {cases}"),
        (0, _) => format!("no regression and {} in {cases}", count(better, "improvement")),
        (_, 0) => format!("{}; {cases} compared", count(worse, "regression")),
        _ => format!("{} and {}; {cases} compared", count(worse, "regression"), count(better, "improvement")),
    }
}

pub fn effect(effect: Effect) -> &'static str {
    match effect {
        Effect::Regression => "regressed",
        Effect::Improvement => "improved",
        Effect::Note => "note",
    }
}

pub fn history_headline(history: &History) -> String {
    let moved = history.series.iter().filter(|series| series.moves().next().is_some()).count();
    let rules = count(history.series.len(), "rule");
    let headline = format!("{moved} of {rules} moved over {}", count(history.runs.len(), "run"));
    match history.unreadable.len() {
        0 => headline,
        unreadable => format!("{headline}; {} could not be read", count(unreadable, "other run")),
    }
}
