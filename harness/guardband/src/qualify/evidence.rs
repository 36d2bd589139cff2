//! Separates what a step's capture says of the stimulus from what it says of the module.

use guardband_check::results::{CaseResult, Limit, Outcome, RuleResult, Severity, Verdict};
use guardband_check::spec::Rule;
use guardband_check::spec::catalog::Kind;
use guardband_decode::{Bus, Role, Supply};
use guardband_trace::{Amperes, Hertz, Time, Unit, Volts};

use super::{Plan, step_of};
use crate::suite::Limits;

pub const OBEYS: &str = "module.obeys";
/// The fastest step must reach this part of the rated clock to count as one.
const FAST_ENOUGH: f64 = 0.9;

/// The panel's current in the first all-on step among these.
pub fn full_load(cases: &[CaseResult]) -> Option<f64> {
    let all_on = cases.iter().find(|case| step_of(&case.name) == "all-on")?;
    all_on.context.loads.iter().find(|load| load.lit == 1.0).map(|load| load.current.value)
}

fn panel_current(plan: &Plan) -> Role {
    if plan.supply == Supply::Pump { Role::Ibat } else { Role::Icc }
}

/// A bus that cannot read gives no sign of being obeyed, but the panel's current does.
pub fn obedience(plan: &Plan, case: &CaseResult, full: Option<f64>) -> Option<RuleResult> {
    let (role, step) = (panel_current(plan), step_of(&case.name));
    let typical = plan.module.typical(&format!("{role}.operating"), Some(plan.supply));
    // However efficient the panel, all of it lit draws a good part of the typical current.
    let floor = typical.map_or(0.5e-3, |typical| typical / 4.0);
    let full = full.filter(|full| *full >= floor);
    let (lit, limit) = match step {
        "checkerboard" => {
            (0.5, Limit { min: Some(full.map_or(floor / 2.0, |full| full * 0.25)), max: full.map(|full| full * 0.9) })
        }
        "all-on" => (1.0, Limit { min: Some(floor), max: None }),
        "fastest-bus" | "power-down" => (1.0, Limit { min: Some(full.map_or(floor, |full| full * 0.85)), max: None }),
        _ => return None,
    };
    let load = case.context.loads.iter().rfind(|load| load.role == role.name() && (load.lit - lit).abs() < 0.01);
    let holds = |current: f64| limit.margin(current).is_some_and(|margin| margin >= 0.0);
    let (verdict, reason) = match load.map(|load| load.current) {
        None => (Verdict::NotMeasured, format!("needs an analog {role} channel")),
        Some(current) if holds(current.low) && holds(current.high) => (Verdict::Pass, String::new()),
        Some(current) if holds(current.low) || holds(current.value) || holds(current.high) => {
            (Verdict::Inconclusive, "a channel with less noise or better accuracy would settle it".into())
        }
        Some(current) => {
            (Verdict::Fail, format!("{} with {:.0} % of the pixels sent as lit", Amperes(current.value), lit * 100.0))
        }
    };
    Some(RuleResult {
        id: OBEYS.into(),
        symbol: role.pin(),
        title: "The panel's current follows the picture".into(),
        table: "DC characteristics".into(),
        source: "Guardband's own test, from the sheet's typical current and this unit's with all pixels lit".into(),
        remedy: "The module does not show what it was sent: it is dead, loses bytes, or has another controller.".into(),
        unit: Some(Unit::Ampere),
        count: load.iter().count() as u64,
        violations: u64::from(verdict == Verdict::Fail),
        worst: load.map(|load| load.current),
        limit,
        verdict,
        reason,
        ..RuleResult::default()
    })
}

fn is_modules_own(plan: &Plan, result: &RuleResult) -> bool {
    let is_output = |rule: &Rule| rule.rows.iter().any(|row| row.output && row.symbol == result.symbol);
    plan.module.rule(&result.id).is_none_or(|rule| rule.info.kind.is_modules_own(Some(plan.supply)) || is_output(rule))
}

fn ids<'a>(rules: impl Iterator<Item = &'a RuleResult>) -> String {
    rules.map(|rule| rule.id.as_str()).collect::<Vec<_>>().join(", ")
}

/// What the module answered in a step, whatever the stimulus was: `None` where nothing shows whether it obeyed.
pub fn obeyed(case: &CaseResult) -> Option<bool> {
    let signs = || case.rules.iter().filter(|rule| [OBEYS, "i2c.ack", "module.ram"].contains(&rule.id.as_str()));
    let any = |verdict: Verdict| signs().any(|rule| rule.verdict == verdict);
    if any(Verdict::Fail) { Some(false) } else { any(Verdict::Pass).then_some(true) }
}

/// The outer corners are not the test conditions of a current, so no instrument could decide one that is high there.
fn excuse_currents_at_corners(plan: &Plan, case: &mut CaseResult) {
    if case.name.ends_with("/typ") {
        return;
    }
    let has_conditions =
        |id: &str| plan.module.rule(id).is_some_and(|rule| rule.test_conditions.rails().next().is_some());
    for rule in case.rules.iter_mut().filter(|rule| rule.verdict == Verdict::Inconclusive && has_conditions(&rule.id)) {
        rule.verdict = Verdict::NotMeasured;
    }
}

