//! The emulated nRF52840: a core, its memory, and the peripherals that firmware for a display needs.

mod cpu;
mod debug;
mod exception;
mod fault;
mod gpio;
mod instruction;
mod memory;
mod mended;
mod nvic;
mod protection;
mod reset;
mod serial;
mod system;
mod systick;
mod timer;
mod watchdog;

use armagnac::registers::CoreRegisters;
use guardband_decode::Role;
use guardband_targets::CORE_HZ;
use guardband_trace::Time;

use self::debug::{Debug, VC_HARDERR};
pub(crate) use self::protection::Silicon;
use self::system::System;
use self::watchdog::CoreActivity;
use crate::RigFault;
use crate::circuit::Circuit;
use crate::faults::Faults;

const CYCLE: Time = Time(1_000_000_000_000 / CORE_HZ);
/// Instruments get their samples at least this often: 2 ms.
const SLICE: u64 = CORE_HZ as u64 / 500;
const HANG_DELAY: Time = Time::ms(5);

/// The chip, and through its pins everything else on the bench.
pub(crate) struct Chip {
    /// Absent only while the core borrows it.
    system: Option<Box<System>>,
    core: Core,
    debug: Debug,
    /// How many of the circuit's switchings have been looked at.
    switchings_seen: usize,
    hangs_at: Time,
    /// A probe has powered the debug port up.
    pub in_debug_interface_mode: bool,
}

struct Core {
    registers: CoreRegisters,
    state: State,
}

#[derive(Clone, Debug, PartialEq)]
enum State {
    Running,
    /// In WFI or WFE.
    Asleep,
    /// It met a BKPT instruction.
    AtBreakpoint,
    /// It asked for a system reset.
    Resetting,
    /// It has faulted, and is at the first instruction of the handler.
    EnteringHardFault,
    /// It faulted where it could not take a HardFault.
    LockedUp,
    /// It cannot go on, for this reason.
    Failed(String),
}

impl Chip {
    pub fn new(circuit: Circuit, faults: Faults) -> Chip {
        let mut chip = Chip {
            system: Some(Box::new(System::new(circuit, faults))),
            core: Core { registers: CoreRegisters::new(), state: State::Running },
            debug: Debug::default(),
            switchings_seen: 0,
            hangs_at: Time::NEVER,
            in_debug_interface_mode: false,
        };
        chip.reset();
        chip
    }

    fn system(&mut self) -> &mut System {
        self.system.as_mut().expect("the core always gives the system back")
    }

    pub fn now(&mut self) -> Time {
        self.system().now()
    }

    pub fn circuit(&mut self) -> &mut Circuit {
        &mut self.system().circuit
    }

    pub fn strikes(&mut self, fault: RigFault) -> bool {
        self.system().faults.strikes(fault)
    }

    /// Why the firmware cannot go on, if it cannot.
    pub fn failure(&mut self) -> Option<String> {
        // A chip with nothing in it locks up too, but that is no firmware's doing.
        let programmed = self.system().memory.programmed;
        match &self.core.state {
            State::Failed(why) if programmed && !self.debug.halted => Some(why.clone()),
            _ => None,
        }
    }

    /// Whether the probe has been made to fail since this was last asked.
    pub fn take_probe_loss(&mut self) -> bool {
        std::mem::take(&mut self.system().probe_lost)
    }

    /// The pins that the chip drives, as a mask in which P1.00 is bit 32.
    pub fn driven_pins(&mut self) -> u64 {
        self.system().pins.driven
    }

    pub fn wait(&mut self, span: Time) {
        let end = self.system().cycles + (span.0.max(0) as u64).div_ceil(CYCLE.0 as u64);
        while self.system().cycles < end {
            let start = self.system().cycles;
            let until = end.min(start + SLICE).min(self.system().watchdog.deadline());
            let activity = self.activity();
            if !self.hung() {
                self.execute(until);
            }
            self.system().idle(until);
            // A slice counts as spent asleep or halted if it both begins and ends so.
            if self.activity() == activity {
                let cycles = self.system().cycles - start;
                self.system().watchdog.pause_during(activity, cycles);
            }
            if self.system().cycles >= self.system().watchdog.deadline() {
                self.watchdog_reset();
            }
            self.publish();
        }
    }

    fn activity(&self) -> CoreActivity {
        match self.core.state {
            _ if self.debug.halted => CoreActivity::Halted,
            State::Asleep => CoreActivity::Asleep,
            _ => CoreActivity::Running,
        }
    }

    /// Runs the core until then, or until it stops.
    fn execute(&mut self, until: u64) {
        while !self.debug.halted && self.system().cycles < until {
            match self.core.state {
                State::Running | State::Asleep => cpu::run(&mut self.core, &mut self.system, until),
                State::Failed(_) | State::LockedUp => return,
                State::AtBreakpoint | State::Resetting | State::EnteringHardFault => {}
            }
            match self.core.state {
                State::AtBreakpoint => self.halt_at_breakpoint(),
                State::Resetting => self.reset(),
                State::EnteringHardFault => {
                    self.core.state = State::Running;
                    self.catch_vector(VC_HARDERR);
                }
                _ => {}
            }
        }
    }

    fn publish(&mut self) {
        let now = self.now();
        self.circuit().publish(now);
    }

    fn hung(&mut self) -> bool {
        let count = self.circuit().switchings.len();
        for index in std::mem::replace(&mut self.switchings_seen, count)..count {
            let switching = self.circuit().switchings[index];
            if switching.rail == Role::Vdd && switching.on && self.strikes(RigFault::FirmwareHung) {
                self.hangs_at = switching.at + HANG_DELAY;
            }
        }
        self.now() >= self.hangs_at
    }
}
