//! Names the fault that explains several failures, once, and marks the others as following from it.

use guardband_decode::Role;
use guardband_decode::bus::Timing;
use guardband_trace::Time;

use super::Diagnosis;
use crate::engine::listener::Judge;
use crate::engine::tally::Sides;
use crate::results::{RuleResult, Severity};
use crate::spec::catalog::Kind;

/// Channels see one event up to this far apart, so a failure may seem to come this long before its cause.
const SKEW: Time = Time::ms(1);

/// A rule that has failed, as a limit or as advice.
pub(super) struct Failure<'a> {
    pub kind: Kind,
    /// When it was first broken.
    pub first: Time,
    pub result: &'a mut RuleResult,
}

pub(super) struct Cause {
    /// Only a rule that first fails in this time can follow from it.
    pub from: Time,
    pub until: Time,
    /// The rule that stands for the cause. Without one, the first limit that it explains stands for it.
    pub rule: Option<Kind>,
    pub explains: fn(Kind) -> bool,
    /// What the capture shows, and what to change. Both are empty where the rule's own words say it.
    pub text: String,
    pub remedy: &'static str,
}

impl Cause {
    /// A failure of `rule` at `from`, which its own words describe.
    pub fn of_rule(rule: Kind, from: Time, explains: fn(Kind) -> bool) -> Cause {
        Cause { from, until: Time::NEVER, rule: Some(rule), explains, text: String::new(), remedy: "" }
    }

    /// Takes the failures that it explains out of `failures`. Returns a warning if no failure can carry its text.
    pub fn attach(self, failures: &mut Vec<Failure>) -> Option<String> {
        let follows = |failure: &Failure| {
            (self.explains)(failure.kind) && (self.from - SKEW..self.until).contains(&failure.first)
        };
        let place = match self.rule {
            Some(kind) => failures.iter().position(|failure| failure.kind == kind),
            None => (0..failures.len())
                .filter(|index| follows(&failures[*index]))
                .min_by_key(|index| (failures[*index].result.severity == Severity::Advice, failures[*index].first)),
        };
        let Some(place) = place else {
            return self.rule.is_none().then(|| format!("{}. {}", self.text, self.remedy));
        };
        let owner = failures.remove(place).result;
        for failure in failures.extract_if(.., |failure| follows(failure)) {
            failure.result.follows_from = Some(owner.id.clone());
            failure.result.remedy = format!("This follows from the failure of {}. Correct that first.", owner.id);
        }
        if !self.text.is_empty() {
            owner.cause = self.text;
            owner.remedy = self.remedy.into();
        }
        None
    }
}

/// The rules that fail when bytes are lost or misread.
pub(super) fn follows_from_lost_bytes(kind: Kind) -> bool {
    kind.is_about_commands() || matches!(kind, Kind::Ack | Kind::Identity | Kind::ResetReadback)
}

fn follows_from_low_vdd(kind: Kind) -> bool {
    let is_about_power = matches!(
        kind,
        Kind::UpOrder | Kind::DownOrder | Kind::DownDelay | Kind::NoDriveWhenOff | Kind::ResetAfterPower
    );
    let depends_on_vdd = matches!(kind, Kind::Level(_) | Kind::InputAbsMax | Kind::Operating(_) | Kind::Sleep(_));
    is_about_power || depends_on_vdd || follows_from_lost_bytes(kind)
}

fn follows_from_low_panel_rail(kind: Kind) -> bool {
    matches!(kind, Kind::UpDelay | Kind::DownDisplayOff | Kind::FloatWhenOff | Kind::Range(Role::Vcc))
}

fn follows_from_an_extra_edge(kind: Kind) -> bool {
    matches!(
        kind,
        Kind::Timing(_) | Kind::Slope(_) | Kind::Level(_) | Kind::Framing | Kind::ResetPulse | Kind::ResetQuiet
    )
}

