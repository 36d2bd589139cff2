//! What a reader must be told first, gathered once for every kind of report.

use guardband_check::compare::{Comparison, Effect};
use guardband_check::results::{
    CaseResult, Need, Outcome, Results, RuleResult, Severity, Shmoo, ShmooRow, Stopped, Verdict,
};
use indexmap::IndexMap;

use crate::text::{self, count};

/// A rule's verdict together with its severity and waiver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Broken,
    Expected,
    Waived,
    Advice,
    Undecided,
    Pass,
    NotMeasured,
}

impl Status {
    pub fn of(rule: &RuleResult) -> Status {
        match (rule.verdict, &rule.waiver) {
            (Verdict::Pass, _) => Status::Pass,
            (Verdict::Inconclusive, _) => Status::Undecided,
            (Verdict::NotMeasured, _) => Status::NotMeasured,
            (Verdict::Fail, Some(waiver)) if waiver.expected => Status::Expected,
            (Verdict::Fail, Some(_)) => Status::Waived,
            (Verdict::Fail, None) if rule.severity == Severity::Advice => Status::Advice,
            (Verdict::Fail, None) => Status::Broken,
        }
    }

    pub fn label(self) -> &'static str {
        match self {
            Status::Broken => "fail",
            Status::Expected => "expected fail",
            Status::Waived => "waived fail",
            Status::Advice => "advice",
            Status::Undecided => "inconclusive",
            Status::Pass => "pass",
            Status::NotMeasured => "not measured",
        }
    }
}

/// One rule's worst result, with the other cases that have the same finding.
pub struct Finding<'a> {
    pub case_index: usize,
    pub case: &'a CaseResult,
    pub rule: &'a RuleResult,
    pub others: Vec<&'a str>,
}

impl<'a> Finding<'a> {
    /// The failures of the same case that follow from this one, and that are shown beneath it.
    pub fn consequences(&self) -> impl Iterator<Item = &'a RuleResult> + use<'a> {
        let (case, id) = (self.case, &self.rule.id);
        case.rules.iter().filter(move |rule| rule.follows_from.as_ref() == Some(id) && is_beneath_its_cause(case, rule))
    }

    /// `cold-boot`, or `cold-boot; also in sleep, wake`.
    pub fn cases(&self) -> String {
        match self.others[..] {
            [] => self.case.name.clone(),
            _ => format!("{}; also in {}", self.case.name, text::some_of(self.others.iter().copied(), 3)),
        }
    }
}

/// A failure is shown beneath its cause, unless that would hide it under something milder.
fn is_beneath_its_cause(case: &CaseResult, rule: &RuleResult) -> bool {
    let cause = rule.follows_from.as_ref().and_then(|id| case.rule(id)).map(Status::of);
    match Status::of(rule) {
        Status::Broken => cause == Some(Status::Broken),
        Status::Advice => matches!(cause, Some(Status::Broken | Status::Expected | Status::Advice)),
        _ => false,
    }
}

/// The findings with this status, without those that are shown beneath their cause.
pub fn findings(results: &Results, status: Status) -> Vec<Finding<'_>> {
    gather(results, |case, rule| Status::of(rule) == status && !is_beneath_its_cause(case, rule))
}

fn gather(results: &Results, is_wanted: impl Fn(&CaseResult, &RuleResult) -> bool) -> Vec<Finding<'_>> {
    let mut groups: IndexMap<(&str, &str, &str), Finding> = IndexMap::new();
    for (case_index, case) in results.cases.iter().enumerate() {
        for rule in case.rules.iter().filter(|rule| is_wanted(case, rule)) {
            let has_consequences = case.rules.iter().any(|other| other.follows_from.as_ref() == Some(&rule.id));
            let apart = match Status::of(rule) {
                Status::Expected => case.name.as_str(),
                _ if has_consequences => case.name.as_str(),
                _ if rule.unit.is_none() && rule.waiver.is_none() => &rule.reason,
                _ => rule.waiver.as_ref().map_or("", |waiver| &waiver.reason),
            };
            let this = || Finding { case_index, case, rule, others: Vec::new() };
            match groups.get_mut(&(case.module.as_str(), rule.id.as_str(), apart)) {
                Some(group) => {
                    if group.rule.margin() > rule.margin() {
                        let displaced = std::mem::replace(group, this());
                        group.others = displaced.others;
                        group.others.push(&displaced.case.name);
                    } else {
                        group.others.push(&case.name);
                    }
                }
                None => drop(groups.insert((&case.module, &rule.id, apart), this())),
            }
        }
    }
    groups.into_values().collect()
}

/// Cases that did not pass for a reason that no broken limit tells.
pub fn troubled(results: &Results) -> impl Iterator<Item = (usize, &CaseResult)> {
    results.cases.iter().enumerate().filter(|(_, case)| is_troubled(case))
}

