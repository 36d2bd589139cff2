//! The module as the capture shows it, and the rules about its power, reset and commands.
//!
//! `Device` holds what is known of the module's state. Each file here adds the rules of one subject.

mod acks;
mod commands;
mod currents;
mod dark;
mod delivery;
mod display;
mod doubt;
mod power_down;
mod power_up;
mod rails;
mod range;
mod reads;
mod reset;
mod sequence;
mod test_conditions;
mod unpowered;

use guardband_decode::{Bus, Knowledge, Link, Model, Register, Role, Supply};
use guardband_trace::Time;

pub(super) use delivery::Delivery;
pub(super) use unpowered::Unpowered;

use super::instant::{Instant, Point, Timebase};
use super::journal::Journal;
use super::ledger::Ledger;
use super::samples::{Happening, Phase};
use super::tally::Grade;
use crate::Options;
use crate::results::Load;
use crate::spec::catalog::Kind;
use crate::spec::{Conditions, Module, Trigger};
use crate::wiring::Wiring;

/// What settles a rule about power-up when the capture does not show one.
const NO_BOOT: &str = "the capture shows no power-up or reset; capture VDD or RES#, or give --cold-start";
const MISREAD: &str = "some bytes may have been misread, or their meaning is not known";

#[derive(Clone, Copy, Debug, Default)]
struct RailState {
    captured: bool,
    powered: bool,
    /// Since when it has been in range, or was last, in this period of being on.
    valid: Option<Instant>,
    rose: Option<Instant>,
    left: Option<Instant>,
    /// When it last went off, after being on.
    off: Option<Instant>,
}

impl RailState {
    const OFF: RailState = RailState { captured: true, powered: false, valid: None, rose: None, left: None, off: None };
    /// While no channel shows it, a rail is taken to be on.
    const UNSEEN: RailState = RailState { captured: false, powered: true, ..RailState::OFF };

    /// Whether it is seen to be on and not to have reached its range yet.
    #[inline]
    fn is_rising(&self) -> bool {
        self.captured && self.powered && self.valid.is_none()
    }

    /// Whether it is in its range, or is not captured.
    #[inline]
    fn is_in_range(&self) -> bool {
        self.powered && !self.is_rising() && self.left.is_none()
    }
}

pub(super) struct Device<'a> {
    module: &'a Module,
    options: &'a Options,
    bus: Bus,
    sees_commands: bool,
    /// When the bus's samples begin, and whether they have ended.
    bus_begins: Time,
    bus_ended: bool,
    base: Timebase,
    link: Link,
    pub model: Option<Model>,
    pub journal: Journal,
    /// VDD, VCC and VBAT.
    rails: [RailState; 3],
    pub supply: Option<Supply>,
    /// The capture shows a power-up or a reset, or is said to begin with one.
    pub booted: bool,
    lost: doubt::LostTraffic,
    pub delivery: Delivery,
    /// Which of the rails are seen to have been in their range.
    has_been_valid: [bool; 3],
    /// The end of the last byte that the module was sent, or the start of the bus's samples.
    last_byte: Time,
    pub moved_dc: Option<delivery::MovedDc>,
    /// When D/C# first changed in the middle of a parallel strobe.
    pub dc_in_strobe: Option<Time>,
    /// When the I2C transfer began, and whether its address may be the module's.
    started: Time,
    addressed: bool,
    /// VDD left its range while this panel rail was on.
    early_vdd: Option<(Role, Instant)>,
    /// When VDD last went off after being valid.
    vdd_went_off: Option<Time>,
    acks: acks::Acks,
    dark: dark::DarkScreen,
    reset: reset::State,
    up: power_up::State,
    display: display::State,
    supplies: rails::State,
    currents: currents::State,
    sequences: Vec<sequence::Watch>,
    /// The tallies of `command.valid` and `i2c.ack`, which nearly every byte needs.
    valid_slot: usize,
    ack_slot: usize,
}

