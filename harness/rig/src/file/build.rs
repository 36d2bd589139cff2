//! Makes a bench of a rig file. Nothing is opened until a job needs it.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use guardband_decode::Role;
use guardband_trace::{Amperes, Time, Volts};
use probe_rs::probe::WireProtocol;

use super::libsigrok::Libsigrok;
use super::{InstrumentEntry, Protocol, RailEntry, RigFile, SupplyEntry, Switch, VIRTUAL};
use crate::hardware::command::{CommandInstrument, CommandSwitch};
use crate::hardware::probe::UsbProbe;
use crate::hardware::probe_speed::AtSpeed;
use crate::hardware::process::CommandLine;
use crate::parts::host_time;
use crate::{
    Bench, Cancel, Clock, DebugPort, Fault, Instrument, Lock, Rail, Setup, Signal, Supply, SyncInput, Timebase,
    WallClock, Wire,
};

/// The virtual bench, for the parts of a rig file that name it.
pub trait Simulation {
    fn clock(&self) -> Arc<dyn Clock>;

    fn port(&self) -> Box<dyn DebugPort>;

    fn instrument(&self, setup: &Setup) -> Result<Box<dyn Instrument>, Fault>;

    fn supply(&self, rail: Role) -> Box<dyn Supply>;

    /// Serves these wires as a BeagleLogic on loopback, and gives the `conn` for it.
    fn serve_analyzer(&self, setup: &Setup) -> Result<String, Fault>;

    /// Serves these wires as a Rigol DS1104Z on loopback, and gives the `conn` for it.
    fn serve_scope(&self, setup: &Setup) -> Result<String, Fault>;

    /// Serves these outputs and their rails as an SCPI supply on loopback, and gives the `conn` for it.
    fn serve_supply(&self, outputs: &[(String, Role)]) -> Result<String, Fault>;
}

impl InstrumentEntry {
    pub(super) fn is_meter(&self) -> bool {
        self.meter || self.supply.is_some()
    }

    pub(super) fn wires(&self) -> Vec<Wire> {
        let all_analog = self.is_meter() || self.is_ds1000z();
        self.channels.iter().map(|(role, channel)| channel.0.wire(*role, all_analog, self.threshold)).collect()
    }

    pub(super) fn sync_input(&self) -> Option<SyncInput> {
        let details = &self.sync.as_ref()?.0;
        let analog = details.analog || details.range.is_some() || self.is_ds1000z();
        Some(SyncInput { channel: details.channel.clone(), analog })
    }

    /// The signal that starts its record: that of `trigger`, or the one on a libsigrok scope's trigger source.
    fn trigger_signal(&self) -> Option<Signal> {
        if let Some(trigger) = self.trigger {
            return Some(trigger.on);
        }
        let source = self.options.get("triggersource")?;
        let channel = match self.align? {
            Signal::Role(role) => self.channels.get(&role),
            Signal::Sync => self.sync.as_ref(),
        };
        self.align.filter(|_| channel.is_some_and(|channel| channel.0.channel == *source))
    }

    /// The signal by which it is placed in time, unless it is the first instrument.
    pub(super) fn alignment(&self) -> Option<Signal> {
        self.align.or(self.trigger.map(|trigger| trigger.on))
    }

    /// `place` counts the rig's instruments from 0.
    fn setup(&self, place: usize, name: &str) -> Setup {
        let period = Time::from_seconds(1.0 / self.rate.0);
        let timebase = match self.alignment().filter(|_| place > 0) {
            Some(signal) => Timebase::Signal(signal),
            // A reading is taken up to a period late, and a multimeter's may be a period old.
            None if self.is_meter() => Timebase::Host(period),
            None => Timebase::Shared,
        };
        let mut wires = self.wires();
        let mut sync = self.sync_input();
        if self.driver.as_deref() == Some(VIRTUAL) {
            // It names its channels by role, and reads true values.
            for wire in &mut wires {
                let is_unscaled = wire.scale == 1.0 && wire.offset == 0.0 && wire.shunt.is_none();
                let range = wire.range.filter(|_| is_unscaled);
                let channel = wire.role.name().into();
                *wire = Wire { channel, scale: 1.0, offset: 0.0, invert: false, shunt: None, range, ..*wire };
            }
            sync.iter_mut().for_each(|input| input.channel = Signal::Sync.name().into());
        }
        if self.is_ds1000z() {
            // Its converter reaches beyond the range on its screen, and its driver marks what is really clipped.
            wires.iter_mut().for_each(|wire| wire.range = None);
        }
        let trigger = self.trigger_signal();
        Setup { timebase, window: self.window, trigger, sync, ..Setup::new(name, self.rate, wires) }
    }
}

