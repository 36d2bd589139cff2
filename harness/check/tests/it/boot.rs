//! A module's life cycle as its datasheet prescribes it, with ways to depart from it.

use std::collections::BTreeMap;
use std::rc::Rc;

use guardband_check::results::CaseResult;
use guardband_check::spec;
use guardband_decode::{Bus, Role, Supply};

use crate::support::*;
use crate::traffic::Host;

type Action = Rc<dyn Fn(&mut Host)>;

/// A power-up, a time with every pixel lit, a sleep and a power-down.
pub struct Boot {
    pub module: spec::Module,
    supply: Supply,
    bus: Bus,
    /// What else the host does, and the step after which it does it.
    actions: Vec<(&'static str, Action)>,
    values: BTreeMap<&'static str, f64>,
    /// Steps to leave out.
    without: Vec<&'static str>,
}

impl Boot {
    pub fn new(module: &str, supply: Supply) -> Boot {
        let module = load(module);
        let bus = if module.buses.contains(&Bus::Spi) { Bus::Spi } else { Bus::I2c };
        Boot { module, supply, bus, actions: Vec::new(), values: BTreeMap::new(), without: Vec::new() }
    }

    pub fn on(mut self, bus: Bus) -> Boot {
        self.bus = bus;
        self
    }

    /// Adds traffic after the step `power`, `reset`, `set-up` or `display-on`.
    pub fn after(mut self, step: &'static str, action: impl Fn(&mut Host) + 'static) -> Boot {
        self.actions.push((step, Rc::new(action)));
        self
    }

    /// Records rails and currents as analog.
    pub fn analog(self) -> Boot {
        self.with("vdd.range", 2.8)
    }

    /// Makes the quantity that a rule measures take this value.
    pub fn with(mut self, id: &'static str, value: f64) -> Boot {
        self.values.insert(id, value);
        self
    }

    pub fn without(mut self, step: &'static str) -> Boot {
        self.without.push(step);
        self
    }

    pub fn bus(&self) -> Bus {
        self.bus
    }

    fn act(&self, done: &str, host: &mut Host) {
        self.actions.iter().filter(|(step, _)| *step == done).for_each(|(_, action)| action(host));
    }

    /// The voltage at which the sheet states its currents, or else the typical one.
    fn usual_volts(&self, rail: Role) -> f64 {
        match (rail, self.supply, self.module.id.as_str()) {
            (Role::Vdd, ..) => 2.8,
            (Role::Vcc, Supply::External, UN | MT) => 7.25,
            _ => self.module.typical(&format!("{rail}.range"), Some(self.supply)).unwrap_or(0.0),
        }
    }

