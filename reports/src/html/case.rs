//! What the templates are told of one case and its rules.

use guardband_check::results::{CaseResult, LogEntry, Picture, RuleResult, Screen, Severity};
use guardband_trace::{Unit, format_si};
use indexmap::IndexMap;
use minijinja::value::Serde;
use minijinja::{Value, context};

use super::{figure, list, svg};
use crate::digest::{self, Status};
use crate::text::{self, clip, instant};
use crate::{picture, plot};

const LOG_HEAD: usize = 1200;
const LOG_TAIL: usize = 300;
const MOST_RTT_CHARACTERS: usize = 60_000;

pub fn status_class(status: Status) -> &'static str {
    match status {
        Status::Broken => "fail",
        Status::Expected => "expected",
        Status::Waived => "waived",
        Status::Advice => "advice",
        Status::Undecided => "inconclusive",
        Status::Pass => "pass",
        Status::NotMeasured => "unmeasured",
    }
}

pub fn rule(case: &CaseResult, rule: &RuleResult) -> Value {
    let status = Status::of(rule);
    let failed = !matches!(status, Status::Pass | Status::Undecided | Status::NotMeasured);
    let measured = rule.worst.zip(rule.unit);
    let interval = measured.map(|(worst, unit)| (format_si(worst.low, unit), format_si(worst.high, unit)));
    let about_glass = |screen: &&Screen| match rule.id.as_str() {
        "power.clear-before-on" => screen.name == "display-on",
        id => id == "screen.picture" && screen.name != "display-on",
    };
    // Where the glass is the evidence, the signals of that moment only distract.
    let shows_glass = failed && case.context.screens.iter().any(|screen| about_glass(&screen));
    let wave = rule.waveform.as_ref().filter(|_| !shows_glass);
    let marks = wave.iter().flat_map(|wave| wave.marks.iter().zip('A'..='D'));
    let about_sequence =
        !shows_glass && ["power.", "reset.", "screen.dark"].iter().any(|start| rule.id.starts_with(start));
    let description = Some(&case.context.description).filter(|text| status == Status::Expected && !text.is_empty());
    context! {
        id => rule.id.as_str(),
        symbol => if rule.symbol == rule.id { "" } else { &rule.symbol },
        title => rule.title.as_str(),
        source => rule.source.as_str(),
        class => status_class(status),
        status => status.label(),
        flag => if rule.required { "required" } else if rule.severity == Severity::Advice && !failed { "advice" } else { "" },
        limit => text::limit(rule),
        worst => measured.map(|(worst, unit)| format_si(worst.value, unit)),
        interval => interval.filter(|(low, high)| low != high).map(|(low, high)| format!("{low} to {high}")),
        at => rule.worst.map(|worst| instant(worst.at)),
        margin => text::margin(rule),
        count => if failed { text::occurrences(rule) } else { text::grouped(rule.count) },
        reason => if status == Status::Pass && rule.reason.is_empty() { "no violation".into() } else { clip(&rule.reason, 2000) },
        need => rule.need.as_ref().filter(|_| !failed).map(|_| text::need(rule)),
        cause => rule.cause.as_str(),
        remedy => if failed { rule.remedy.as_str() } else { "" },
        waiver => description.cloned().unwrap_or_else(|| text::waiver(rule)),
        waveform => svg(wave.and_then(|wave| plot::waveform(rule, wave))),
        marks => list(marks, |(mark, letter)| context! { letter, label => clip(&mark.label, 200), at => instant(mark.at) }),
        histogram => svg(rule.unit.and_then(|unit| plot::histogram(rule.histogram.as_ref(), rule.limit, rule.worst, unit))),
        timeline => svg((failed && about_sequence && wave.is_none()).then(|| plot::timeline(case)).flatten()),
        screens => screens(case, |screen| failed && about_glass(screen)),
    }
}

pub fn difference(expected: &Picture, shown: &Picture) -> Value {
    let size =
        expected.differences(shown).map_or("The sizes differ".to_string(), |pixels| text::count(pixels, "pixel"));
    let note =
        format!("{size}. Solid red: lit, but should be dark. Hollow blue: dark, but should be lit. Grey: lit in both.");
    figure(&picture::difference_png(expected, shown), "Difference", &note)
}