impl RigFile {
    pub fn setups(&self) -> Vec<Setup> {
        self.instruments.iter().enumerate().map(|(place, (name, entry))| entry.setup(place, name)).collect()
    }

    /// Takes the rig's lock. `waiting` is told who holds it, if anyone does.
    pub fn lock(&self, cancel: &Cancel, waiting: impl FnOnce(&str)) -> Result<Lock, Fault> {
        Lock::take(&self.lock_path(), self.lock.wait.map_or(Duration::from_secs(600), host_time), cancel, waiting)
    }

    pub fn lock_path(&self) -> PathBuf {
        self.lock.file.as_ref().map_or_else(|| Lock::default_path(&self.name), |file| self.folder().join(file))
    }

    pub fn board(&self) -> Option<&guardband_targets::Board> {
        self.pins.as_ref()
    }

    /// The rails that the rig switches.
    pub fn rails(&self) -> Vec<Role> {
        self.rails.keys().copied().collect()
    }

    pub fn has_load_switch(&self, rail: Role) -> bool {
        self.rails.get(&rail).is_some_and(|rail| rail.switch == Switch::Board)
    }

    pub(super) fn patience(&self) -> Duration {
        self.patience.map_or(Duration::from_secs(10), host_time)
    }

    /// `simulation` must be given exactly where the file has a `virtual` section.
    pub fn bench(&self, simulation: Option<&dyn Simulation>) -> Result<Bench, Fault> {
        assert_eq!(simulation.is_some(), self.simulation.is_some(), "a rig is virtual only if its file says so");
        let clock = simulation.map_or_else(|| Arc::new(WallClock::default()), Simulation::clock);
        let port = simulation.map_or_else(|| Box::new(self.usb_probe()), Simulation::port);
        let port = Box::new(AtSpeed { port, speed: self.probe.speed });
        let chip = self.chip.clone().or(self.board().map(|board| board.chip.clone())).unwrap_or_default();
        let mut bench = Bench::new(&self.name, clock.clone(), chip, port);
        bench.simulated = simulation.is_some();
        bench.board = self.pins.clone();
        bench.bus_level = self.bus_level.and_then(|level| level.0);
        bench.connect_under_reset = self.probe.connect_under_reset;
        bench.allow_erase_all = self.probe.allow_erase_all;
        bench.retries = self.retries.unwrap_or(1);
        bench.patience = self.patience();
        bench.discharge = self.discharge.unwrap_or(Time::ms(1000));

        let mut libsigrok = Libsigrok::new(self, simulation, clock.clone());
        for (entry, setup) in self.instruments.values().zip(self.setups()) {
            let instrument: Box<dyn Instrument> = match (&entry.command, simulation) {
                (Some(command), _) => Box::new(CommandInstrument {
                    setup: setup.clone(),
                    command: self.command_line(&command.run),
                    output: command.output.clone().unwrap_or_else(|| "capture.sr".into()),
                    ready: command.ready.clone(),
                    stop: command.stop,
                    conn: connection(&entry.conn, simulation, |simulation| simulation.serve_analyzer(&setup))?,
                    usb: entry.usb(),
                    clock: clock.clone(),
                    patience: self.patience(),
                    request: None,
                }),
                (None, Some(simulation)) if entry.driver.as_deref() == Some(VIRTUAL) => {
                    simulation.instrument(&setup)?
                }
                (None, _) if entry.is_ds1000z() => {
                    let conn = connection(&entry.conn, simulation, |simulation| simulation.serve_scope(&setup))?;
                    Box::new(entry.ds1000z(&setup, &conn.unwrap_or_default(), self.patience()))
                }
                (None, _) => libsigrok.instrument(entry, &setup)?,
            };
            bench.add_instrument(setup, instrument);
        }
        for (&role, entry) in &self.rails {
            let supply: Option<Box<dyn Supply>> = match (&entry.supply, simulation) {
                (Some(name), Some(simulation)) if self.supplies[name].driver == VIRTUAL => {
                    Some(simulation.supply(role))
                }
                (Some(name), _) => Some(libsigrok.output(name, entry.output.clone())?),
                (None, _) => self.command_switch(entry),
            };
            let supply = match simulation.filter(|_| !entry.supply.iter().any(|name| self.supplies[name].is_virtual()))
            {
                Some(simulation) => Mirrored::of(supply, simulation.supply(role), entry)?,
                None => supply,
            };
            let rail = supply.into_iter().fold(Rail::load_switch(role), Rail::fed_by);
            let load_switch = entry.switch == Switch::Board;
            bench.add_rail(Rail { load_switch, fixed: entry.volts, current_limit: entry.current_limit, ..rail });
        }
        Ok(bench)
    }

