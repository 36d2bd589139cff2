//! Users' own sequence rules.

use super::Device;
use crate::engine::instant::{Instant, Point};
use crate::engine::ledger::Ledger;
use crate::engine::tally::Grade;
use crate::spec::Trigger;

#[derive(Clone, Debug)]
pub(super) struct Watch {
    id: String,
    slot: usize,
    from: Trigger,
    to: Trigger,
    timed: bool,
    /// The `from` that waits for a `to`, and whether it is certain.
    armed: Option<(Instant, bool)>,
}

impl Watch {
    pub fn power_up(&mut self) {
        // An order holds within one time of being powered, but a delay may span the time between two.
        self.armed = self.armed.filter(|_| self.timed);
    }
}

pub(super) fn watches(ledger: &Ledger) -> Vec<Watch> {
    let watch = |(rule, slot): &(crate::spec::Rule, usize)| {
        let (from, to) = rule.triggers.clone()?;
        Some(Watch { id: rule.id.clone(), slot: *slot, from, to, timed: rule.info.unit.is_some(), armed: None })
    };
    ledger.rules.iter().filter_map(watch).collect()
}

impl Device<'_> {
    #[inline]
    pub(super) fn fire(&mut self, trigger: &Trigger, at: Instant, ledger: &mut Ledger) {
        if !self.sequences.is_empty() {
            self.fire_if(trigger, at, true, ledger);
        }
    }

    pub(super) fn fire_if(&mut self, trigger: &Trigger, at: Instant, sure: bool, ledger: &mut Ledger) {
        for watch in &mut self.sequences {
            let (tally, point) = (&mut ledger[watch.slot], Point::new(at.at, "to"));
            match watch.armed {
                _ if watch.to != *trigger || !at.is_seen() => {}
                Some((from, was_sure)) if watch.timed => {
                    let is_proven = sure && was_sure && !self.lost.any_since(from.at);
                    tally.measure(from.to(at).sure_if(is_proven), [Point::new(from.at, "from"), point]);
                    self.journal.delay(&watch.id, from.at, at.at, tally.bounds().strict.min);
                    watch.armed = None;
                }
                Some((first, ..)) => {
                    let text = || format!("{} and {} are too close to order", watch.from, watch.to);
                    tally.find(Grade::of(first.to(at).in_order()), point, text);
                }
                None if watch.timed => {}
                None => tally.find(Grade::broken(sure && self.booted && !self.lost.any_since_reset()), point, || {
                    format!("{} comes with no {} before it", watch.to, watch.from)
                }),
            }
            if watch.from == *trigger && if watch.timed { at.is_seen() } else { watch.armed.is_none() } {
                watch.armed = Some((at, sure));
            }
        }
    }

    /// A `to` that never came breaks a maximum, once the capture has run past it.
    pub(super) fn finish_sequences(&mut self, end: Instant, ledger: &mut Ledger) {
        for watch in self.sequences.iter_mut().filter(|watch| watch.from != watch.to) {
            let (Some((first, sure)), tally) = (watch.armed.take_if(|_| watch.timed), &mut ledger[watch.slot]) else {
                continue;
            };
            if tally.bounds().loose.max.is_some_and(|max| (end.at - first.late).seconds() > max) {
                let points = [Point::new(first.at, "from"), Point::new(end.at, "end of capture")];
                let grade = tally.measure(first.to(end).sure_if(sure && !self.lost.any_since(first.at)), points);
                tally.remark(grade, || format!("no {} follows before the capture ends", watch.to));
            }
        }
    }
}
