//! Runs the core. armagnac executes the instructions; this file counts cycles, takes interrupts and skips idle time.
//!
//! An instruction takes one cycle and a taken branch two, the fewest that a Cortex-M4 can.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use armagnac::core::{Condition, Config, Effect, Processor, RunError};
use armagnac::instructions::InstructionSize;
use armagnac::memory::{Env, MemoryAccessError, MemoryInterface, MemoryReadResult, MemoryWriteResult};
use armagnac::registers::{CoreRegisters, Mode, RegisterIndex};

use super::exception::Escalation;
use super::fault::Stop;
use super::instruction::{Decoder, Kind, Offset, Transfer};
use super::system::System;
use super::{Core, State, exception};

const CORE_REGISTERS: u32 = 0xE000_0000;
/// `bne` to the instruction before it.
const BRANCH_BACK: u32 = 0xD1FD;

thread_local! {
    /// armagnac's processor cannot change threads, so each thread has one, and a chip moves into it to run.
    static CPU: RefCell<Cpu> = RefCell::new(Cpu::new());
}

pub(super) fn run(core: &mut Core, system: &mut Option<Box<System>>, until: u64) {
    CPU.with_borrow_mut(|cpu| {
        let swap = |cpu: &mut Cpu, core: &mut Core, system: &mut Option<Box<System>>| {
            std::mem::swap(&mut cpu.processor.registers, &mut core.registers);
            std::mem::swap(&mut cpu.bus.borrow_mut().0, system);
        };
        swap(cpu, core, system);
        let asleep = core.state == State::Asleep;
        let outcome = catch_unwind(AssertUnwindSafe(|| cpu.run(asleep, until)));
        let outcome = outcome.unwrap_or_else(|_| Err("the emulator cannot execute this instruction".into()));
        core.state = outcome.unwrap_or_else(|stop| cpu.state_after(stop));
        swap(cpu, core, system);
    });
}

struct Cpu {
    processor: Processor,
    decoder: Decoder,
    bus: Rc<RefCell<Bus>>,
    /// Of the instruction under way.
    address: u32,
}

/// The state at a backward branch. If the next is the same, the loop is waiting for a peripheral.
#[derive(Clone, Copy, Default, PartialEq)]
struct Turn {
    registers: [u32; 17],
    effects: u64,
}

pub(super) fn register(number: u32) -> RegisterIndex {
    RegisterIndex::new_main(number)
}

impl Cpu {
    fn new() -> Cpu {
        let (mut processor, bus) = (Processor::new(Config::v7em()), Rc::new(RefCell::new(Bus(None))));
        processor.map_iface(0, bus.clone()).expect("nothing else is mapped below the core's registers");
        Cpu { processor, decoder: Decoder::new(), bus, address: 0 }
    }

    /// The state in which the instruction under way leaves the core, given that it could not be executed.
    fn state_after(&mut self, stop: Stop) -> State {
        let fault = match stop {
            Stop::NotEmulated(why) => return State::Failed(format!("at {:#010x} {why}", self.address)),
            Stop::Fault(fault) => fault,
        };
        let registers = &mut self.processor.registers;
        registers.pc = self.address;
        match exception::escalate(fault, registers, self.bus.borrow_mut().system()) {
            Escalation::HardFault => State::EnteringHardFault,
            Escalation::Lockup => State::LockedUp,
        }
    }

    fn run(&mut self, mut asleep: bool, until: u64) -> Result<State, Stop> {
        let (mut last_turn, mut last_turn_at) = (Turn::default(), 0);
        loop {
            let mut bus = self.bus.borrow_mut();
            let system = bus.system();
            if system.cycles >= system.next_event {
                system.service();
                if system.peripherals.nvic.reset_requested {
                    return Ok(State::Resetting);
                }
            }
            if let Some(why) = system.failure.take() {
                return Err(Stop::NotEmulated(why));
            }
            if system.cycles >= until {
                return Ok(if asleep { State::Asleep } else { State::Running });
            }
            let horizon = until.min(system.next_event);
            let registers = &mut self.processor.registers;
            if system.peripherals.systick.pending || system.peripherals.nvic.wakes() {
                asleep = false;
                exception::enter(registers, system)?;
            } else if asleep {
                system.cycles = horizon;
                continue;
            }
            if exception::is_returning(registers) {
                exception::leave(registers, system)?;
                continue;
            }
            self.address = registers.pc;
            drop(bus);

            let effect = self.step(horizon)?;
            let mut bus = self.bus.borrow_mut();
            let (system, registers) = (bus.system(), &mut self.processor.registers);
            system.cycles += if effect == Effect::Branch { 2 } else { 1 };
            match effect {
                Effect::Break(_) => {
                    registers.pc = self.address;
                    return Ok(State::AtBreakpoint);
                }
                Effect::WaitForInterrupt => asleep = true,
                Effect::WaitForEvent => asleep = !std::mem::take(&mut registers.event),
                Effect::Branch if registers.pc <= self.address && self.address - registers.pc < 128 => {
                    let value = |n| if n < 16 { registers[n as u32] } else { registers.psr.get() };
                    let turn = Turn { registers: std::array::from_fn(value), effects: system.effects };
                    if std::mem::replace(&mut last_turn, turn) == turn {
                        let period = system.cycles - last_turn_at;
                        system.cycles += horizon.saturating_sub(system.cycles) / period * period;
                    }
                    last_turn_at = system.cycles;
                }
                _ => {}
            }
        }
    }