    fn usb_probe(&self) -> UsbProbe {
        let protocol = self.probe.protocol.map(|protocol| match protocol {
            Protocol::Swd => WireProtocol::Swd,
            Protocol::Jtag => WireProtocol::Jtag,
        });
        UsbProbe {
            id: self.probe.usb,
            serial: self.probe.serial.clone(),
            protocol,
            patience: self.patience(),
            last: None,
        }
    }

    fn command_line(&self, words: &[String]) -> CommandLine {
        CommandLine { words: words.to_vec(), folder: self.folder() }
    }

    fn command_switch(&self, rail: &RailEntry) -> Option<Box<dyn Supply>> {
        let (on, off) = (self.command_line(rail.on.as_ref()?), self.command_line(rail.off.as_ref()?));
        Some(Box::new(CommandSwitch { on, off, patience: self.patience(), setting: Default::default() }))
    }
}

/// The connection string for a part. Where its `conn` is `virtual`, `serve` starts the server that it leads to.
pub(super) fn connection(
    conn: &Option<String>,
    simulation: Option<&dyn Simulation>,
    serve: impl FnOnce(&dyn Simulation) -> Result<String, Fault>,
) -> Result<Option<String>, Fault> {
    match simulation {
        Some(simulation) if conn.as_deref() == Some(VIRTUAL) => serve(simulation).map(Some),
        _ => Ok(conn.clone()),
    }
}

impl SupplyEntry {
    fn is_virtual(&self) -> bool {
        self.driver == VIRTUAL || self.conn.as_deref() == Some(VIRTUAL)
    }
}

/// A real switch in a rehearsal. The virtual module's rail follows it.
struct Mirrored {
    real: Box<dyn Supply>,
    model: Box<dyn Supply>,
}

impl Mirrored {
    /// Where there is no real switch, the model's source is always on, as a battery is.
    fn of(
        real: Option<Box<dyn Supply>>,
        mut model: Box<dyn Supply>,
        rail: &RailEntry,
    ) -> Result<Option<Box<dyn Supply>>, Fault> {
        match real {
            Some(real) => Ok(Some(Box::new(Mirrored { real, model }))),
            None => {
                model.set(rail.volts.unwrap_or_default(), Amperes(1.0)).and_then(|()| model.switch(true)).map(|()| None)
            }
        }
    }
}

impl Supply for Mirrored {
    fn set(&mut self, volts: Volts, limit: Amperes) -> Result<(), Fault> {
        self.real.set(volts, limit).and_then(|()| self.model.set(volts, limit))
    }

    fn switch(&mut self, on: bool) -> Result<(), Fault> {
        self.real.switch(on).and_then(|()| self.model.switch(on))
    }

    fn measure(&mut self) -> Result<Option<Volts>, Fault> {
        self.real.measure()
    }
}
