//! Traces the rules that a unit breaks, at many steps and corners, back to their few causes.

use guardband_check::results::{CaseResult, Defect, DefectClass, Outcome, RuleResult};
use guardband_decode::Supply;
use guardband_trace::format_si;
use indexmap::{IndexMap, IndexSet};

use super::evidence::{OBEYS, obeyed};
use super::{Plan, step_of};

const IDENTITY: &str = "module.identity";
/// What fails, whatever else is sound, in a module that does not take its commands.
const DEAFNESS: [&str; 5] = [OBEYS, "i2c.ack", "module.ram", "reset.readback", "vcc.range"];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Cause<'a> {
    OtherController,
    /// At this corner, or at all of them.
    Dead(Option<&'a str>),
    TooSlow,
    ResetIgnored,
    Rule(&'a str),
}

type Symptom<'a> = (&'a CaseResult, &'a RuleResult);

fn corner_of(case: &CaseResult) -> &str {
    case.name.split_once('/').map_or("", |(_, corner)| corner)
}

fn breaks(case: &CaseResult, id: &str) -> bool {
    case.rule(id).is_some_and(RuleResult::is_broken)
}

pub fn find(plan: &Plan, cases: &[CaseResult]) -> Vec<Defect> {
    let mut causes: IndexMap<Cause, Vec<Symptom>> = IndexMap::new();
    for case in cases.iter().filter(|case| case.verdict == Outcome::Fail) {
        let has_broken_cause = |rule: &RuleResult| rule.follows_from.as_deref().is_some_and(|id| breaks(case, id));
        for rule in case.rules.iter().filter(|rule| rule.is_broken() && !has_broken_cause(rule)) {
            causes.entry(cause(cases, (case, rule))).or_default().push((case, rule));
        }
    }
    let defect = |(cause, symptoms): (Cause, Vec<Symptom>)| {
        let ids = joined(symptoms.iter().map(|(_, rule)| rule.id.as_str()));
        let text = format!("{} ({ids} in {})", words(plan, cause, &symptoms), steps(&symptoms));
        Defect { class: DefectClass::Major, text }
    };
    causes.into_iter().map(defect).collect()
}

fn cause<'a>(cases: &[CaseResult], (case, rule): Symptom<'a>) -> Cause<'a> {
    let (id, step, corner) = (rule.id.as_str(), step_of(&case.name), corner_of(case));
    let all = |name: &'static str| cases.iter().filter(move |other| step_of(&other.name) == name);
    let here = |name: &'static str| all(name).find(|other| corner_of(other) == corner);
    let is_deaf = |case: &CaseResult| obeyed(case) == Some(false);
    let follows = DEAFNESS.contains(&id);
    let stays_awake = (id.ends_with(".sleep") || id == "reset.readback")
        && ["sleep", "power-up"].into_iter().filter_map(here).all(|other| !breaks(other, id));
    if id == IDENTITY || follows && cases.iter().any(|other| breaks(other, IDENTITY)) {
        Cause::OtherController
    } else if follows && here("all-on").is_some_and(is_deaf) {
        Cause::Dead(Some(corner).filter(|_| !all("all-on").all(is_deaf)))
    } else if follows && step == "fastest-bus" && is_deaf(case) && !here("checkerboard").is_some_and(is_deaf) {
        Cause::TooSlow
    } else if step == "shortest-reset" && stays_awake {
        Cause::ResetIgnored
    } else {
        Cause::Rule(id)
    }
}

fn words(plan: &Plan, cause: Cause, symptoms: &[Symptom]) -> String {
    let rules = || symptoms.iter().map(|(_, rule)| *rule);
    match cause {
        Cause::OtherController => {
            let status = rules().find(|rule| rule.id == IDENTITY).map_or("", |rule| &rule.reason);
            format!("it has another controller: {status}")
        }
        Cause::Dead(None) => "it is dead, or does not take its set-up".into(),
        Cause::Dead(Some("min")) => "it is dead at the lowest supplies".into(),
        Cause::Dead(Some("max")) => "it is dead at the highest supplies".into(),
        Cause::Dead(Some(_)) => "it is dead at the typical supplies".into(),
        Cause::TooSlow => "it fails at the fastest legal clock".into(),
        Cause::ResetIgnored => "it ignores the shortest legal reset".into(),
        Cause::Rule(id) => {
            let worst =
                rules().fold(symptoms[0].1, |worst, rule| if rule.margin() < worst.margin() { rule } else { worst });
            let Some((found, unit)) = worst.worst.zip(worst.unit) else { return worst.reason.clone() };
            let (value, pin) = (format_si(found.value, unit), id.split('.').next().unwrap_or(id).to_uppercase());
            let finding = match id {
                "vcc.range" if plan.supply == Supply::Pump => format!("its pump makes {value}"),
                _ if id.ends_with(".sleep") => format!("it sleeps at an {pin} of {value}"),
                _ if id.ends_with(".operating") => format!("it runs at an {pin} of {value}"),
                _ => format!("{}: {value}", worst.title),
            };
            format!("{finding}, against a limit of {}", worst.limit.text(unit))
        }
    }
}

fn joined<'a>(names: impl Iterator<Item = &'a str>) -> String {
    Vec::from_iter(names.collect::<IndexSet<_>>()).join(", ")
}

/// `sleep, shortest-reset at typ, min`, with a group for each set of corners.
fn steps(symptoms: &[Symptom]) -> String {
    let mut groups: IndexMap<String, Vec<&str>> = IndexMap::new();
    for step in symptoms.iter().map(|(case, _)| step_of(&case.name)) {
        let own = symptoms.iter().filter(|(case, _)| step_of(&case.name) == step);
        groups.entry(joined(own.map(|(case, _)| corner_of(case)))).or_default().push(step);
    }
    let group = |(corners, steps): (String, Vec<&str>)| format!("{} at {corners}", joined(steps.into_iter()));
    groups.into_iter().map(group).collect::<Vec<_>>().join("; ")
}
