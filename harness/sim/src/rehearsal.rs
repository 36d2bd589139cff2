//! The virtual bench as the parts that a rig file names.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::Write;
use std::sync::{Arc, Mutex, PoisonError};

use guardband_decode::Role;
use guardband_rig::{
    Bench, Clock, DebugPort, Fault, Instrument, RigFile, Setup, Simulation, Supply, VirtualLeads, WallClock,
};
use guardband_trace::{Time, yaml};

use crate::fixture::{Fixture, Net};
use crate::instruments::{Kind, VirtualInstrument};
use crate::{Description, RigFault, Server, VirtualBench};

/// A BeagleLogic's inputs, as libsigrok names them.
const BEAGLELOGIC: [&str; 14] = [
    "P8_45", "P8_46", "P8_43", "P8_44", "P8_41", "P8_42", "P8_39", "P8_40", "P8_27", "P8_29", "P8_28", "P8_30",
    "P8_21", "P8_20",
];

const DS1000Z: [&str; 4] = ["CH1", "CH2", "CH3", "CH4"];

/// A bench made from a rig file that has a `virtual` section.
pub struct Rehearsal {
    pub bench: Bench,
    pub world: VirtualBench,
    parts: Parts,
}

impl Rehearsal {
    /// The file's board, instruments, rails and fault replace those of `description`.
    pub fn new(rig: &RigFile, mut description: Description) -> Result<Rehearsal, Fault> {
        let entry = rig.simulation.clone().unwrap_or_default();
        if let Some(name) = &entry.fault {
            let fault = yaml::parse::<RigFault>("", name)
                .map_err(|why| Fault::refused(format!("`virtual.fault`: {}", why.cause), why.next))?;
            (description.settings.rig_fault, description.settings.rig_fault_times) = (Some(fault), entry.fault_times);
        }
        description.board = rig.board().unwrap_or(&description.board).clone();
        description.board.pins.retain(|role, _| !role.is_rail() || rig.has_load_switch(*role));
        let world = VirtualBench::with_fixture(description, &Fixture::new(&entry))?;
        world.fit_chip(entry.chip);
        let open = |path| {
            let path = rig.folder().join(path);
            let file = File::options().append(true).create(true).open(&path);
            file.map_err(|why| {
                Fault::refused(format!("cannot write {}: {why}", path.display()), "correct `virtual.log`")
            })
        };
        let log = entry.log.map(open).transpose()?.map(|file| Mutex::new((file, 0)));
        let clock = Arc::new(Watched { world: world.clone(), real_time: entry.real_time, log });
        let parts = Parts { clock, instruments: entry.instruments.into_iter().collect(), servers: RefCell::default() };
        Ok(Rehearsal { bench: rig.bench(Some(&parts))?, world, parts })
    }
}

impl Drop for Rehearsal {
    fn drop(&mut self) {
        self.parts.clock.write_log();
    }
}

struct Parts {
    clock: Arc<Watched>,
    /// How served instruments are really wired, by name.
    instruments: BTreeMap<String, VirtualLeads>,
    servers: RefCell<Vec<Server>>,
}

impl Parts {
    /// What each of an instrument's inputs is connected to.
    fn inputs<const N: usize>(&self, setup: &Setup, names: [&str; N]) -> Result<[Net; N], Fault> {
        let description = self.clock.world.description();
        let Some(truth) = self.instruments.get(&setup.name) else {
            let as_stated = |name: &str| {
                let signals = setup.signals().filter(|signal| setup.channel_of(*signal) == Some(name));
                // Of a channel's roles, the one on the bus in use counts.
                signals.map(|signal| Net::of_signal(signal, description)).min_by_key(|net| !matches!(net, Net::Line(_)))
            };
            return Ok(names.map(|name| as_stated(name).unwrap_or(Net::Open)));
        };
        if let Some(unknown) = truth.leads.keys().find(|input| !names.contains(&input.as_str())) {
            return Err(Fault::refused(
                format!("`virtual.instruments.{}.leads`: it has no input `{unknown}`", setup.name),
                format!("use one of {}", names.join(", ")),
            ));
        }
        Ok(names.map(|name| truth.leads.get(name).map_or(Net::Open, |lead| Net::of_lead(*lead, description))))
    }