pub fn is_troubled(case: &CaseResult) -> bool {
    match case.verdict {
        Outcome::Pass => false,
        Outcome::Fail => !case.rules.iter().any(RuleResult::is_broken),
        Outcome::Inconclusive | Outcome::Error => true,
    }
}

pub fn outcome_label(outcome: Outcome) -> &'static str {
    if outcome == Outcome::Error { "rig fault" } else { outcome.name() }
}

/// Why a case has no verdict, the gravest first: a refusal sets the exit code.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Trouble {
    Refused,
    Rig,
    Firmware,
    Interrupted,
}

impl Trouble {
    const ALL: [Trouble; 4] = [Trouble::Refused, Trouble::Rig, Trouble::Firmware, Trouble::Interrupted];

    fn of(case: &CaseResult) -> Option<Trouble> {
        match case.context.stopped {
            Some(Stopped::Refused) => Some(Trouble::Refused),
            Some(Stopped::Interrupted) => Some(Trouble::Interrupted),
            None if case.context.firmware_fault => Some(Trouble::Firmware),
            None => (case.verdict == Outcome::Error).then_some(Trouble::Rig),
        }
    }

    /// `cases` is a count in words, such as "2 of 5 cases".
    fn sentence(self, cases: &str) -> String {
        match self {
            Trouble::Refused => format!("{cases} cannot run as given"),
            Trouble::Rig => format!("the bench failed in {cases}, so the module was not judged there"),
            Trouble::Firmware => format!("the firmware failed in {cases}, so the module was not judged there"),
            Trouble::Interrupted => format!("{cases} not run"),
        }
    }
}

pub fn case_label(case: &CaseResult) -> &'static str {
    match Trouble::of(case) {
        Some(Trouble::Interrupted) => "interrupted",
        Some(Trouble::Refused) => "refused",
        Some(Trouble::Firmware) => "no verdict",
        Some(Trouble::Rig) | None => outcome_label(case.verdict),
    }
}

/// A case's warnings, and what would keep it from passing even without its failures.
pub fn case_warnings(case: &CaseResult) -> impl Iterator<Item = &str> {
    // The reason of an inconclusive case holds the blockers, and so does a cause that is named.
    let is_unsaid = case.verdict == Outcome::Fail && case.rules.iter().all(|rule| rule.cause.is_empty());
    let blockers = case.context.pass_blockers.iter().filter(move |_| is_unsaid).map(|blocker| blocker.reason.as_str());
    blockers.chain(case.context.warnings.iter().map(String::as_str))
}

/// Each warning once, with its cases unless all have it.
pub fn warnings(results: &Results) -> Vec<String> {
    let mut groups: IndexMap<&str, Vec<&str>> = IndexMap::new();
    for case in &results.cases {
        for warning in case_warnings(case) {
            groups.entry(warning).or_default().push(&case.name);
        }
    }
    let line = |(warning, cases): (&str, Vec<&str>)| {
        if cases.len() == results.cases.len() {
            warning.into()
        } else {
            format!("{}: {warning}", text::some_of(cases, 3))
        }
    };
    groups.into_iter().map(line).collect()
}

/// Each step that would decide some rules, with the ids of those rules. One sample rate stands for all slower ones.
pub fn needs<'a>(rules: impl Iterator<Item = &'a RuleResult> + Clone) -> Vec<(String, Vec<&'a str>)> {
    let rate = |rule: &RuleResult| if let Some(Need::SampleRate(rate)) = rule.need { Some(rate) } else { None };
    let fastest =
        rules.clone().filter(|rule| rate(rule).is_some()).reduce(|a, b| if rate(b) > rate(a) { b } else { a });
    let mut steps: IndexMap<String, Vec<&str>> = IndexMap::new();
    for rule in rules {
        let ids = steps.entry(text::need(rate(rule).and(fastest).unwrap_or(rule))).or_default();
        if !ids.contains(&rule.id.as_str()) {
            ids.push(&rule.id);
        }
    }
    steps.into_iter().collect()
}

pub fn rules(cases: &[CaseResult], status: Status) -> impl Iterator<Item = &RuleResult> + Clone {
    cases.iter().flat_map(|case| &case.rules).filter(move |rule| Status::of(rule) == status)
}

/// How many rules have each status. Undecided ones are counted even when there are none.
pub fn tally(cases: &[CaseResult]) -> Vec<(Status, usize)> {
    use Status::*;
    let all = [Broken, Expected, Waived, Advice, Pass, Undecided, NotMeasured].map(|s| (s, rules(cases, s).count()));
    all.into_iter().filter(|&(status, number)| number > 0 || matches!(status, Pass | Undecided)).collect()
}

