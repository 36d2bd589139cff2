//! The virtual bench, and its parts as the rig sees them.

use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use guardband_decode::Role;
use guardband_rig::{Bench, Clock, DebugPort, Fault, Instrument, Rail, Setup, Supply};
use guardband_trace::{Amperes, Time, Volts};
use probe_rs::probe::Probe;

use crate::chip::Chip;
use crate::circuit::{Circuit, Message};
use crate::faults::Faults;
use crate::fixture::Fixture;
use crate::instruments::{Kind, Slices, VirtualInstrument};
use crate::module::Module;
use crate::probe::VirtualProbe;
use crate::servers::Served;
use crate::{Description, RigFault, Switching};

/// A handle on one bench. Its time passes only in [`Clock::wait`] and while flashing, so runs repeat exactly.
#[derive(Clone)]
pub struct VirtualBench(Arc<Shared>);

struct Shared {
    description: Description,
    chip: Mutex<Chip>,
    served: Served,
}

impl VirtualBench {
    /// A bench with a blank chip and every supply off. The error names the setting that cannot be used.
    pub fn new(description: Description) -> Result<VirtualBench, Fault> {
        VirtualBench::with_fixture(description, &Fixture::default())
    }

    pub(crate) fn with_fixture(description: Description, fixture: &Fixture) -> Result<VirtualBench, Fault> {
        let module = description.settings.validate().and_then(|()| Module::new(&description));
        let module = module.map_err(|why| Fault::refused(why, "correct the virtual bench's settings"))?;
        let chip = Chip::new(Circuit::new(&description, fixture, module), Faults::new(&description.settings));
        Ok(VirtualBench(Arc::new(Shared { description, chip: Mutex::new(chip), served: Served::default() })))
    }

    /// All its parts, ready for a job. A rail with an enable pin on the board goes through a load switch.
    pub fn bench(&self) -> Bench {
        let (board, settings) = (&self.description().board, &self.description().settings);
        let mut bench = Bench::new("virtual", self.clock(), &board.chip, self.port());
        (bench.simulated, bench.board) = (true, Some(board.clone()));
        let slowest = [&settings.vdd, &settings.vcc, &settings.vbat].map(|rail| rail.discharge).into_iter().max();
        bench.discharge = slowest.unwrap_or_default() * 12;
        let optional =
            [settings.recorder.enabled.then(|| self.recorder()), settings.scope.enabled.then(|| self.scope())];
        for (setup, instrument) in [self.analyzer()].into_iter().chain(optional.into_iter().flatten()) {
            bench.add_instrument(setup, instrument);
        }
        for role in self.description().fed_rails() {
            bench.add_rail(match board.pin(role) {
                Some(_) => Rail::load_switch(role).fed_by(self.supply(role)),
                None => Rail::direct(role, self.supply(role)),
            });
        }
        bench
    }

    pub fn description(&self) -> &Description {
        &self.0.description
    }

    pub fn clock(&self) -> Arc<dyn Clock> {
        Arc::new(self.clone())
    }

    pub fn port(&self) -> Box<dyn DebugPort> {
        Box::new(self.clone())
    }

    pub fn analyzer(&self) -> (Setup, Box<dyn Instrument>) {
        self.instrument(Kind::Analyzer)
    }

    pub fn recorder(&self) -> (Setup, Box<dyn Instrument>) {
        self.instrument(Kind::Recorder)
    }

    pub fn scope(&self) -> (Setup, Box<dyn Instrument>) {
        self.instrument(Kind::Scope)
    }

    /// The source of a rail, ahead of its load switch.
    pub fn supply(&self, rail: Role) -> Box<dyn Supply> {
        Box::new(VirtualSupply { bench: self.clone(), rail })
    }

    /// Whether this rail's source reaches the module.
    pub fn rail_is_on(&self, rail: Role) -> bool {
        self.chip().circuit().rail(rail).is_some_and(|rail| rail.on)
    }

    pub fn switchings(&self) -> Vec<Switching> {
        self.chip().circuit().switchings.clone()
    }

    fn instrument(&self, kind: Kind) -> (Setup, Box<dyn Instrument>) {
        let setup = kind.setup(self.description());
        (setup.clone(), Box::new(VirtualInstrument { bench: self.clone(), kind, setup }))
    }

    pub(crate) fn chip(&self) -> MutexGuard<'_, Chip> {
        self.0.chip.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn served(&self) -> &Served {
        &self.0.served
    }

    /// The time now, a way to stop the reader, and all that happens from now on.
    pub(crate) fn listen(&self) -> (Time, Sender<Message>, Slices) {
        let mut chip = self.chip();
        let now = chip.now();
        chip.circuit().publish(now);
        let (sender, receiver) = chip.circuit().listen();
        (now, sender, Slices::new(receiver))
    }
}

impl Clock for VirtualBench {
    fn now(&self) -> Time {
        self.chip().now()
    }

    fn wait(&self, span: Time) {
        // A command that a client has sent takes effect at this instant, however the host schedules the servers.
        self.served().catch_up();
        self.chip().wait(span);
    }

    fn fault(&self) -> Option<Fault> {
        let remedy = "find that address with addr2line; build for thumbv7m-none-eabi and keep to what the virtual \
                      bench emulates, or run this firmware on a real rig";
        self.chip().failure().map(|why| Fault::refused(format!("the firmware cannot go on: {why}"), remedy))
    }
}

impl DebugPort for VirtualBench {
    fn open(&mut self) -> Result<Probe, Fault> {
        Ok(Probe::new(VirtualProbe::new(self.clone())))
    }
}

struct VirtualSupply {
    bench: VirtualBench,
    rail: Role,
}

impl Supply for VirtualSupply {
    fn set(&mut self, volts: Volts, _limit: Amperes) -> Result<(), Fault> {
        let mut chip = self.bench.chip();
        if chip.strikes(RigFault::SupplyNotAnswering) {
            return Err(Fault::new(
                format!("the {} supply does not answer", self.rail.pin()),
                "check its cable and power",
            ));
        }
        chip.circuit().adjust(self.rail, |rail| rail.set = volts.0);
        Ok(())
    }

    fn switch(&mut self, on: bool) -> Result<(), Fault> {
        self.bench.chip().circuit().adjust(self.rail, |rail| rail.output = on);
        Ok(())
    }

    fn measure(&mut self) -> Result<Option<Volts>, Fault> {
        Ok(self.bench.chip().circuit().rail(self.rail).map(|rail| Volts(rail.at_source())))
    }
}
