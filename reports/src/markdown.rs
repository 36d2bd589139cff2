//! Markdown for a CI job's summary page.

use guardband_check::compare::{Comparison, Effect};
use guardband_check::results::Results;

use crate::digest::{self, Status};
use crate::text::{self, name};

/// How a comparison on its own begins.
pub const COMPARISON_MARK: &str = "## Guardband comparison";
/// GitHub drops a summary of more than 1 MiB.
const MOST_ROWS: usize = 100;

/// One line in which nothing is markup, a link, a mention or an emoji.
fn escape(text: &str) -> String {
    let mut out = String::new();
    let line = text::clip(&text::one_line(text), 500);
    for (index, c) in line.char_indices() {
        let after_www = || line[..index].to_ascii_lowercase().ends_with("www");
        let joined = line[index + c.len_utf8()..].starts_with(|next: char| next != ' ');
        match c {
            '<' => out += "&lt;",
            '>' => out += "&gt;",
            '&' => out += "&amp;",
            '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '$' | '!' | '#' => out.extend(['\\', c]),
            // Hosts link these after unescaping, so only a word joiner keeps them as text.
            '@' | ':' if joined => out.extend([c, '\u{2060}']),
            '.' if after_www() => out.extend(['\u{2060}', c]),
            _ => out.push(c),
        }
    }
    out
}

fn table<const N: usize>(out: &mut String, title: &str, head: [&str; N], rows: impl Iterator<Item = [String; N]>) {
    let rows: Vec<_> = rows.collect();
    if rows.is_empty() {
        return;
    }
    *out += &format!("\n### {title}\n\n| {} |\n|{}\n", head.join(" | "), "---|".repeat(N));
    for row in rows.iter().take(MOST_ROWS) {
        *out += &format!("| {} |\n", row.each_ref().map(|cell| escape(cell)).join(" | "));
    }
    if rows.len() > MOST_ROWS {
        *out += &format!("\nAnd {} more, in the HTML report.\n", rows.len() - MOST_ROWS);
    }
}

fn simulated(out: &mut String, simulated: bool) {
    if simulated {
        *out += &format!("\n**Simulated:** {}.\n", text::SIMULATED);
    }
}

pub fn summary(results: &Results, baseline: Option<&Comparison>) -> String {
    let headline = digest::headline(results, baseline);
    let mut out: String = results.alerts.iter().map(|alert| format!("> **{}**\n\n", escape(&alert.message))).collect();
    out += &format!("## Guardband: {}\n\nResult: {}.\n", headline.word.to_uppercase(), escape(&headline.sentence));
    out += &format!("\nRules: {}.\n", digest::tally_text(&results.cases));
    simulated(&mut out, digest::is_simulated(results));
    table(&mut out, "Why there is no verdict", ["Reason"], results.error.iter().map(|why| [why.clone()]));
    let troubled =
        digest::troubled(results).map(|(_, c)| [c.name.clone(), digest::case_label(c).into(), c.reason.clone()]);
    table(&mut out, "Cases that did not pass", ["Case", "Verdict", "Why"], troubled);
    table(&mut out, "Warnings", ["Warning"], digest::warnings(results).into_iter().map(|warning| [warning]));
    let kinds = [
        (Status::Broken, "Failures"),
        (Status::Expected, "Expected failures"),
        (Status::Waived, "Waived"),
        (Status::Advice, "Advice"),
    ];
    for (status, title) in kinds {
        let rows = digest::findings(results, status).into_iter().flat_map(|finding| {
            let rule = finding.rule;
            let last = if status == Status::Waived { text::waiver(rule) } else { text::cause_and_remedy(rule) };
            let own = [name(&rule.symbol, &rule.id), finding.cases(), text::measurement(rule), last];
            let consequences = finding.consequences().map(move |rule| {
                let title = format!("↳ {}", name(&rule.symbol, &rule.id));
                [title, finding.case.name.clone(), text::measurement(rule), rule.remedy.clone()]
            });
            std::iter::once(own).chain(consequences)
        });
        table(
            &mut out,
            title,
            ["Rule", "Case", "Found", if status == Status::Waived { "Waiver" } else { "Remedy" }],
            rows,
        );
    }
    let needs = digest::needs(digest::rules(&results.cases, Status::Undecided));
    table(
        &mut out,
        "Undecided",
        ["Rules", "What would settle them"],
        needs.into_iter().map(|(step, ids)| [ids.join(", "), step]),
    );
    if let Some(unit) = &results.qualification {
        let defects =
            unit.defects.iter().map(|defect| [format!("{} defect", defect.class.name()), defect.text.clone()]);
        table(
            &mut out,
            "Unit",
            ["Kind", "Finding"],
            defects.chain(unit.open.iter().map(|open| ["open".into(), open.clone()])),
        );
    }
    if let Some(baseline) = baseline {
        changes(&mut out, baseline);
    }
    out
}

pub fn comparison(comparison: &Comparison) -> String {
    let mut out = format!("{COMPARISON_MARK}\n");
    simulated(&mut out, comparison.simulated);
    changes(&mut out, comparison);
    out
}

fn changes(out: &mut String, comparison: &Comparison) {
    let (baseline, tolerance) = (escape(&comparison.baseline), text::percent(comparison.tolerance));
    *out += &format!(
        "\nAgainst {baseline}, with a tolerance of {tolerance}: **{}**.\n",
        text::comparison_headline(comparison)
    );
    for warning in &comparison.warnings {
        *out += &format!("\n> Warning: {}.\n", escape(warning));
    }
    for (effect, title) in
        [(Effect::Regression, "Regressions"), (Effect::Improvement, "Improvements"), (Effect::Note, "Other changes")]
    {
        let rows = comparison.with(effect).map(|change| {
            let lines =
                |sign| change.lines.iter().filter_map(|line| line.strip_prefix(sign)).collect::<Vec<_>>().join("; ");
            let rule = change.rule.as_ref().map(|id| name(&change.symbol, id)).unwrap_or_default();
            [
                change.case.clone(),
                rule,
                change.text.clone(),
                change.before.clone() + &lines("- "),
                change.after.clone() + &lines("+ "),
            ]
        });
        table(out, title, ["Case", "Rule", "Change", "Baseline", "Now"], rows);
    }
}
