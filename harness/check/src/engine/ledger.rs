//! The tallies of all rules of a check, and the conditions that set their limits.

use std::ops::{Index, IndexMut};

use guardband_decode::Bus;
use guardband_decode::bus::Timing;

use super::tally::Tally;
use crate::spec::catalog::Kind;
use crate::spec::{Conditions, Rule};

/// A timing's tally sits at the timing's own number, so the hot path needs no look-up.
pub(super) const TIMINGS: usize = Timing::OutputDisable as usize + 1;
/// Takes what is recorded for a rule that the module does not have.
const UNUSED: usize = TIMINGS;

pub(super) struct Ledger {
    tallies: Vec<Tally>,
    /// With the index of each one's tally.
    pub rules: Vec<(Rule, usize)>,
    bus: Bus,
    conditions: Conditions,
}

impl Ledger {
    pub fn new(rules: Vec<Rule>, bus: Bus, conditions: Conditions) -> Ledger {
        let mut tallies = vec![Tally::default(); TIMINGS + 1];
        let mut place = |rule: Rule| {
            let index = if let Kind::Timing(timing) = rule.info.kind { timing as usize } else { tallies.len() };
            tallies.resize_with(tallies.len().max(index + 1), Tally::default);
            (rule, index)
        };
        let rules = rules.into_iter().map(&mut place).collect();
        let mut ledger = Ledger { tallies, rules, bus, conditions };
        ledger.set_limits();
        ledger
    }

    pub fn conditions(&self) -> Conditions {
        self.conditions
    }

    pub fn set_conditions(&mut self, conditions: Conditions) {
        if conditions != self.conditions {
            self.conditions = conditions;
            self.set_limits();
        }
    }

    fn set_limits(&mut self) {
        for (rule, index) in &self.rules {
            let [input, mut output] =
                [false, true].map(|output| rule.bounds(&Conditions { output, ..self.conditions }));
            // A module's VOL holds at a lighter load than I2C pull-ups are, so only VIL can prove it wrong.
            if self.bus == Bus::I2c {
                output.loose = input.loose;
            }
            self.tallies[*index].set_bounds([input, output]);
        }
    }

    /// The index of this kind's tally.
    pub fn slot(&self, kind: Kind) -> usize {
        self.rules.iter().find(|(rule, _)| rule.info.kind == kind).map_or(UNUSED, |(_, index)| *index)
    }

    /// The module's rule of this kind, if it has one.
    pub fn rule(&self, kind: Kind) -> Option<&Rule> {
        self.rules.iter().map(|(rule, _)| rule).find(|rule| rule.info.kind == kind)
    }

    /// The tally of this kind, if the module has the rule.
    pub fn get(&self, kind: Kind) -> Option<&Tally> {
        self.rule(kind).map(|_| &self.tallies[self.slot(kind)])
    }

    pub fn of(&mut self, kind: Kind) -> &mut Tally {
        let slot = self.slot(kind);
        &mut self.tallies[slot]
    }
}

impl Index<usize> for Ledger {
    type Output = Tally;
    fn index(&self, slot: usize) -> &Tally {
        &self.tallies[slot]
    }
}

impl IndexMut<usize> for Ledger {
    #[inline]
    fn index_mut(&mut self, slot: usize) -> &mut Tally {
        &mut self.tallies[slot]
    }
}
