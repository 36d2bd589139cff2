//! The chip as a debugger sees it: memory, and the core's debug registers (ARMv7-M, C1.6).

use armagnac::registers::RegisterIndex;

use super::{Chip, State};

const ICSR: u32 = 0xE000_ED04;
const DFSR: u32 = 0xE000_ED30;
const DHCSR: u32 = 0xE000_EDF0;
const DCRSR: u32 = 0xE000_EDF4;
const DCRDR: u32 = 0xE000_EDF8;

const C_DEBUGEN: u32 = 1;
const C_HALT: u32 = 2;
const C_STEP: u32 = 4;
const S_REGRDY: u32 = 1 << 16;
const S_HALT: u32 = 1 << 17;
const S_SLEEP: u32 = 1 << 18;
const S_LOCKUP: u32 = 1 << 19;
const S_RESET_ST: u32 = 1 << 25;
/// The vector catches in DEMCR.
pub(super) const VC_CORERESET: u32 = 1;
pub(super) const VC_HARDERR: u32 = 1 << 10;
/// RAM as the system bus sees it, where probe-rs loads its flash algorithm.
const RAM_START: u32 = 0x2000_0000;
/// Reasons for a halt, in DFSR.
const HALTED: u32 = 1;
const BKPT: u32 = 2;
const VCATCH: u32 = 8;
/// How far a flash algorithm runs each time the debugger looks whether it has finished.
const CYCLES_A_LOOK: u64 = 1_000_000;

#[derive(Default)]
pub(super) struct Debug {
    pub halted: bool,
    control: u32,
    reason: u32,
    data: u32,
    was_reset: bool,
    /// The debugger has pointed the PC at RAM, so the core runs the debugger's code and not the firmware.
    borrowed: bool,
}

impl Debug {
    pub fn see_reset(&mut self) {
        self.was_reset = true;
        self.borrowed = false;
        self.halted = false;
    }
}

impl Chip {
    /// Halts the core if the debugger has asked for this vector catch.
    pub(super) fn catch_vector(&mut self, catch: u32) {
        if self.debug.control & C_DEBUGEN != 0 && self.system().demcr & catch != 0 {
            self.debug.halted = true;
            self.debug.reason |= VCATCH;
        }
    }

    pub(super) fn halt_at_breakpoint(&mut self) {
        if self.debug.borrowed {
            self.core.state = State::Running;
            self.debug.halted = true;
            self.debug.reason |= BKPT;
        } else {
            let at = self.core.registers.pc;
            self.core.state = State::Failed(format!("at {at:#010x} it stopped on a breakpoint, as panic handlers do"));
        }
    }

    /// `None` is a bus fault.
    pub fn debug_read(&mut self, address: u32, size: usize) -> Option<u32> {
        if self.is_locked() {
            return None;
        }
        Some(match address {
            // Of this register only VECTACTIVE is emulated.
            ICSR => self.core.registers.psr.ipsr(),
            DHCSR => self.status(),
            DFSR => self.debug.reason,
            DCRDR => self.debug.data,
            // The breakpoint and trace units read as absent.
            0xE000_0000.. => self.system().read(address, size).unwrap_or(0),
            _ => self.system().read(address, size)?,
        })
    }

    pub fn debug_write(&mut self, address: u32, size: usize, value: u32) -> Option<()> {
        if self.is_locked() {
            return None;
        }
        match address {
            DHCSR if value >> 16 == 0xA05F => self.control(value & 0xF),
            DFSR => self.debug.reason &= !value,
            DCRSR => self.move_register(value & 0x7F, value >> 16 & 1 == 1),
            DCRDR => self.debug.data = value,
            0xE000_0000.. => self.system().write(address, size, value).unwrap_or(()),
            _ => self.system().write(address, size, value)?,
        }
        if self.system().peripherals.nvic.reset_requested {
            self.reset();
        }
        Some(())
    }

    fn status(&mut self) -> u32 {
        if self.debug.borrowed && !self.debug.halted {
            let until = self.system().cycles + CYCLES_A_LOOK;
            self.execute(until);
            self.publish();
        }
        let debug = &mut self.debug;
        let activity = match self.core.state {
            _ if debug.halted => S_HALT | C_HALT,
            State::Asleep => S_SLEEP,
            State::LockedUp => S_LOCKUP,
            _ => 0,
        };
        let reset = if std::mem::take(&mut debug.was_reset) { S_RESET_ST } else { 0 };
        debug.control & !C_HALT | S_REGRDY | activity | reset
    }

    fn control(&mut self, control: u32) {
        let enabled = control & C_DEBUGEN != 0;
        let (halt, step) = (enabled && control & C_HALT != 0, enabled && control & C_STEP != 0 && self.debug.halted);
        (self.debug.control, self.debug.halted) = (control, false);
        if step && !halt {
            let next = self.system().cycles + 1;
            self.execute(next);
        }
        if halt || step {
            self.debug.halted = true;
            self.debug.reason |= HALTED;
            if matches!(self.core.state, State::Asleep | State::LockedUp) {
                self.core.state = State::Running;
            }
        }
    }

    fn move_register(&mut self, selector: u32, write: bool) {
        let (registers, value) = (&mut self.core.registers, self.debug.data);
        match (selector, write) {
            (0..=15, false) => self.debug.data = registers[selector],
            (16, false) => self.debug.data = registers.psr.get(),
            (17, false) => self.debug.data = registers.msp,
            (18, false) => self.debug.data = registers.psp,
            (20, false) => self.debug.data = registers.primask.pm().into(),
            (_, false) => self.debug.data = 0,
            (15, true) => {
                registers.pc = value & !1;
                self.core.state = State::Running;
                self.debug.borrowed = value >= RAM_START;
            }
            (0..15, true) => registers.set(RegisterIndex::new_main(selector), value),
            (16, true) => registers.psr.set(value),
            (17, true) => registers.msp = value,
            (18, true) => registers.psp = value,
            (20, true) => registers.primask.set_pm(value & 1 == 1),
            (_, true) => {}
        }
    }
}
