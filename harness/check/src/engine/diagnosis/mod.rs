//! What the capture as a whole says: whether the part was at work, and which fault explains the others.

mod address;
mod causes;
mod life;
mod miswiring;

use guardband_decode::Bus;
use guardband_trace::Time;

use self::causes::Cause;
use super::ledger::Ledger;
use super::listener::Judge;
use crate::results::{CaseResult, PassBlocker, RuleResult, Verdict};
use crate::spec::catalog::Kind;
use crate::wiring::Wiring;

/// Rules that were judged on something other than what they are about.
struct Withdrawal {
    applies_to: fn(Kind) -> bool,
    reason: &'static str,
}

#[derive(Default)]
pub(super) struct Diagnosis {
    blockers: Vec<PassBlocker>,
    warnings: Vec<String>,
    withdrawals: Vec<Withdrawal>,
    /// The most basic one first.
    causes: Vec<Cause>,
}

impl Diagnosis {
    /// `endless_stretch` describes an I2C clock stretch that lasts until the capture ends.
    pub fn find(judge: &mut Judge, wiring: &Wiring, endless_stretch: Option<String>) -> Diagnosis {
        let mut diagnosis = Diagnosis::default();
        if diagnosis.find_swapped_leads(judge, wiring) {
            return diagnosis;
        }
        if let Some(text) = endless_stretch {
            diagnosis.block(text);
        }
        diagnosis.find_life(judge, wiring);
        if wiring.has_bus() {
            diagnosis.find_dead_lines(judge, wiring);
        }
        diagnosis.find_basic_causes(judge);
        if wiring.has_bus() && wiring.bus == Bus::I2c {
            diagnosis.find_address_faults(judge);
        }
        if wiring.has_bus() && wiring.bus == Bus::Spi {
            diagnosis.find_spi_mode(judge);
        }
        diagnosis.find_moving_dc(judge);
        diagnosis
    }

    fn block(&mut self, reason: String) {
        self.blockers.push(PassBlocker { reason, waived_with: None });
    }

    /// Writes the diagnosis into a case whose rules are those of `ledger`, in the same order.
    pub fn apply(self, case: &mut CaseResult, ledger: &Ledger) {
        case.context.pass_blockers = self.blockers;
        case.context.warnings.extend(self.warnings);
        let mut failures = Vec::new();
        for (result, (rule, slot)) in case.rules.iter_mut().zip(&ledger.rules) {
            let kind = rule.info.kind;
            let withdrawal = self.withdrawals.iter().find(|withdrawal| (withdrawal.applies_to)(kind));
            if let Some(withdrawal) = withdrawal.filter(|_| result.verdict != Verdict::NotMeasured) {
                let reason = format!("not judged, because {}", withdrawal.reason);
                *result = RuleResult { reason, ..rule.unmeasured(&ledger.conditions()) };
            } else if result.verdict == Verdict::Fail {
                failures.push(causes::Failure {
                    kind,
                    first: ledger[*slot].first_violation.unwrap_or(Time::ZERO),
                    result,
                });
            }
        }
        for cause in self.causes {
            case.context.warnings.extend(cause.attach(&mut failures));
        }
    }
}