    fn keep(&self, server: std::io::Result<Server>) -> Result<String, Fault> {
        let server = server
            .map_err(|why| Fault::new(format!("cannot listen on loopback: {why}"), "bring the interface `lo` up"))?;
        let conn = format!("tcp-raw/127.0.0.1/{}", server.port());
        self.servers.borrow_mut().push(server);
        Ok(conn)
    }
}

impl Simulation for Parts {
    fn clock(&self) -> Arc<dyn Clock> {
        self.clock.clone()
    }

    fn port(&self) -> Box<dyn DebugPort> {
        self.clock.world.on_board_probe(self.clock.clone())
    }

    fn instrument(&self, setup: &Setup) -> Result<Box<dyn Instrument>, Fault> {
        let (bench, mut setup) = (self.clock.world.clone(), setup.clone());
        let analog = setup.wires.iter().filter(|wire| wire.analog).count();
        let samples = setup.rate.unwrap_or_default().0 * setup.window.map_or(1.0, Time::seconds);
        let kind = match setup.window {
            None if analog == 0 && samples <= 1e10 => Kind::Analyzer,
            None if analog == setup.wires.len() && samples <= 1e7 => Kind::Recorder,
            Some(_) if analog == setup.wires.len() && samples <= 1e7 => Kind::Scope,
            _ => {
                let remedy = "make it all logic at up to 10 GHz, or all analog with up to ten million samples a second or a window";
                return Err(Fault::refused(
                    format!("the virtual bench has no instrument like `{}`", setup.name),
                    remedy,
                ));
            }
        };
        let settings = &bench.description().settings;
        for wire in setup.wires.iter_mut().filter(|wire| wire.analog) {
            wire.accuracy.get_or_insert(match kind {
                Kind::Scope => settings.scope.noise.0,
                _ if wire.role.is_current() => settings.recorder.current_noise.0,
                _ => settings.recorder.noise.0,
            });
        }
        Ok(Box::new(VirtualInstrument { bench, kind, setup }))
    }

    fn supply(&self, rail: Role) -> Box<dyn Supply> {
        self.clock.world.supply(rail)
    }

    fn serve_analyzer(&self, setup: &Setup) -> Result<String, Fault> {
        let true_rate = self.instruments.get(&setup.name).and_then(|truth| truth.rate);
        let speed = true_rate.zip(setup.rate).map_or(1.0, |(real, stated)| real.0 / stated.0);
        self.keep(self.clock.world.serve_analyzer(self.inputs(setup, BEAGLELOGIC)?.into(), speed))
    }

    fn serve_scope(&self, setup: &Setup) -> Result<String, Fault> {
        self.keep(self.clock.world.serve_scope(self.inputs(setup, DS1000Z)?))
    }

    fn serve_supply(&self, outputs: &[(String, Role)]) -> Result<String, Fault> {
        let mut rails = Role::RAILS;
        for (output, rail) in outputs {
            let unknown = || Fault::refused(format!("the virtual supply has no output `{output}`"), "use 1, 2 or 3");
            let wanted = ["1", "2", "3"].iter().position(|name| name == output).ok_or_else(unknown)?;
            let now = rails.iter().position(|other| other == rail).expect("a rig file's rails have been validated");
            rails.swap(now, wanted);
        }
        self.keep(self.clock.world.serve_supply(rails))
    }
}

/// The bench's clock, held back and logged as the rig file asks.
struct Watched {
    world: VirtualBench,
    real_time: bool,
    /// With the number of switchings written so far.
    log: Option<Mutex<(File, usize)>>,
}

impl Watched {
    fn write_log(&self) {
        let Some(log) = &self.log else { return };
        let (file, written) = &mut *log.lock().unwrap_or_else(PoisonError::into_inner);
        for switching in self.world.switchings().into_iter().skip(*written) {
            let line = format!(
                "{:.6} {} {}\n",
                switching.at.seconds(),
                switching.rail,
                if switching.on { "on" } else { "off" }
            );
            // The log is an aid, and a full disk shows in the captures.
            let _ = file.write_all(line.as_bytes());
            *written += 1;
        }
    }
}

impl Clock for Watched {
    fn now(&self) -> Time {
        self.world.now()
    }

    fn wait(&self, span: Time) {
        let host = WallClock::default();
        self.world.wait(span);
        self.write_log();
        if self.real_time {
            host.wait(span - host.now());
        }
    }

    fn fault(&self) -> Option<Fault> {
        self.world.fault()
    }
}
