//! Entering and leaving an interrupt handler (ARMv7-M, B1.5.6 and B1.5.8).

use armagnac::registers::CoreRegisters;

use super::cpu::register;
use super::fault::{CoreFault, Stop};
use super::system::System;

const EXCEPTION_RETURN: u32 = 0xFFFF_FFF9;
/// In place of `EXCEPTION_RETURN`, where a fault interrupts another handler.
const RETURN_TO_HANDLER: u32 = 0xFFFF_FFF1;
const HARD_FAULT: u32 = 3;
const EXCEPTION_CYCLES: u64 = 12;
const SYSTICK_EXCEPTION: u32 = 15;
/// The registers that an exception saves, before the status register.
const STACKED: [u32; 7] = [0, 1, 2, 3, 12, 14, 15];

/// Does nothing while interrupts are masked or a handler runs.
pub(super) fn enter(registers: &mut CoreRegisters, system: &mut System) -> Result<(), Stop> {
    if registers.primask.pm() || registers.psr.ipsr() != 0 {
        return Ok(());
    }
    let parts = &mut system.peripherals;
    let number = if std::mem::take(&mut parts.systick.pending) {
        SYSTICK_EXCEPTION
    } else {
        let Some(interrupt) = parts.nvic.next() else { return Ok(()) };
        parts.nvic.pending &= !(1 << interrupt);
        16 + interrupt
    };
    take(number, registers, system)
}

/// What became of a fault.
pub(super) enum Escalation {
    /// The core is at the first instruction of the HardFault handler.
    HardFault,
    /// The handler faulted itself, or could not be entered.
    Lockup,
}

/// Takes a HardFault for the instruction at the PC. The configurable fault handlers are never enabled.
pub(super) fn escalate(fault: CoreFault, registers: &mut CoreRegisters, system: &mut System) -> Escalation {
    let nvic = &mut system.peripherals.nvic;
    nvic.fault_status |= fault.status();
    if let CoreFault::DataAccess(address) = fault {
        nvic.fault_address = address;
    }
    if registers.psr.ipsr() == HARD_FAULT || take(HARD_FAULT, registers, system).is_err() {
        return Escalation::Lockup;
    }
    Escalation::HardFault
}

/// Stacks the registers and jumps to the handler of the exception with this number.
fn take(number: u32, registers: &mut CoreRegisters, system: &mut System) -> Result<(), Stop> {
    let vector = system.peripherals.nvic.vector_table.wrapping_add(4 * number);
    let frame = registers[13].wrapping_sub(32) & !7;
    let status = registers.psr.get() | (registers[13] & 4) << 7;
    for (index, value) in (0..).zip(STACKED.map(|n| registers[n]).into_iter().chain([status])) {
        system.write(frame.wrapping_add(4 * index), 4, value).ok_or("the stack overflowed")?;
    }
    *registers.sp_mut() = frame;
    registers.pc = system.read(vector, 4).ok_or_else(|| Stop::access("read", vector))? & !1;
    registers.lr = if registers.psr.ipsr() == 0 { EXCEPTION_RETURN } else { RETURN_TO_HANDLER };
    registers.psr.set_exception_number(number as u16).set_ici_it(0);
    system.cycles += EXCEPTION_CYCLES;
    Ok(())
}

pub(super) fn is_returning(registers: &CoreRegisters) -> bool {
    registers.pc == EXCEPTION_RETURN & !1 && registers.psr.ipsr() != 0
}

pub(super) fn leave(registers: &mut CoreRegisters, system: &mut System) -> Result<(), Stop> {
    // The source was still asserted when the handler began. Whether it is now decides if the handler runs again.
    if let Some(interrupt) = registers.psr.ipsr().checked_sub(16) {
        system.peripherals.nvic.pending &= !1u64.wrapping_shl(interrupt);
        system.next_event = system.cycles;
    }
    let frame = registers[13];
    let mut pop = |index: u32| system.read(frame.wrapping_add(4 * index), 4).ok_or("the stack is not in RAM");
    for (index, number) in (0..).zip(STACKED) {
        registers.set(register(number), pop(index)?);
    }
    let status = pop(7)?;
    registers.psr.set(status);
    *registers.sp_mut() = frame.wrapping_add(32) | status >> 7 & 4;
    registers.event = true;
    system.cycles += EXCEPTION_CYCLES;
    Ok(())
}
