//! Which rules a set of channels can decide, before anything is captured.

use guardband_decode::bus::Timing;
use guardband_decode::{Bus, Role, Supply};
use guardband_trace::Hertz;

use crate::results::Need;
use crate::spec::catalog::Kind;
use crate::spec::{Conditions, Module, Rule};
use crate::wiring::essential;

/// A value this far inside its limit, as a part of the limit, should be decided.
const HEADROOM: f64 = 0.25;
/// Stands in for a limit of zero, which no rate can decide to a part of itself.
const SHORTEST: f64 = 100e-9;

/// A channel as a plan sees it: its role, whether it is analog, and its rate.
pub type Offer = (Role, bool, Hertz);

#[derive(Clone, Debug)]
pub struct Prospect<'a> {
    pub rule: &'a Rule,
    /// `None` where these channels can decide the rule.
    pub need: Option<Need>,
}

pub fn plan<'a>(module: &'a Module, bus: Bus, supply: Option<Supply>, channels: &[Offer]) -> Vec<Prospect<'a>> {
    let prospect = |rule: &'a Rule| {
        let need = missing_channel(rule, bus, supply, channels).or_else(|| missing_rate(module, rule, bus, channels));
        Prospect { rule, need }
    };
    module.rules_on(bus).filter(|rule| rule.applies(supply)).map(prospect).collect()
}

/// What a logic analyzer needs for the rule beyond the bus lines, in words.
pub fn needs(module: &Module, rule: &Rule) -> String {
    let (bus, supply) = (rule.bus().unwrap_or(module.buses[0]), module.supplies.first().copied());
    let mut offers: Vec<Offer> = bus.roles().iter().map(|role| (*role, false, Hertz(0.0))).collect();
    let mut text = String::from("analyzer");
    while let Some(Need::Channel(name)) = missing_channel(rule, bus, supply, &offers) {
        let Ok(role) = name.parse::<Role>() else { break };
        text += &format!("{} {}", if text.contains(' ') { " and" } else { " on" }, role.pin());
        offers.push((role, false, Hertz(0.0)));
    }
    match missing_rate(module, rule, bus, &offers) {
        Some(Need::SampleRate(rate)) => format!("{text}, {}", Hertz(rate)),
        _ => text,
    }
}

/// The rail that powers the panel.
pub(crate) fn panel_rail(supply: Option<Supply>) -> Role {
    supply.map_or(Role::Vcc, Supply::rail)
}

/// Whether an input acts on the edges of this line, and does not only sample its level.
pub(crate) fn is_edge_sensitive(role: Role) -> bool {
    matches!(role, Role::Scl | Role::Sda | Role::Sclk | Role::Cs | Role::Wr | Role::Rd | Role::E | Role::Res)
}

/// Whether some rule of the module looks at a logic or an analog channel with this role.
pub fn uses_channel(module: &Module, bus: Bus, role: Role, is_analog: bool) -> bool {
    // VDD says when the part has power, whatever its rules.
    if bus.roles().contains(&role) || role == Role::Vdd {
        return true;
    }
    // With every other channel at hand, a rule that uses the role asks for it.
    let others = Role::ALL.iter().filter(|other| **other != role);
    let offers: Vec<Offer> = others.map(|other| (*other, true, Hertz(0.0))).collect();
    let asks = |rule: &Rule, supply: Option<Supply>| match missing_channel(rule, bus, supply, &offers) {
        Some(Need::AnalogChannel(_)) => is_analog,
        Some(_) => true,
        None => is_analog && role == Role::Res && matches!(rule.info.kind, Kind::InputAbsMax | Kind::Runt),
    };
    let supplies = module.supplies.iter().copied().map(Some).chain([None]);
    supplies.into_iter().any(|supply| module.rules_on(bus).any(|rule| asks(rule, supply)))
}

