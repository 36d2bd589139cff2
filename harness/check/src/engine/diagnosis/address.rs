//! Faults in how the host addresses the part on I2C.

use guardband_decode::Role;
use guardband_decode::bus::Timing;
use guardband_trace::Time;

use super::causes::{Cause, follows_from_lost_bytes};
use super::{Diagnosis, Withdrawal};
use crate::engine::bus::Traffic;
use crate::engine::instant::Point;
use crate::engine::listener::Judge;
use crate::engine::tally::Grade;
use crate::spec::catalog::Kind;

/// A list in a message names at most this many addresses.
const MOST_NAMED: usize = 6;

fn list(addresses: &[u8], separator: &str) -> String {
    let named: Vec<String> = addresses.iter().take(MOST_NAMED).map(|address| format!("{address:02X}")).collect();
    named.join(separator) + if addresses.len() > MOST_NAMED { " and more" } else { "" }
}

/// Names a refused address that is the module's own, shifted by one bit.
fn shifted_address(judge: &Judge) -> Option<String> {
    let is_tried = |address: u8| judge.addresses.of(address).refused > 0 && judge.addresses.of(address).answered == 0;
    // Addresses from 78 up are reserved, so without a spec they too point to an 8-bit address.
    let candidates =
        if judge.device.candidates().is_empty() { &[0x3C, 0x3D, 0x3E, 0x3F] } else { judge.device.candidates() };
    candidates.iter().find_map(|&own| {
        let shifted = own << 1;
        if let Some(sent) = [shifted, shifted | 1].into_iter().find(|sent| is_tried(sent & 0x7F)) {
            let remainder = if sent > 0x7F { format!("{:02X}, which is what remains of ", sent & 0x7F) } else { String::new() };
            return Some(format!(
                "the host sends address {remainder}{sent:02X}, the 8-bit form of {own:02X}; give the driver the 7-bit address, {own:02X}"
            ));
        }
        (is_tried(own >> 1) && !judge.device.candidates().is_empty()).then(|| {
            format!(
                "the host sends address {:02X}, which is {own:02X} shifted right; the driver wants the 8-bit form, {shifted:02X}",
                own >> 1
            )
        })
    })
}

/// Says why no transfer of the capture is acknowledged by the part.
pub(super) fn why_unanswered(judge: &Judge) -> String {
    if let Some(text) = shifted_address(judge) {
        return text;
    }
    let candidates = judge.device.candidates();
    let answering = judge.addresses.addresses(|traffic| traffic.answered > 0);
    let refused = judge.addresses.addresses(|traffic| traffic.refused > 0);
    let what = if judge.device.delivery.sent == 0 {
        format!("no transfer goes to {}", list(candidates, " or "))
    } else if !candidates.is_empty() {
        format!("{} is never acknowledged", list(candidates, " or "))
    } else if refused.is_empty() {
        "no address is acknowledged".into()
    } else {
        format!("no address is acknowledged (the host tries {})", list(&refused, ", "))
    };
    if answering.is_empty() {
        return format!("{what}; check the address, the part's power and the wiring of SDA");
    }
    format!("{what}, but {} answers; check the address, and give --address if that is the part", list(&answering, ", "))
}

/// The rules that judge what is said to the module, or what it answers.
fn depends_on_address(kind: Kind) -> bool {
    follows_from_lost_bytes(kind)
        || matches!(kind, Kind::ResetQuiet | Kind::Sequence | Kind::Operating(_) | Kind::Sleep(_))
        || matches!(kind, Kind::Timing(Timing::DataHoldOut) | Kind::Range(Role::Vcc | Role::Vbat))
}

impl Diagnosis {
    pub(super) fn find_address_faults(&mut self, judge: &mut Judge) {
        if judge.device.candidates().is_empty() {
            self.warn_of_refusals(judge);
            return;
        }
        if let Some(question) = address_question(judge) {
            self.block(question);
            self.withdrawals
                .push(Withdrawal { applies_to: depends_on_address, reason: "the module's address is not known" });
            return;
        }
        if !judge.device.was_reached() {
            self.causes.push(Cause {
                text: why_unanswered(judge),
                remedy: "If the module's SDA output is not wired, waive i2c.ack.",
                ..Cause::of_rule(Kind::Ack, Time::ZERO, |_| false)
            });
            return;
        }
        self.warnings.extend(shifted_address(judge));
        if let Some(late) = judge.device.late_answer() {
            let text = format!(
                "the host speaks too soon: address {:02X} is refused at {}, and answers {} later",
                late.address,
                late.refused,
                late.answered - late.refused
            );
            let remedy =
                "Wait longer after power-up or reset. If the driver polls until the module answers, waive i2c.ack.";
            self.causes.push(Cause {
                text,
                remedy,
                ..Cause::of_rule(Kind::Ack, late.refused, follows_from_lost_bytes)
            });
        } else if let Some(at) = judge.ledger.get(Kind::Ack).and_then(|tally| tally.first_violation) {
            self.causes.push(Cause::of_rule(Kind::Ack, at, follows_from_lost_bytes));
        }
        let traffic = judge.device.address().map(|address| *judge.addresses.of(address));
        if let Some(traffic) =
            traffic.filter(|traffic| judge.module.display.is_some() && traffic.splits_control_bytes())
        {
            let text = || "commands arrive where a control byte is due".into();
            judge.ledger.of(Kind::CommandValid).find(
                Grade::Fail,
                Point::new(traffic.first_split, "control byte"),
                text,
            );
            self.causes.push(Cause {
                text: format!(
                    "the transfer ends after the control byte, {} times, so the module takes the next byte as a new control byte",
                    traffic.split_writes
                ),
                remedy: "Send the control byte and its commands or data in one transfer, with no STOP or START between them.",
                ..Cause::of_rule(Kind::CommandValid, Time::ZERO, follows_from_lost_bytes)
            });
        }
    }

    /// A spec of a bare bus judges no acknowledge until it is told the part's address.
    fn warn_of_refusals(&mut self, judge: &Judge) {
        let is_refused = |traffic: &Traffic| traffic.refused_since_answer > 0 || traffic.refused_bytes > 0;
        let refused = judge.addresses.addresses(is_refused);
        if judge.device.was_reached() && !refused.is_empty() {
            self.warnings.push(format!(
                "transfers to {} are refused and not repeated with success; give --address to have that judged",
                list(&refused, ", ")
            ));
        }
    }
}

/// Asks for the address where the traffic leaves open which one is the module's.
fn address_question(judge: &Judge) -> Option<String> {
    let chosen = judge.device.address()?;
    let candidates = judge.device.candidates();
    let mut others = candidates.iter().copied().filter(|address| *address != chosen);
    let is_other_chip = |address: u8| {
        let traffic = judge.addresses.of(address);
        traffic.other_writes > traffic.display_writes && !traffic.splits_control_bytes()
    };
    let rival = if judge.device.knows_address() {
        others.find(|address| judge.addresses.of(*address).display_writes > 0 && !is_other_chip(*address))
    } else if is_other_chip(chosen) {
        return Some(format!(
            "{chosen:02X} answers, but is not spoken to as a display; give --address if it is the module"
        ));
    } else {
        others.find(|address| judge.addresses.of(*address).refused > 0 && judge.addresses.of(chosen).other_writes == 0)
    };
    let mut both = [chosen, rival?];
    both.sort_unstable();
    Some(format!("the module could be at {}; say which with --address", list(&both, " or ")))
}