impl<'a> Device<'a> {
    pub fn new(
        module: &'a Module,
        options: &'a Options,
        wiring: &Wiring,
        base: Timebase,
        begins: impl Fn(Role) -> Time,
        ledger: &mut Ledger,
    ) -> Device<'a> {
        let rail = |role: Role| {
            if wiring.has(role) && begins(role) == Time::ZERO { RailState::OFF } else { RailState::UNSEEN }
        };
        let addresses = options.address.map_or(module.addresses.clone(), |address| vec![address]);
        let mut device = Device {
            module,
            options,
            bus: wiring.bus,
            sees_commands: wiring.has_bus() && (wiring.bus == Bus::I2c || wiring.has(Role::Dc)),
            bus_begins: begins(wiring.bus.roles()[0]),
            bus_ended: false,
            base,
            acks: acks::Acks::new(&addresses),
            link: Link::new(addresses),
            model: module.display.as_ref().map(|display| display.model()),
            journal: Journal::default(),
            rails: Role::RAILS.map(rail),
            supply: ledger.conditions().supply,
            booted: false,
            lost: Default::default(),
            delivery: Delivery::default(),
            has_been_valid: [false; 3],
            last_byte: begins(wiring.bus.roles()[0]),
            moved_dc: None,
            dc_in_strobe: None,
            started: Time::ZERO,
            addressed: true,
            early_vdd: None,
            vdd_went_off: None,
            dark: Default::default(),
            reset: reset::State::new(wiring.has(Role::Res)),
            up: Default::default(),
            display: Default::default(),
            supplies: rails::State::new(),
            currents: currents::State::new(Role::CURRENTS.iter().any(|role| wiring.has(*role))),
            sequences: sequence::watches(ledger),
            valid_slot: ledger.slot(Kind::CommandValid),
            ack_slot: ledger.slot(Kind::Ack),
        };
        if options.cold_start && !wiring.has(Role::Vdd) {
            device.rails[0].valid = Some(Instant::default());
            device.power_up(ledger);
        }
        device
    }

    fn rail(&self, role: Role) -> &RailState {
        &self.rails[rails::index(role)]
    }

    fn rail_mut(&mut self, role: Role) -> &mut RailState {
        &mut self.rails[rails::index(role)]
    }

    /// Whether VDD is on, or is not captured.
    #[inline]
    pub fn is_powered(&self) -> bool {
        self.rails[0].powered
    }

    /// Whether some rail is seen to have been in its range.
    pub fn has_had_power(&self) -> bool {
        self.has_been_valid.contains(&true)
    }

    /// Whether VDD has been in its range, or is not captured.
    pub fn has_had_vdd(&self) -> bool {
        self.has_been_valid[0] || !self.rails[0].captured
    }

    /// Whether VDD came up in the millisecond before `at`.
    pub fn has_just_risen(&self, at: Time) -> bool {
        self.rails[0].rose.is_some_and(|rose| rose.is_seen() && at - rose.at < Time::ms(1))
    }

    #[inline]
    pub fn may_be_addressed(&self) -> bool {
        self.addressed
    }

    /// Whether the display is on, where that is known.
    fn display_on(&self) -> Option<bool> {
        let model = self.model.as_ref().filter(|model| model.knowledge(Register::Display) != Knowledge::Assumed)?;
        (!self.bus_ended).then(|| model.display_on())
    }

    fn set_supply(&mut self, supply: Supply, ledger: &mut Ledger) {
        if self.options.supply.is_none() && self.module.supplies.contains(&supply) {
            self.supply = Some(supply);
            ledger.set_conditions(Conditions { supply: self.supply, ..ledger.conditions() });
        }
    }

    /// Records a violation of a rule about power-up, which needs the power-up in view and the bytes well read.
    fn boot_violation(&self, kind: Kind, point: Point, proven: bool, text: String, ledger: &mut Ledger) {
        let doubt = if !self.booted { Some(NO_BOOT) } else { (!proven).then_some(MISREAD) };
        let text = || doubt.map_or(text.clone(), |doubt| format!("{text}, but {doubt}"));
        ledger.of(kind).find(Grade::broken(doubt.is_none()), point, text);
    }

    fn power_up(&mut self, ledger: &mut Ledger) {
        self.end_set_up(ledger);
        self.lost = doubt::LostTraffic::default();
        if let Some(model) = &mut self.model {
            model.power_up();
        }
        self.reset.power_up();
        self.up = power_up::State::default();
        self.sequences.iter_mut().for_each(sequence::Watch::power_up);
        self.boot();
    }

    /// The controller is in its reset state.
    fn boot(&mut self) {
        self.booted = true;
        self.lost.reset();
        self.acks.restart();
        self.up.boot();
        self.display.boot();
    }

    pub fn happen(&mut self, happening: Happening, ledger: &mut Ledger) {
        match happening {
            Happening::Rail(role, phase, instant) => self.rail_moves(role, phase, instant, ledger),
            Happening::Reset(high, instant) => self.reset_moves(high, instant, ledger),
            Happening::Glitch(Role::Res, instant) if self.is_powered() => {
                let text = || "RES# has a one-sample pulse, which may be a spike; capture faster to see".into();
                ledger.of(Kind::ResetPulse).find(Grade::Undecided, Point::on(Role::Res, instant.at, "glitches"), text);
            }
            Happening::Glitch(..) => {}
            Happening::Ends(role, at) => self.channel_ends(role, at, ledger),
            Happening::Level(role, level, _) => self.rail_rests(role, level, ledger),
            Happening::Window(role, window) if role.is_rail() => self.rail_window(role, &window, ledger),
            Happening::Window(role, window) => self.current_window(role, &window, ledger),
        }
    }

    fn rail_moves(&mut self, role: Role, phase: Phase, instant: Instant, ledger: &mut Ledger) {
        self.disturb_currents(instant.late, true, ledger);
        if role == Role::Vdd && phase == Phase::Off && self.display.left_on {
            self.supplies.vdd_drops_out(instant.late, ledger);
        } else {
            self.supplies.rail_moves(role, phase, instant.late, ledger);
        }
        let starts_cold = self.options.cold_start && !instant.is_seen() && instant.at == Time::ZERO;
        let instant = if starts_cold { Instant::default() } else { instant };
        let rail = self.rail_mut(role);
        match phase {
            Phase::Rises => {
                *rail = RailState { captured: true, powered: true, rose: Some(instant), ..RailState::default() };
                if role == Role::Vdd && instant.is_seen() {
                    self.settle_down_order(true, ledger);
                    // What the host did before the bus's samples begin is not known.
                    if instant.late >= self.bus_begins {
                        self.power_up(ledger);
                    }
                } else if role != Role::Vdd && !starts_cold {
                    self.panel_rail_rises(role, instant, ledger);
                }
            }
            Phase::Valid => {
                // VDD coming back from a dip is no power-up, but a panel rail's delay starts afresh.
                if rail.left.take().is_none() || role != Role::Vdd {
                    rail.valid = Some(instant);
                    self.has_been_valid[rails::index(role)] = true;
                    self.rail_is_valid(role, instant, ledger);
                    self.fire(&Trigger::RailOn(role), instant, ledger);
                }
            }
            Phase::Leaves => rail.left = Some(instant),
            Phase::Off if !instant.is_seen() && !rail.captured => *rail = RailState::OFF,
            Phase::Off if rail.powered => self.rail_goes_off(role, instant, ledger),
            Phase::Off => {}
        }
    }

    /// From here on, nothing may be concluded from the channel's last level.
    fn channel_ends(&mut self, role: Role, at: Time, ledger: &mut Ledger) {
        let end = self.base.exactly(at);
        self.disturb_currents(at, true, ledger);
        self.finish_power_up(end, ledger);
        self.finish_sequences(end, ledger);
        if role.is_rail() {
            self.settle_down_order(true, ledger);
            self.supplies.finish(role, self.rail(role).powered, ledger);
            *self.rail_mut(role) = RailState::UNSEEN;
        } else if role == Role::Res {
            self.finish_reset(end, ledger);
            self.reset = reset::State::new(false);
        } else {
            self.keep_last_picture(at);
            self.finish_dark_screen(at, ledger);
            (self.bus_ended, self.display.left_on, self.display.went_off) = (true, false, None);
        }
    }

    pub fn loads(&self) -> &[Load] {
        &self.currents.loads
    }

    pub fn finish(&mut self, end: Time, ledger: &mut Ledger) {
        let instant = self.base.exactly(end);
        self.disturb_currents(end, true, ledger);
        self.acks.finish(self.address(), end, ledger.of(Kind::Ack));
        self.judge_missing_vdd(ledger);
        self.finish_reset(instant, ledger);
        self.finish_power_up(instant, ledger);
        if let Some(left) = self.rails[0].left.filter(|_| self.is_powered() && self.supplies.vdd_is_fading()) {
            self.rail_goes_off(Role::Vdd, left, ledger);
        }
        self.settle_down_order(true, ledger);
        for role in Role::RAILS {
            self.supplies.finish(role, self.rail(role).powered, ledger);
        }
        self.finish_dark_screen(end, ledger);
        self.finish_display(end, ledger);
        self.finish_sequences(instant, ledger);
    }
}