/// The first channel that the rule needs and these do not give.
pub(crate) fn missing_channel(rule: &Rule, bus: Bus, supply: Option<Supply>, channels: &[Offer]) -> Option<Need> {
    let has = |role: Role, analog: bool| channels.iter().any(|offer| offer.0 == role && (offer.1 || !analog));
    let (panel, dc) = (panel_rail(supply), if bus == Bus::I2c { vec![] } else { vec![Role::Dc] });
    let traffic = essential(bus);
    let commands = [&traffic[..], &dc].concat();
    let read = [Role::Rd, Role::Rw].into_iter().filter(|role| bus.roles().contains(role)).collect::<Vec<_>>();
    let with = |base: &[Role], more: &[Role]| [base, more].concat();
    let (any, analog): (Vec<Role>, Option<Role>) = match rule.info.kind {
        Kind::Timing(Timing::CsSetup | Timing::CsHold) => (with(&traffic, &[Role::Cs]), None),
        Kind::Timing(Timing::DcSetup | Timing::DcHold | Timing::AddressSetup | Timing::AddressHold) => (commands, None),
        Kind::Timing(Timing::ReadActive | Timing::ReadIdle | Timing::Access | Timing::OutputDisable) => {
            (with(&traffic, &read), None)
        }
        Kind::Timing(_) | Kind::Ack | Kind::Framing | Kind::Stuck | Kind::Spike => (traffic, None),
        Kind::Capacitance => (vec![], None),
        Kind::InputAbsMax | Kind::Runt => {
            let lines = bus.roles().iter().copied().chain([Role::Res]);
            let mut judged = lines.filter(|role| rule.info.kind == Kind::InputAbsMax || is_edge_sensitive(*role));
            (vec![], Some(judged.find(|role| has(*role, true)).unwrap_or(traffic[0])))
        }
        Kind::Slope(_) | Kind::Level(_) => {
            let first = bus.roles().iter().copied().find(|role| has(*role, true)).unwrap_or(traffic[0]);
            (traffic, Some(first))
        }
        Kind::Range(rail) | Kind::AbsMax(rail) => (vec![], Some(rail)),
        Kind::Operating(current) | Kind::Sleep(current) => (commands, Some(current)),
        Kind::UpOrder | Kind::DownOrder | Kind::DownDelay => (vec![Role::Vdd, panel], None),
        Kind::InitBeforePanel | Kind::UpDelay | Kind::DownDisplayOff => (with(&commands, &[panel]), None),
        Kind::NoDriveWhenOff => (vec![Role::Vdd], None),
        Kind::FloatWhenOff => (vec![Role::Vdd], Some(Role::Vcc)),
        Kind::ResetAfterPower => (with(&commands, &[Role::Res, Role::Vdd]), None),
        Kind::ResetPulse => (vec![Role::Res], None),
        Kind::ResetQuiet => (with(&traffic, &[Role::Res]), None),
        Kind::DisplayOffFirst | Kind::ResetState => (with(&commands, &[Role::Res]), None),
        Kind::ResetReadback => ([&commands[..], &read, &[Role::Res]].concat(), None),
        Kind::Identity | Kind::RamReadback => (with(&commands, &read), None),
        Kind::ClearBeforeOn
        | Kind::PumpMatchesSupply
        | Kind::CommandValid
        | Kind::CommandPanel
        | Kind::Screen
        | Kind::ScreenDark => (commands, None),
        Kind::Sequence => (
            rule.triggers
                .iter()
                .flat_map(|(from, to)| [from, to])
                .flat_map(|trigger| trigger.roles(&commands, panel))
                .collect(),
            None,
        ),
    };
    let analog = analog.filter(|role| !has(*role, true)).map(|role| Need::AnalogChannel(role.name().into()));
    analog.or(any.into_iter().find(|role| !has(*role, false)).map(|role| Need::Channel(role.name().into())))
}

pub(crate) fn missing_rate(module: &Module, rule: &Rule, bus: Bus, channels: &[Offer]) -> Option<Need> {
    let (roles, analog): (&[Role], bool) = match rule.info.kind {
        Kind::Timing(_) | Kind::Spike => (&essential(bus), false),
        Kind::Slope(_) => (bus.roles(), true),
        Kind::ResetPulse => (&[Role::Res], false),
        _ => return None,
    };
    // Times are taken from a line's logic channel where it has one.
    let rate_of = |role: &Role| {
        let offers = channels.iter().filter(|offer| offer.0 == *role && (offer.1 || !analog));
        offers.min_by_key(|offer| offer.1).map(|offer| offer.2.0)
    };
    let limit = rule.bounds(&Conditions { vdd: module.any_vdd(), ..Conditions::default() }).loose;
    let time = if analog { limit.max.or(limit.min) } else { limit.min.or(limit.max) }?;
    let needed = match rule.info.kind {
        // One sample in the filter's width shows every pulse that gets through it.
        Kind::Spike => round_rate(1.0 / time),
        _ => round_rate(2.0 / (HEADROOM * if time > 0.0 { time } else { SHORTEST })),
    };
    roles.iter().filter_map(rate_of).any(|rate| rate < needed).then_some(Need::SampleRate(needed))
}

/// Up to two significant digits.
pub(crate) fn round_rate(rate: f64) -> f64 {
    let step = 10f64.powf(rate.log10().floor() - 1.0);
    (rate / step - 1e-9).ceil() * step
}