impl Diagnosis {
    /// Finds the causes that lie in the supplies, in RES# and in the signals.
    pub(super) fn find_basic_causes(&mut self, judge: &Judge) {
        let first_violation = |kind: Kind| judge.ledger.get(kind)?.first_violation;
        for rail in [Role::Vdd, Role::Vbat, Role::Vcc] {
            if let Some(since) = judge.device.under_range_since(rail) {
                let explains = if rail == Role::Vdd { follows_from_low_vdd } else { follows_from_low_panel_rail };
                let mut cause = Cause::of_rule(Kind::Range(rail), since, explains);
                let missed = judge.device.delivery.before_vdd_is_valid;
                if rail == Role::Vdd && missed > 0 && judge.device.has_had_vdd() {
                    cause.text = format!("the host sends {missed} bytes while VDD is still rising to its range");
                    cause.remedy = "Wait until VDD is valid before the reset and the set-up, or make VDD rise faster.";
                }
                self.causes.push(cause);
            }
        }
        if let Some(at) = judge.device.held_in_reset() {
            self.causes.push(Cause {
                text: format!("RES# is low when the host begins to send at {at}, and is never released, so the module takes nothing"),
                remedy: "Drive RES# high before the first transfer, or give it a pull-up. Check that the right pin drives it.",
                ..Cause::of_rule(Kind::ResetQuiet, at, follows_from_lost_bytes)
            });
        }
        if let Some(at) = first_violation(Kind::PumpMatchesSupply) {
            self.causes.push(Cause::of_rule(Kind::PumpMatchesSupply, at, |kind| kind == Kind::ScreenDark));
        }
        if let Some(at) = first_violation(Kind::Stuck) {
            let explains =
                |kind: Kind| follows_from_lost_bytes(kind) || matches!(kind, Kind::Framing | Kind::Timing(_));
            self.causes.push(Cause::of_rule(Kind::Stuck, at, explains));
        }
        if let Some(at) = first_violation(Kind::Runt) {
            // An edge that breaks a time long after the first runt may have a cause of its own.
            self.causes.push(Cause {
                from: at + SKEW - Time::us(20),
                until: at + SKEW,
                ..Cause::of_rule(Kind::Runt, at, follows_from_an_extra_edge)
            });
        }
        for high in [true, false] {
            let level = judge.ledger.get(Kind::Level(high)).and_then(|tally| tally.worst.as_ref());
            let is_beyond_supply = level.is_some_and(|worst| worst.sides == Sides::Both);
            if is_beyond_supply && first_violation(Kind::Level(high)).is_some() {
                self.causes.push(Cause::of_rule(Kind::Level(high), Time::ZERO, |kind| kind == Kind::InputAbsMax));
            }
        }
    }

    /// D/C# decides whether a byte is a command, so a change inside a byte can turn one into the other.
    pub(super) fn find_moving_dc(&mut self, judge: &Judge) {
        if let Some(at) = judge.device.dc_in_strobe {
            self.causes.push(Cause::of_rule(Kind::Framing, at, follows_from_lost_bytes));
        }
        let Some(moved) = judge.device.moved_dc else { return };
        let byte = moved.first;
        let taken_as = if byte.dc == Some(true) { "display data" } else { "a command" };
        let others = match moved.count - 1 {
            0 => String::new(),
            more => format!("; it moves inside {more} more bytes"),
        };
        self.causes.push(Cause {
            from: byte.from,
            until: Time::NEVER,
            rule: None,
            explains: |kind| kind.is_about_commands() || matches!(kind, Kind::Timing(Timing::DcSetup | Timing::DcHold)),
            text: format!(
                "D/C# moves inside the byte {:02X} at {}, so the module takes it as {taken_as}{others}",
                byte.value, byte.from
            ),
            remedy: "Wait until the SPI peripheral is idle, not just until its buffer is empty, before changing D/C#.",
        });
    }
}