    /// Executes one instruction. A delay loop may first be run down, but not past `horizon`.
    #[inline]
    fn step(&mut self, horizon: u64) -> Result<Effect, Stop> {
        let (address, processor) = (self.address, &mut self.processor);
        let mut bus = self.bus.borrow_mut();
        let system = bus.system();
        let word = system.memory.read(address, 4).ok_or_else(|| Stop::fetch(address))?;
        let size = InstructionSize::from_halfword(word as u16);
        let encoding = if size == InstructionSize::Ins16 { word & 0xFFFF } else { word.rotate_left(16) };
        let mut it = processor.registers.psr.it_state();
        let unknown = || Stop::unknown_instruction(encoding);
        let decoded = self.decoder.decode(encoding, size, it).ok_or_else(unknown)?;
        let condition = decoded.instruction.condition().or(it.current_condition()).unwrap_or(Condition::Always);
        let in_it_block = it.in_it_block();
        it.advance();
        processor.registers.psr.set_it_state(it);
        // An instruction reads the PC as its own address and four.
        processor.set_pc(address + 4);

        let done = match decoded.kind {
            _ if !processor.registers.psr.test(condition) => Some(Effect::None),
            Kind::Plain => None,
            Kind::Transfer(operands) => Some(transfer(&mut processor.registers, system, operands)?),
            Kind::Mended(instruction) => {
                instruction.execute(&mut processor.registers);
                Some(Effect::None)
            }
            Kind::Decrement { register: counter } => {
                if word >> 16 == BRANCH_BACK && !in_it_block {
                    let left = processor.registers[counter];
                    let turns = u64::from(left.wrapping_sub(1)).min(horizon.saturating_sub(system.cycles + 1) / 3);
                    processor.set(register(counter), left.wrapping_sub(turns as u32));
                    system.cycles += 3 * turns;
                }
                None
            }
            Kind::Unsupported(what) => return Err(Stop::NotEmulated(format!("{what} is not emulated"))),
        };
        drop(bus);
        let effect = match done.map_or_else(|| decoded.instruction.execute(processor), Ok) {
            Ok(effect) => effect,
            Err(RunError::MemRead { address, .. }) => return Err(Stop::access("read", address)),
            Err(RunError::MemWrite { address, .. }) => return Err(Stop::access("wrote to", address)),
            Err(_) => return Err(unknown()),
        };
        // armagnac enters an exception by itself only for this.
        if processor.registers.mode == Mode::Handler {
            return Err("it made an unaligned access, so the core would fault".into());
        }
        if effect != Effect::Branch {
            processor.set_pc(address + size.byte_count() as u32);
        }
        Ok(effect)
    }
}

#[inline]
fn transfer(registers: &mut CoreRegisters, system: &mut System, operands: Transfer) -> Result<Effect, Stop> {
    let base = if operands.base == 15 { registers.pc & !3 } else { registers[operands.base] };
    let moved = base.wrapping_add(match operands.offset {
        Offset::Fixed(offset) => offset,
        Offset::Register { register, shift } => registers[register] << shift,
    });
    let (address, stored) = (if operands.indexed { moved } else { base }, registers[operands.register]);
    if operands.write_back {
        registers.set(register(operands.base), moved);
    }
    if !operands.load {
        system.write(address, operands.size, stored).ok_or_else(|| Stop::access("wrote to", address))?;
        return Ok(Effect::None);
    }
    let value = system.read(address, operands.size).ok_or_else(|| Stop::access("read", address))?;
    let jumps = operands.register == 15;
    registers.set(register(operands.register), value & !u32::from(jumps));
    Ok(if jumps { Effect::Branch } else { Effect::None })
}

/// The system, as armagnac's memory.
struct Bus(Option<Box<System>>);

impl Bus {
    #[inline]
    fn system(&mut self) -> &mut System {
        self.0.as_mut().expect("a chip has moved in")
    }

    #[inline]
    fn read(&mut self, address: u32, size: usize) -> MemoryReadResult<u32> {
        self.system().read(address, size).ok_or(MemoryAccessError::InvalidAddress)
    }

    #[inline]
    fn write(&mut self, address: u32, size: usize, value: u32) -> MemoryWriteResult {
        self.system().write(address, size, value).ok_or(MemoryAccessError::InvalidAddress)
    }
}

impl MemoryInterface for Bus {
    fn read_u8(&mut self, address: u32, _: &mut Env) -> MemoryReadResult<u8> {
        self.read(address, 1).map(|value| value as u8)
    }

    fn read_u16le(&mut self, address: u32, _: &mut Env) -> MemoryReadResult<u16> {
        self.read(address, 2).map(|value| value as u16)
    }

    fn read_u32le(&mut self, address: u32, _: &mut Env) -> MemoryReadResult<u32> {
        self.read(address, 4)
    }

    fn write_u8(&mut self, address: u32, value: u8, _: &mut Env) -> MemoryWriteResult {
        self.write(address, 1, value.into())
    }

    fn write_u16le(&mut self, address: u32, value: u16, _: &mut Env) -> MemoryWriteResult {
        self.write(address, 2, value.into())
    }

    fn write_u32le(&mut self, address: u32, value: u32, _: &mut Env) -> MemoryWriteResult {
        self.write(address, 4, value)
    }

    fn size(&self) -> u32 {
        CORE_REGISTERS
    }
}
