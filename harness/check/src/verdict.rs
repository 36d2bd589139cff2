//! From the verdicts of rules to the verdict of a case.

use guardband_trace::{Unit, nearest};

use crate::results::{CaseResult, Outcome, PassBlocker, RuleResult, Severity, Verdict, Waiver};
use crate::spec::{Rule, catalog};
use crate::{Criteria, WaiverRule};

/// Whether `pattern` is this rule's id, or its start followed by `*`.
pub fn names_rule(pattern: &str, id: &str) -> bool {
    let pattern = pattern.trim().to_ascii_lowercase();
    pattern.strip_suffix('*').map_or(pattern == id.to_ascii_lowercase(), |prefix| id.starts_with(prefix))
}

impl Criteria {
    /// Finds a name that is no rule, and waivers that make no sense. Gives the key, the cause and the next step.
    pub fn validate(&self, own_rules: &[Rule]) -> Result<(), (&'static str, String, String)> {
        let built_in = catalog::all().iter().map(|(id, info)| (id.as_str(), info.unit));
        let known: Vec<(&str, Option<Unit>)> =
            built_in.chain(own_rules.iter().map(|rule| (rule.id.as_str(), rule.info.unit))).collect();
        let names = (self.require.iter().map(|name| ("require", name)))
            .chain(self.expect.iter().map(|name| ("expect", name)))
            .chain(self.waivers.iter().map(|waiver| ("waivers", &waiver.rule)))
            .chain(self.severity.keys().map(|name| ("severity", name)));
        for (key, name) in names {
            if !known.iter().any(|(id, _)| names_rule(name, id)) {
                let meant = nearest(name, known.iter().map(|(id, _)| *id));
                let next = meant
                    .map_or("`guardband modules show ID` lists the rules".into(), |id| format!("did you mean `{id}`?"));
                return Err((key, format!("`{name}` is not a rule"), next));
            }
        }
        for WaiverRule { rule, reason, bound } in &self.waivers {
            if reason.trim().is_empty() {
                return Err((
                    "waivers",
                    format!("the waiver of `{rule}` has no reason"),
                    "say why the failure is accepted".into(),
                ));
            }
            let mut units = known.iter().filter(|(id, _)| names_rule(rule, id)).map(|(_, unit)| *unit);
            if let Some(bound) =
                bound.filter(|bound| bound.per_vdd != 0.0 || units.any(|unit| unit != Some(bound.unit)))
            {
                return Err((
                    "waivers",
                    format!("{bound} is no bound for `{rule}`"),
                    "give a plain value in the rule's unit, or none".into(),
                ));
            }
        }
        Ok(())
    }
}

/// A bound on one side of a limit covers failures on that side, unless one is proven beyond it.
fn covers(waiver: &WaiverRule, rule: &RuleResult) -> bool {
    let Some(bound) = waiver.bound.map(|bound| bound.value) else { return true };
    rule.worst.is_some_and(|worst| {
        let too_low = rule.limit.min.is_some_and(|min| worst.value < min);
        if too_low {
            worst.high >= bound - 1e-12 && bound <= rule.limit.min.unwrap_or(bound)
        } else {
            worst.low <= bound + 1e-12
        }
    })
}

fn list<'a>(rules: impl Iterator<Item = &'a RuleResult>) -> String {
    rules.map(|rule| rule.id.as_str()).collect::<Vec<_>>().join(", ")
}

/// Whether the user has said that the rule behind a blocker need not hold.
fn is_waived(blocker: &PassBlocker, case: &CaseResult, criteria: &Criteria) -> bool {
    blocker.waived_with.as_deref().is_some_and(|id| {
        let is_limit = case.rule(id).is_some_and(|rule| rule.severity == Severity::Limit);
        !is_limit || criteria.waivers.iter().any(|waiver| names_rule(&waiver.rule, id))
    })
}

/// Applies severities, waivers and expectations to the rules, and sets the case's verdict and reason.
pub fn judge(case: &mut CaseResult, criteria: &Criteria) {
    for rule in &mut case.rules {
        if let Some((_, severity)) = criteria.severity.iter().rfind(|(pattern, _)| names_rule(pattern, &rule.id)) {
            rule.severity = *severity;
        }
        let expected = criteria.expect.iter().any(|pattern| names_rule(pattern, &rule.id));
        rule.required = !expected && criteria.require.iter().any(|pattern| names_rule(pattern, &rule.id));
        let waiver = criteria.waivers.iter().find(|waiver| names_rule(&waiver.rule, &rule.id) && covers(waiver, rule));
        rule.waiver = match waiver {
            _ if rule.verdict != Verdict::Fail => None,
            _ if expected => Some(Waiver { reason: "the case provokes this failure".into(), bound: None, expected }),
            Some(waiver) => {
                Some(Waiver { reason: waiver.reason.clone(), bound: waiver.bound.map(|bound| bound.value), expected })
            }
            None => None,
        };
    }
    let mut blockers = std::mem::take(&mut case.context.pass_blockers);
    // A case that provokes a failure has shown what it was made to show when that failure comes.
    blockers.retain(|blocker| criteria.expect.is_empty() && !is_waived(blocker, case, criteria));
    let blocked = blockers.iter().map(|blocker| blocker.reason.as_str()).collect::<Vec<_>>().join("; ");
    case.context.pass_blockers = blockers;
    let rules = &case.rules;
    let limits = || rules.iter().filter(|rule| rule.severity == Severity::Limit);
    let is_decided = |rule: &RuleResult| matches!(rule.verdict, Verdict::Pass | Verdict::Fail);
    let lacking = |patterns: &[String], wanted: fn(&RuleResult) -> bool| {
        let absent =
            patterns.iter().filter(|pattern| !rules.iter().any(|rule| names_rule(pattern, &rule.id) && wanted(rule)));
        absent.map(String::as_str).collect::<Vec<_>>().join(", ")
    };
    let undecided = list(rules.iter().filter(|rule| rule.required && !is_decided(rule)));
    let reasons = [
        (Outcome::Fail, "broken", list(rules.iter().filter(|rule| rule.is_broken()))),
        (
            Outcome::Fail,
            "expected to fail, but did not",
            lacking(&criteria.expect, |rule| rule.verdict == Verdict::Fail),
        ),
        (Outcome::Inconclusive, "required, but undecided", undecided),
        (Outcome::Inconclusive, "required, but no rule of this module and bus", lacking(&criteria.require, |_| true)),
        (
            Outcome::Inconclusive,
            "inconclusive under --strict",
            list(limits().filter(|rule| criteria.strict && rule.verdict == Verdict::Inconclusive)),
        ),
    ];
    (case.verdict, case.reason) = match reasons.into_iter().find(|(_, _, ids)| !ids.is_empty()) {
        Some((Outcome::Inconclusive, ..)) | None if !blocked.is_empty() => (Outcome::Inconclusive, blocked),
        Some((verdict, why, ids)) => (verdict, format!("{why}: {ids}")),
        None if limits().any(|rule| rule.verdict == Verdict::Pass) || !criteria.expect.is_empty() => {
            (Outcome::Pass, String::new())
        }
        None => (Outcome::Inconclusive, "no limit passed or failed".into()),
    };
}