    pub fn signals(&self) -> Signals {
        let value = |id: &str, usual: f64| self.values.get(id).copied().unwrap_or(usual);
        let does = |step: &str| !self.without.contains(&step);
        let (display, pumps) = (self.module.display.as_ref().unwrap(), self.supply == Supply::Pump);
        let volts = |rail: Role| value(&format!("{rail}.range"), self.usual_volts(rail));
        let panel = if pumps { Role::Vbat } else { Role::Vcc };
        // Rails are logic, whose edges are exact, unless a level is what is tested.
        let analog = self.values.keys().any(|id| !id.starts_with("power") && !id.starts_with("reset"));
        let put = |host: &mut Host, role: Role, level: f64| {
            host.signals.put(role, host.signals.now, if analog { level } else { level.min(1.0) })
        };
        let draw = |host: &mut Host, state: &str| {
            for current in Role::CURRENTS.into_iter().filter(|_| analog) {
                let usual = if state == "operating" && current != Role::Idd { 2e-3 } else { 1e-6 };
                put(host, current, value(&format!("{current}.{state}"), usual));
            }
        };
        let mut host = Host::new(self.bus()).with("cycle", if self.bus() == Bus::I2c { 3000.0 } else { 600.0 });
        host.signals.steps.values_mut().for_each(|steps| steps[0].1 = 0.0);
        host.signals.now = 0.0;
        [Role::Vdd, Role::Vcc, Role::Vbat]
            .into_iter()
            .filter(|rail| *rail != Role::Vbat || pumps)
            .for_each(|rail| put(&mut host, rail, 0.0));
        draw(host.line(Role::Res, false), "off");
        put(host.wait(3.0 * MS), Role::Vdd, volts(Role::Vdd));
        if analog {
            put(&mut host, Role::Vcc, volts(Role::Vdd) - 0.6);
        }
        let idle_high = [Role::Scl, Role::Sda, Role::Cs, Role::Wr, Role::Rd];
        for line in self.bus.roles().iter().filter(|line| idle_high.contains(line)).chain([&Role::Res]) {
            host.line(*line, true);
        }
        self.act("power", host.wait(5.0 * MS));
        if does("reset") {
            // The SPI routine's first clock comes three phases after it is called.
            let lead = if host.bus == Bus::Spi { 2.0 * host.phase + 300.0 } else { 0.0 };
            let quiet = value("reset.quiet", 100.0 * US);
            host.line(Role::Res, false).wait(value("reset.pulse", 50.0 * US)).line(Role::Res, true).wait(quiet - lead);
        }
        self.act("reset", &mut host);
        host.commands(&[if does("display-off") { 0xAE } else { 0xE3 }]);
        if does("set-up") {
            host.commands(&display.setup.commands.0).commands(&display.setup.external.0);
        }
        self.act("set-up", &mut host);
        for page in (0..display.glass.height.div_ceil(8)).filter(|_| does("clear")) {
            let first = display.glass.first_column;
            host.commands(&[0xB0 + page, first & 15, 0x10 + (first >> 4)]).data(&vec![0; display.glass.width.into()]);
        }
        if pumps && does("pump") {
            host.commands(&display.setup.pump.0);
        }
        let powered = host.wait(MS).signals.now;
        if does("panel power") {
            put(&mut host, panel, volts(panel));
        }
        // Where the command's last clock falls, from one that is sent and thrown away.
        let latch = |host: &Host| {
            let clocks = host.clone().commands(&[0xAF]).signals.edges(host.bus.roles()[0], true);
            clocks[clocks.len() - if host.bus == Bus::I2c { 2 } else { 1 }] - host.signals.now
        };
        host.signals.now = powered + value("power.up-delay", 105.0 * MS) - latch(&host);
        draw(host.commands(&[if does("display-on") { 0xAF } else { 0xE3 }]).commands(&[0xA5]), "operating");
        if pumps && ["pump", "panel power", "display-on"].into_iter().all(does) {
            put(&mut host, Role::Vcc, volts(Role::Vcc));
        }
        self.act("display-on", host.wait(20.0 * MS));
        if does("display-off at the end") {
            draw(host.commands(&[0xAE]).commands(&display.setup.external.0), "sleep");
        }
        if pumps {
            put(&mut host, Role::Vcc, 0.0);
        }
        put(host.wait(15.0 * MS), panel, 0.0);
        put(host.wait(value("power.down-delay", 105.0 * MS)), Role::Vdd, 0.0);
        if does("release") {
            host.bus.roles().iter().chain([&Role::Res]).for_each(|line| _ = host.line(*line, false));
        }
        for rail in Role::RAILS {
            if let Some(peak) = self.values.get(format!("{rail}.abs-max").as_str()) {
                // One sample, while the rail is on.
                let at = ((powered + 110.0 * MS) / (100.0 * US)).round() * 100.0 * US;
                host.signals.put(rail, at - 50.0 * US, *peak);
                host.signals.put(rail, at + 50.0 * US, volts(rail));
            }
        }
        let mut signals = host.wait(30.0 * MS).done();
        for role in Role::RAILS.into_iter().chain(Role::CURRENTS).filter(|_| analog) {
            signals.analog.insert(role, (Shape::to(1.0, 10.0 * US), 1e4));
        }
        signals
    }

    pub fn check(&self) -> CaseResult {
        self.signals().check_against(&self.module, self.bus, 1e8, &exactly_timed(2.8))
    }
}
