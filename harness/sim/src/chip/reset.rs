//! The chip's resets, and what each leaves as it was (nRF52840 Product Specification, POWER, "Reset behavior").

use armagnac::registers::CoreRegisters;
use guardband_trace::Time;

use super::debug::{Debug, VC_CORERESET};
use super::memory::Memory;
use super::protection::{Protection, Silicon};
use super::watchdog::Watchdog;
use super::{Chip, Core, State};

impl Chip {
    /// A soft reset of the core and the peripherals. Memory, the debug logic and the watchdog stay as they are.
    pub fn reset(&mut self) {
        let system = self.system();
        system.reset();
        let [stack, entry] = [0, 4].map(|address| system.memory.read(address, 4).unwrap_or(u32::MAX));
        let mut registers = CoreRegisters::new();
        registers.msp = stack;
        registers.pc = entry & !1;
        registers.lr = u32::MAX;
        registers.psr.set_t(true);
        let state = match entry {
            u32::MAX => State::Failed("there is no vector table at address 0".into()),
            _ => State::Running,
        };
        self.core = Core { registers, state };
        self.hangs_at = Time::NEVER;
        self.debug.see_reset();
        self.catch_vector(VC_CORERESET);
    }

    /// Also stops the watchdog, and takes up the access port protection anew.
    pub fn pin_reset(&mut self) {
        self.system().watchdog = Watchdog::default();
        self.load_protection();
        self.reset();
    }

    /// Resets the debug logic too, so a core that was halted runs its firmware.
    pub(super) fn watchdog_reset(&mut self) {
        self.system().watchdog = Watchdog::default();
        if !self.in_debug_interface_mode {
            self.load_protection();
        }
        self.reset_debug_logic();
        self.reset();
    }

    /// Only the flash keeps what it held.
    pub fn power_cycle(&mut self) {
        self.system().memory.lose_ram();
        self.in_debug_interface_mode = false;
        self.reset_debug_logic();
        self.pin_reset();
    }

    /// Becomes a blank chip of this kind that has just been unlocked.
    pub fn replace(&mut self, silicon: Silicon) {
        self.system().memory = Memory::new(silicon);
        self.system().protection = Protection::erased(silicon);
        self.reset();
    }

    /// The CTRL-AP's ERASEALL, which is the only way into a locked chip.
    pub fn erase_and_unlock(&mut self) {
        let silicon = self.system().protection.silicon();
        self.replace(silicon);
    }

    /// Whether access port protection shuts a probe out.
    pub fn is_locked(&mut self) -> bool {
        self.system().protection.is_locked()
    }

    fn load_protection(&mut self) {
        let system = self.system();
        system.protection.load(system.memory.uicr_approtect());
    }

    fn reset_debug_logic(&mut self) {
        self.debug = Debug::default();
        self.system().demcr = 0;
    }
}
