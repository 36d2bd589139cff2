//! Loops in RAM that keep a core from running its firmware.
//!
//! A halt is not enough. A core resumes when the probe lets go of it, and an nRF52's watchdog outlasts every reset
//! that a probe can safely make and then boots the firmware. That firmware would drive, or power, a module that has
//! been switched off.

use probe_rs::{Architecture, Core, MemoryInterface, RegisterId, Target};

use super::{Chip, HALT_LIMIT, is_nrf52, lost};
use crate::Fault;

/// A jump to itself in each instruction set. None sleeps: an STM32 that sleeps without a probe refuses the next one.
const THUMB_LOOP: u32 = 0xE7FE_E7FE;
const RISCV_LOOP: u32 = 0x0000_006F;
const XTENSA_LOOP: u32 = 0x00FF_FF06;

/// The nRF52's WDT.RUNSTATUS.
const WATCHDOG_RUNNING: u64 = 0x4001_0400;

/// Thumb code that feeds an nRF52's watchdog for ever, through all eight of its reload registers. A turn takes
/// about 0.2 ms, and the shortest timeout is 0.49 ms.
const FEEDING_LOOP: [u32; 10] = [
    0x4908_4807, // ldr r0, =RR[0]; ldr r1, =KEY
    0x6041_6001, // feed: str r1, [r0, #0]; str r1, [r0, #4]
    0x60C1_6081, // and so on
    0x6141_6101,
    0x61C1_6181, // up to str r1, [r0, #28]
    0x0312_2201, // movs r2, #1; lsls r2, r2, #12
    0xD1FD_3A01, // delay: subs r2, #1; bne delay
    0xBF00_E7F2, // b feed; nop
    0x4001_0600, // RR[0]
    0x6E52_4635, // KEY
];

/// Registers as a Cortex-M's debug port numbers them. The second holds CONTROL, the priority masks and PRIMASK.
const XPSR: RegisterId = RegisterId(16);
const SPECIAL_REGISTERS: RegisterId = RegisterId(20);
const THUMB_STATE: u32 = 1 << 24;
const EXCEPTION_NUMBER: u32 = 0x1FF;
const INTERRUPTS_MASKED: u32 = 1;
const MPU_CTRL: u64 = 0xE000_ED94;

impl Chip {
    /// Resets the chip into a loop in RAM, which it keeps running after the probe has gone.
    pub fn park(&mut self) -> Result<(), Fault> {
        self.reset()?;
        if self.deferred_entry.take().is_some() {
            // The reset has left it in the loop that feeds the watchdog.
            return Ok(());
        }
        let address = loop_address(self.session.target());
        let mut core = self.core()?;
        let code = match core.architecture() {
            Architecture::Arm => core.core_type().is_cortex_m().then_some(THUMB_LOOP),
            Architecture::Riscv => Some(RISCV_LOOP),
            Architecture::Xtensa => Some(XTENSA_LOOP),
        };
        let Some((address, code)) = address.zip(code) else {
            tracing::warn!("this core cannot be parked, so its firmware starts when the probe lets go");
            return Ok(());
        };
        tracing::debug!("parking the core at {address:#010x}");
        load_and_jump(&mut core, address, &[code]).map_err(lost("parking the core"))
    }

    /// Whether this is an nRF52 whose watchdog some firmware has started since the board was last switched on.
    pub fn watchdog_is_running(&mut self) -> Result<bool, Fault> {
        if !is_nrf52(self.session.target()) {
            return Ok(false);
        }
        let status = self.core()?.read_word_32(WATCHDOG_RUNNING).map_err(lost("reading the watchdog"))?;
        Ok(status & 1 == 1)
    }

    /// Sends the halted core into the feeding loop. A watchdog may be set to count on during a halt.
    pub(super) fn start_feeding_watchdog(&mut self) -> Result<(), Fault> {
        let Some(address) = loop_address(self.session.target()) else { return Ok(()) };
        tracing::debug!("the watchdog is running, so the core feeds it from {address:#010x}");
        let mut core = self.core()?;
        let mut start = || {
            // The firmware may have been halted anywhere: in an IT block, unprivileged, or with RAM not executable.
            let status: u32 = core.read_core_reg(XPSR)?;
            core.write_core_reg(XPSR, status & EXCEPTION_NUMBER | THUMB_STATE)?;
            core.write_core_reg(SPECIAL_REGISTERS, INTERRUPTS_MASKED)?;
            core.write_word_32(MPU_CTRL, 0)?;
            load_and_jump(&mut core, address, &FEEDING_LOOP)?;
            core.run()
        };
        start().map_err(lost("feeding the watchdog"))
    }

    /// Leaves the core halted at `entry`, as the reset before the feeding loop did.
    pub(super) fn stop_feeding_watchdog(&mut self, entry: u64) -> Result<(), Fault> {
        let mut core = self.core()?;
        let mut stop = || {
            core.halt(HALT_LIMIT)?;
            core.write_core_reg(SPECIAL_REGISTERS, 0_u32)?;
            core.write_core_reg(core.program_counter().id(), entry as u32)
        };
        stop().map_err(lost("starting the firmware"))
    }
}

/// An address in RAM from which the first core can run code.
fn loop_address(target: &Target) -> Option<u64> {
    let core = target.cores.first()?;
    // An ESP32's memory map calls its data RAM executable too, but its flash algorithm is loaded where code does run.
    let proven = target.flash_algorithms.iter().find_map(|algorithm| algorithm.load_address);
    let mut regions = target.memory_map.iter().filter_map(|region| region.as_ram_region());
    let first = regions.find(|ram| ram.is_executable() && !ram.is_alias && ram.cores.contains(&core.name));
    proven.filter(|_| !core.core_type.is_cortex_m()).or(first.map(|ram| ram.range.start))
}

fn load_and_jump(core: &mut Core, address: u64, code: &[u32]) -> Result<(), probe_rs::Error> {
    core.write_32(address, code)?;
    core.write_core_reg(core.program_counter().id(), address as u32)
}
