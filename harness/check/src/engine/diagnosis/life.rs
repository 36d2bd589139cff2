//! A pass needs evidence that the part was at work. This looks for it, and says what the lines did where there is none.

use guardband_decode::{Bus, Role};

use super::Diagnosis;
use super::address::why_unanswered;
use crate::engine::bus::{HARMLESS_CLOCKS, LogicLevel};
use crate::engine::device::Delivery;
use crate::engine::listener::Judge;
use crate::results::PassBlocker;
use crate::spec::catalog::Kind;
use crate::wiring::Wiring;

/// A start-up with this many bytes moves every data line.
const BYTES_THAT_MOVE_ALL: u64 = 64;

impl Diagnosis {
    pub(super) fn find_life(&mut self, judge: &Judge, wiring: &Wiring) {
        let device = &judge.device;
        if let Some(text) = device.missing_load() {
            self.block(text.into());
        }
        if let Some(rail) = device.dead_panel_rail() {
            self.block(format!(
                "the display is switched on, but {} never comes up; check the panel's supply, and the lead",
                rail.pin()
            ));
        }
        if !wiring.has_bus() {
            if !Role::RAILS.iter().any(|rail| wiring.has(*rail)) {
                self.block("nothing shows that the part works: neither the bus nor a rail is captured".into());
            } else if !device.has_had_power() {
                self.block("nothing shows that the part works: no rail comes into its range; check the supply".into());
            }
        } else if !device.was_reached() {
            // A module whose SDA output is not wired takes bytes without acknowledging them.
            let is_only_unacknowledged = wiring.bus == Bus::I2c && device.delivery.sent > 0;
            self.blockers.push(PassBlocker {
                reason: format!("no byte reaches the part: {}", why_unreached(judge, wiring)),
                waived_with: is_only_unacknowledged.then(|| "i2c.ack".into()),
            });
        } else if judge.ledger.get(Kind::CommandValid).is_some_and(|tally| tally.events == 0) {
            self.warnings.push("no command reaches the module in this capture, so its set-up was not judged".into());
        }
    }

    /// Finds lines that have stopped, or never started, on a bus that does carry bytes.
    pub(super) fn find_dead_lines(&mut self, judge: &Judge, wiring: &Wiring) {
        if !judge.device.was_reached() {
            return;
        }
        let clock = wiring.bus.roles()[0].pin();
        // Without a CS# that moves, the data lines of a parallel bus may serve another device.
        let is_shared = wiring.bus.roles().contains(&Role::D0)
            && (!wiring.has(Role::Cs) || judge.activity.constant_level(Role::Cs).is_some());
        if let Some(at) = judge.activity.clock_stopped().filter(|_| !is_shared) {
            self.block(format!("{clock} stops at {at}, while the data goes on changing; check the line and its lead"));
        }
        if let Some((at, clocks)) = judge.framing.trailing_clocks.filter(|(_, clocks)| *clocks > 4 * HARMLESS_CLOCKS) {
            self.block(format!(
                "no transfer begins after {at}, although {clock} gives {clocks} more clocks; check the data line and its lead"
            ));
        }
        let data = wiring.bus.roles().iter().copied().filter(|role| *role == Role::Sdin || Role::DATA.contains(role));
        let data_never_moves = data.clone().all(|role| judge.activity.constant_level(role).is_some());
        let is_start_up = judge.device.booted && judge.device.delivery.sent >= BYTES_THAT_MOVE_ALL;
        // CS# can serve as the strobe of a parallel bus, but seldom does.
        let active_strobe = [(Role::Wr, LogicLevel::Low), (Role::E, LogicLevel::High)]
            .into_iter()
            .find(|(strobe, active)| judge.activity.constant_level(*strobe) == Some(*active))
            .map(|(strobe, _)| strobe);
        let suspects = data.filter(|_| data_never_moves || is_start_up).chain(is_start_up.then_some(Role::Dc));
        for role in suspects.chain(active_strobe) {
            let Some(level) = judge.activity.constant_level(role) else { continue };
            let text = format!("{} is {level} in the whole capture; check the line and its lead", role.pin());
            // No start-up consists of one byte value.
            if is_start_up && role == Role::Sdin {
                self.block(text);
            } else {
                self.warnings.push(text);
            }
        }
    }
}

fn why_unreached(judge: &Judge, wiring: &Wiring) -> String {
    let Delivery { while_unpowered, before_vdd_is_valid, in_reset, .. } = judge.device.delivery;
    if !judge.device.has_had_vdd() {
        return "VDD never comes into its range; check the supply".into();
    }
    if in_reset > 0 && judge.device.delivery.sent == 0 {
        return "RES# is low during every transfer; release the reset first".into();
    }
    if before_vdd_is_valid + while_unpowered > 0 && judge.device.delivery.sent == 0 {
        return "the host sends only while VDD is off or under its range; wait for the supply".into();
    }
    if wiring.bus == Bus::I2c && judge.framing.bytes > 0 {
        return why_unanswered(judge);
    }
    let lines = wiring.bus.roles().iter().filter(|role| !Role::DATA.contains(role) && wiring.has(**role));
    let describe = |role: &Role| match judge.activity.constant_level(*role) {
        Some(level) => format!("{} stays {level}", role.pin()),
        None => format!("{} moves", role.pin()),
    };
    let lines = lines.map(describe).collect::<Vec<_>>().join(", ");
    format!("there is no transfer ({lines}); check that the firmware runs, and that the leads are on the right lines")
}