fn screens(case: &CaseResult, wanted: impl Fn(&&Screen) -> bool) -> Value {
    let mut figures = Vec::new();
    for screen in case.context.screens.iter().filter(&wanted) {
        let title = match screen.name.as_str() {
            "display-on" => format!("At display-on, {}", instant(screen.at)),
            "end" => format!("At the end, {}", instant(screen.at)),
            "expected" => "Expected".to_string(),
            other => other.to_string(),
        };
        let unwritten: usize = screen.picture.0.iter().map(|row| row.matches('?').count()).sum();
        let hatched = if unwritten == 0 {
            String::new()
        } else {
            format!("Hatched: {} never written. ", text::count(unwritten, "pixel"))
        };
        figures.push(figure(&picture::to_png(&screen.picture), &title, &(hatched + &screen.note)));
    }
    if case.context.screens.iter().filter(&wanted).any(|screen| screen.name == "expected") {
        figures.extend(picture::mismatch(case).map(|(expected, shown)| difference(expected, shown)));
    }
    figures.into()
}

pub fn case(index: usize, case: &CaseResult) -> Value {
    let mut tables: IndexMap<&str, Vec<Value>> = IndexMap::new();
    for result in &case.rules {
        tables
            .entry(if result.table.is_empty() { "Rules" } else { &result.table })
            .or_default()
            .push(rule(case, result));
    }
    let about = &case.context;
    let rate = |rate: Option<f64>| rate.map(|rate| format_si(rate, Unit::Hertz));
    let cut = about.log.len().saturating_sub(LOG_HEAD + LOG_TAIL);
    let entries = about.log.iter().enumerate().filter(|(index, _)| !(LOG_HEAD..LOG_HEAD + cut).contains(index));
    context! {
        index,
        name => case.name.as_str(),
        module => case.module.as_str(),
        bus => case.bus.as_str(),
        class => case.verdict.name(),
        status => digest::case_label(case),
        reason => case.reason.as_str(),
        description => about.description.as_str(),
        simulated => about.simulated,
        tally => digest::tally_text(std::slice::from_ref(case)),
        tables => list(tables, |(title, rules)| context! { title, rules }),
        timeline => svg(plot::timeline(case)),
        screens => screens(case, |_| true),
        log => list(entries, |(_, entry)| log_entry(entry)),
        log_omitted => Some(about.log_omitted.saturating_add(cut as u64)).filter(|number| *number > 0).map(text::grouped),
        rig => case.rig.as_deref(),
        firmware => case.firmware.as_ref().map(|firmware| context! {
            name => firmware.name.as_str(),
            sha256 => firmware.sha256.as_str(),
            chip => firmware.chip.as_str(),
            verified => firmware.verified,
            log => ends_of(&firmware.log),
        }),
        supply => about.supply.as_deref(),
        vdd => about.vdd.map(|vdd| format_si(vdd, Unit::Volt)),
        duration => format_si(about.duration, Unit::Second),
        rate => rate(about.sample_rate),
        captures => list(&about.captures, |capture| context! {
            rate => rate(capture.sample_rate),
            alignment => (capture.alignment_error > 0.0).then(|| format_si(capture.alignment_error, Unit::Second)),
            ..Value::from(Serde(capture))
        }),
        channels => list(&about.channels, |channel| context! { rate => rate(channel.sample_rate), ..Value::from(Serde(channel)) }),
        notes => Serde(&about.notes),
        retries => Serde(&about.retries),
    }
}

fn log_entry(entry: &LogEntry) -> Value {
    let finding = entry.finding.as_deref().map(|finding| clip(finding, 240));
    context! { at => instant(entry.at), bytes => clip(&entry.bytes, 80), text => clip(&entry.text, 160), finding }
}

/// A long log loses its middle, since a crash is told at the end.
fn ends_of(log: &str) -> String {
    let (head, tail) =
        (log.char_indices().nth(MOST_RTT_CHARACTERS / 2), log.char_indices().nth_back(MOST_RTT_CHARACTERS / 2));
    let log = match head.zip(tail) {
        Some(((head, _), (tail, _))) if head < tail => {
            format!("{}\n[the middle is in results.json]\n{}", &log[..head], &log[tail..])
        }
        _ => log.to_string(),
    };
    log.replace("\r\n", "\n")
}