/// Gives a step its verdict on the module, if its capture proves the stimulus legal.
pub fn judge_step(plan: &Plan, case: &mut CaseResult, full: Option<f64>) {
    if case.verdict == Outcome::Error {
        return;
    }
    case.rules.extend(obedience(plan, case, full));
    excuse_currents_at_corners(plan, case);
    // A step that the module misses by refusing its bytes is no fault of the stimulus.
    let follows_from_module = |rule: &RuleResult| {
        let cause = rule.follows_from.as_deref().and_then(|id| case.rule(id));
        cause.is_some_and(|cause| is_modules_own(plan, cause))
    };
    let limits = |own: bool, verdict: Verdict| {
        let rules = case.rules.iter().filter(|rule| rule.severity == Severity::Limit && rule.verdict == verdict);
        ids(rules
            .filter(|rule| !follows_from_module(rule))
            .filter(|rule| is_modules_own(plan, rule) == own && (verdict == Verdict::Fail || !plan.excuses(&rule.id))))
    };
    let findings = [
        (Outcome::Error, "the stimulus was not legal, so the rig is at fault", limits(false, Verdict::Fail)),
        (Outcome::Inconclusive, "the capture cannot prove the stimulus legal", limits(false, Verdict::Inconclusive)),
        (Outcome::Fail, "the module breaks", limits(true, Verdict::Fail)),
        (Outcome::Inconclusive, "the module's answer is undecided", limits(true, Verdict::Inconclusive)),
    ];
    let first = findings.iter().position(|(_, _, ids)| !ids.is_empty());
    let is_answer = |id: &&str| case.rule(id).is_some_and(|rule| rule.verdict == Verdict::Pass);
    let sleeps = ["idd.sleep", "icc.sleep", "ibat.sleep", "reset.readback"];
    let answered = match step_of(&case.name) {
        "sleep" | "shortest-reset" => sleeps.iter().any(is_answer) || sleeps.iter().any(|id| plan.excuses(id)),
        "power-up" => true,
        _ => obeyed(case).is_some() || plan.excuses(OBEYS),
    };
    (case.verdict, case.reason) = match first.map(|index| &findings[index]) {
        Some((outcome, why, ids)) => (*outcome, format!("{why}: {ids}")),
        None if !case.context.pass_blockers.is_empty() => {
            (Outcome::Inconclusive, case.context.pass_blockers[0].reason.clone())
        }
        None if answered => (Outcome::Pass, String::new()),
        None => (Outcome::Inconclusive, "nothing measured shows that the module obeyed; capture its currents".into()),
    };
    if first.is_some_and(|index| index < 2) {
        for rule in
            case.rules.iter_mut().filter(|rule| rule.verdict != Verdict::NotMeasured && is_modules_own(plan, rule))
        {
            let reason = format!("not judged, since the stimulus is not proven legal; it would be {}", rule.verdict);
            (rule.verdict, rule.reason, rule.violations) = (Verdict::NotMeasured, reason, 0);
        }
    }
}

impl Plan {
    fn excuses(&self, id: &str) -> bool {
        self.unmeasured.iter().any(|pattern| guardband_check::names_rule(pattern, id))
    }

    /// Whether the module can give evidence on this rule over this bus.
    fn can_show(&self, rule: &Rule) -> bool {
        let Some(display) = &self.module.display else { return false };
        let (status, ram) =
            (display.controller.status_on.contains(&self.bus), display.controller.ram_on.contains(&self.bus));
        match rule.info.kind {
            // An identity that is only reported can speak against a unit, but cannot be demanded of it.
            Kind::Identity => status && display.controller.identity.is_some_and(|identity| !identity.second_hand),
            Kind::ResetReadback => status,
            Kind::RamReadback => ram,
            Kind::Level(high) => {
                self.bus != Bus::Spi && !(high && self.bus == Bus::I2c) && rule.rows.iter().any(|row| row.output)
            }
            kind => kind.is_modules_own(Some(self.supply)) && rule.applies(Some(self.supply)),
        }
    }
}

/// What the steps together leave unproven, and how to get it.
pub fn gaps(plan: &Plan, cases: &[CaseResult]) -> Vec<String> {
    let judged = || cases.iter().filter(|case| matches!(case.verdict, Outcome::Pass | Outcome::Fail));
    let wanted = plan
        .module
        .rules_on(plan.bus)
        .filter(|rule| rule.severity == Severity::Limit && plan.can_show(rule) && !plan.excuses(&rule.id));
    let unmeasured = wanted.filter_map(|rule| {
        let results: Vec<&RuleResult> = judged().filter_map(|case| case.rule(&rule.id)).collect();
        let first = results.first().filter(|_| results.iter().all(|result| result.verdict == Verdict::NotMeasured))?;
        Some(format!("{} was never measured: {}", rule.id, first.reason))
    });
    let slow = judged().filter(|case| step_of(&case.name) == "fastest-bus").filter_map(|case| {
        let id = format!("{}.cycle", plan.bus);
        let (cycle, rated) =
            (case.rule(&id)?.worst?.value, Limits::new(&plan.module, plan.bus, Volts(case.context.vdd?)).cycle());
        (rated < Time::from_seconds(cycle * FAST_ENOUGH) && !plan.excuses(&id)).then(|| {
            let (reached, rated) = (Hertz(1.0 / cycle), Hertz(1.0 / rated.seconds()));
            format!(
                "{}: the fastest clock that this rig can prove legal is {reached} of {rated}; sample faster",
                case.name
            )
        })
    });
    unmeasured.chain(slow).collect()
}