pub fn tally_text(cases: &[CaseResult]) -> String {
    let word = |status| match status {
        Status::Broken => "failed",
        Status::Expected => "failed as expected",
        Status::Waived => "waived",
        Status::Advice => "advice",
        Status::Undecided => "undecided",
        Status::Pass => "passed",
        Status::NotMeasured => "not measured",
    };
    let parts = tally(cases).into_iter().map(|(status, n)| format!("{} {}", text::grouped(n as u64), word(status)));
    parts.collect::<Vec<_>>().join(", ")
}

pub fn is_simulated(results: &Results) -> bool {
    results.cases.iter().any(|case| case.context.simulated)
}

/// The verdict in a word and in a sentence.
pub struct Headline {
    /// Decides the colour and the sign.
    pub outcome: Outcome,
    pub word: &'static str,
    pub sentence: String,
}

pub fn headline(results: &Results, comparison: Option<&Comparison>) -> Headline {
    let Some(error) = &results.error else { return headline_of_cases(results, comparison) };
    let mut sentence = text::clip(error.lines().next().unwrap_or_default(), 200);
    if !results.cases.is_empty() {
        let judged = results.cases.iter().filter(|case| case.verdict != Outcome::Error).count();
        let failed = results.cases.iter().filter(|case| case.verdict == Outcome::Fail).count();
        sentence += &format!("; {judged} of {} judged, {failed} failed", count(results.cases.len(), "case"));
    }
    Headline { outcome: results.verdict, word: "no verdict", sentence }
}

fn headline_of_cases(results: &Results, comparison: Option<&Comparison>) -> Headline {
    let all = count(results.cases.len(), "case");
    let of_all = |number: usize| if number == results.cases.len() { all.clone() } else { format!("{number} of {all}") };
    let share = |outcome| of_all(results.cases.iter().filter(|case| case.verdict == outcome).count());
    let errors = || results.cases.iter().filter(|case| case.verdict == Outcome::Error);
    let broken = gather(results, |_, rule| rule.is_broken()).len();
    let mut sentence = match results.verdict {
        _ if results.cases.is_empty() => "no case ran".to_string(),
        Outcome::Error => {
            let part = |trouble: Trouble| {
                let cases = errors().filter(|case| Trouble::of(case) == Some(trouble)).count();
                (cases > 0).then(|| trouble.sentence(&of_all(cases)))
            };
            Trouble::ALL.into_iter().filter_map(part).collect::<Vec<_>>().join("; ")
        }
        Outcome::Fail if broken > 0 && troubled(results).all(|(_, case)| case.verdict != Outcome::Fail) => {
            format!("{} broken in {}", count(broken, "limit"), share(Outcome::Fail))
        }
        Outcome::Fail => format!("{} failed", share(Outcome::Fail)),
        Outcome::Inconclusive => format!("{} could not be decided", share(Outcome::Inconclusive)),
        Outcome::Pass => match [Status::Expected, Status::Waived].map(|s| rules(&results.cases, s).count()) {
            [0, 0] => format!("no limit is proven broken in {all}"),
            [0, waived] => format!("{all} passed, with {} waived", count(waived, "failure")),
            [expected, _] => format!("{all} passed; {} provoked on purpose and found", count(expected, "failure")),
        },
    };
    if results.verdict == Outcome::Error && broken > 0 {
        sentence += &format!("; {} broken", count(broken, "limit"));
    }
    let gravest = errors().min_by_key(|case| Trouble::of(case));
    let (mut outcome, mut word) = (results.verdict, gravest.map_or(outcome_label(results.verdict), case_label));
    if let Some(unit) = &results.qualification {
        (outcome, word) = (Outcome::from(unit.decision), unit.decision.name());
        let defects =
            if unit.defects.is_empty() { "no defect found".to_string() } else { count(unit.defects.len(), "defect") };
        let open = if unit.open.is_empty() { "" } else { "; the test is not complete" };
        sentence = format!("unit {} of {}: {defects}{open}", unit.serial, unit.module);
    }
    if let Some(comparison) = comparison.filter(|comparison| comparison.regressed()) {
        let regressions = comparison.with(Effect::Regression).count();
        let regressions = format!("{} against the baseline", count(regressions, "regression"));
        if outcome < Outcome::Fail {
            (outcome, word, sentence) = (Outcome::Fail, "regressed", format!("{regressions}; {sentence}"));
        } else {
            sentence = format!("{sentence}; {regressions}");
        }
    }
    if outcome == Outcome::Pass && comparison.is_some_and(|comparison| comparison.cases == 0) {
        outcome = Outcome::Inconclusive;
        (word, sentence) = (outcome.name(), format!("nothing could be compared with the baseline; {sentence}"));
    }
    Headline { outcome, word, sentence }
}

/// How many of a shmoo row's clocks the sheet allows. `None` outside its range of VDD.
pub fn legal_columns(shmoo: &Shmoo, row: &ShmooRow) -> Option<usize> {
    row.limit.map(|limit| shmoo.clocks.iter().filter(|clock| **clock <= limit * (1.0 + 1e-6)).count())
}
