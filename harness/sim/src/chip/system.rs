//! The chip's address map, and its peripherals' progress through time.

use guardband_trace::Time;

use super::CYCLE;
use super::gpio::Gpio;
use super::memory::Memory;
use super::nvic::Nvic;
use super::protection::{Protection, Silicon};
use super::serial::Serial;
use super::systick::SysTick;
use super::timer::Timer;
use super::watchdog::Watchdog;
use crate::RigFault;
use crate::circuit::{Circuit, Pins};
use crate::faults::Faults;

/// A peripheral's ID is its 4 KiB block from 0x40000000, and also its interrupt number.
const TIMER_IDS: [u32; 5] = [8, 9, 10, 26, 27];
const SERIAL_IDS: [u32; 4] = [3, 4, 35, 47];
/// The flash word at which the rig faults of flashing strike.
const UNLUCKY_WORD: u32 = 0x40;

pub(super) struct System {
    pub cycles: u64,
    /// No peripheral does anything before this cycle.
    pub next_event: u64,
    /// Counts everything that could make a loop's next turn differ from its last.
    pub effects: u64,
    /// Why the core cannot go on.
    pub failure: Option<String>,
    pub probe_lost: bool,
    pub memory: Memory,
    pub circuit: Circuit,
    pub faults: Faults,
    pub peripherals: Peripherals,
    /// The next three outlast a soft reset, unlike the other peripherals.
    pub watchdog: Watchdog,
    pub protection: Protection,
    /// The debug register DEMCR, which firmware can write too.
    pub demcr: u32,
    pub pins: Pins,
}

#[derive(Default)]
pub(super) struct Peripherals {
    pub nvic: Nvic,
    pub systick: SysTick,
    gpio: Gpio,
    timers: [Timer; 5],
    serials: [Serial; 4],
    /// HFCLKSTARTED and LFCLKSTARTED. The oscillators start at once.
    clocks_started: [u32; 2],
    flash_mode: u32,
    /// The cycle at which the DWT's cycle counter was zero.
    counter_zero: u64,
}

enum Block {
    Clock,
    Watchdog,
    Nvmc,
    Gpio,
    Timer(usize),
    Serial(usize),
    Dwt,
    SystemControl,
}

fn block(address: u32) -> Option<(Block, u32)> {
    let among = |ids: &[u32]| ids.iter().position(|id| address >> 12 == 0x4_0000 + id);
    let block = match address >> 12 {
        0x5_0000 => Block::Gpio,
        0x4_0000 => Block::Clock,
        0x4_0010 => Block::Watchdog,
        0x4_001E => Block::Nvmc,
        0xE_0001 => Block::Dwt,
        0xE_000E => Block::SystemControl,
        _ => among(&TIMER_IDS).map(Block::Timer).or(among(&SERIAL_IDS).map(Block::Serial))?,
    };
    Some((block, address & 0xFFF))
}

/// What a firmware's author would call the thing at this address.
pub(super) fn name(address: u32) -> &'static str {
    match address >> 12 {
        0x4_0000 => "POWER or CLOCK",
        0x4_0001 => "RADIO",
        0x4_0002 | 0x4_0028 => "UART",
        0x4_0003 | 0x4_0004 | 0x4_0023 | 0x4_002F => "a serial unit, other than as TWIM or SPIM",
        0x4_0006 => "GPIOTE",
        0x4_0007 => "SAADC",
        0x4_000B | 0x4_0011 | 0x4_0024 => "RTC",
        0x4_000D => "RNG",
        0x4_0010 => "WDT",
        0x4_001C | 0x4_0021 | 0x4_0022 | 0x4_002D => "PWM",
        0x4_001F => "PPI",
        0x4_0027 => "USBD",
        block if (0x4_0000..0x6_0000).contains(&block) => "a peripheral register",
        0xE_0000.. => "a core register",
        ..0x100 => "flash, without NVMC's leave",
        _ => "no memory",
    }
}

impl System {
    pub fn new(circuit: Circuit, faults: Faults) -> System {
        System {
            cycles: 0,
            next_event: u64::MAX,
            effects: 0,
            failure: None,
            probe_lost: false,
            memory: Memory::new(Silicon::Revision2),
            circuit,
            faults,
            peripherals: Peripherals::default(),
            watchdog: Watchdog::default(),
            protection: Protection::erased(Silicon::Revision2),
            demcr: 0,
            pins: Pins::default(),
        }
    }

    pub fn now(&self) -> Time {
        CYCLE * self.cycles as i64
    }

    pub fn reset(&mut self) {
        (self.peripherals, self.failure) = (Peripherals::default(), None);
        self.update_pins(self.cycles);
    }

    /// `None` where nothing is emulated.
    #[inline]
    pub fn read(&mut self, address: u32, size: usize) -> Option<u32> {
        self.memory.read(address, size).or_else(|| {
            let word = self.read_register(address & !3)?;
            Some(word >> (address % 4 * 8) & u32::MAX >> (32 - 8 * size))
        })
    }

    #[inline]
    pub fn write(&mut self, address: u32, size: usize, value: u32) -> Option<()> {
        self.effects += 1;
        match self.memory.ram_mut(address, size) {
            Some(bytes) => bytes.copy_from_slice(&value.to_le_bytes()[..size]),
            None if address < 0x2000_0000 => self.program(address, value).filter(|()| size == 4)?,
            None => self.write_register(address, value)?,
        }
        Some(())
    }

    fn program(&mut self, address: u32, mut value: u32) -> Option<()> {
        if address == UNLUCKY_WORD {
            self.probe_lost |= self.faults.strikes(RigFault::ProbeGoneMidFlash);
            value ^= u32::from(self.faults.strikes(RigFault::VerifyMismatch)) << 8;
        }
        (self.peripherals.flash_mode == 1).then(|| self.memory.program(address, value))?
    }

    fn read_register(&mut self, address: u32) -> Option<u32> {
        let (now, parts) = (self.now(), &mut self.peripherals);
        // These change with time alone.
        self.effects += u64::from(matches!(address, 0x5000_0510 | 0x5000_0810 | 0xE000_1004 | 0xE000_E018));
        match block(address)? {
            (Block::Gpio, offset) if Gpio::IN.contains(&offset) => {
                Some(parts.gpio.input(offset, self.circuit.sense(now)))
            }
            (Block::Gpio, offset) => parts.gpio.read(offset),
            (Block::Timer(n), offset) => parts.timers[n].read(offset),
            (Block::Serial(n), offset) => parts.serials[n].read(offset),
            (Block::Clock, offset @ (0x100 | 0x104)) => Some(parts.clocks_started[offset as usize / 4 % 2]),
            (Block::Clock, 0x40C | 0x418) => Some(0x1_0001),
            (Block::Clock, 0x400 | 0x518 | 0x578) | (Block::Nvmc, 0x540) | (Block::Dwt, 0) => Some(0),
            (Block::Watchdog, offset) => self.watchdog.read(offset),
            (Block::Nvmc, 0x400 | 0x408) => Some(1),
            (Block::Nvmc, 0x504) => Some(parts.flash_mode),
            (Block::Dwt, 4) => Some(self.cycles.wrapping_sub(parts.counter_zero) as u32),
            (Block::SystemControl, offset @ 0x10..0x20) => parts.systick.read(self.cycles, offset - 0x10),
            (Block::SystemControl, 0xDFC) => Some(self.demcr),
            (Block::SystemControl, offset) => parts.nvic.read(offset),
            _ => None,
        }
    }

    fn write_register(&mut self, address: u32, value: u32) -> Option<()> {
        let parts = &mut self.peripherals;
        match block(address)? {
            (Block::Gpio, offset) => {
                parts.gpio.write(offset, value)?;
                self.update_pins(self.cycles);
                return Some(());
            }
            (Block::Timer(n), offset) => parts.timers[n].write(self.cycles, offset, value)?,
            (Block::Serial(n), offset) => {
                parts.serials[n].write(self.cycles, offset, value)?;
                self.update_pins(self.cycles);
            }
            (Block::Clock, offset @ (0x000 | 0x008)) => parts.clocks_started[offset as usize / 8] |= value & 1,
            (Block::Clock, offset @ (0x100 | 0x104)) => parts.clocks_started[offset as usize / 4 % 2] = value & 1,
            // Stopping the oscillators, the reset reason, the slow clock's source, the DC/DC converter, the cache and
            // the trace enables change nothing that is emulated.
            (Block::Clock, 0x004 | 0x00C | 0x400 | 0x518 | 0x578) | (Block::Nvmc, 0x540) => {}
            (Block::Dwt, 0 | 0xFB0) => {}
            (Block::SystemControl, 0xDFC) => self.demcr = value,
            (Block::Clock, 0x558) => self.protection.write_disable(value),
            (Block::Watchdog, offset) => self.watchdog.write(self.cycles, offset, value)?,
            (Block::Nvmc, 0x504) => parts.flash_mode = value,
            (Block::Nvmc, 0x508..=0x514) if parts.flash_mode != 2 => {}
            (Block::Nvmc, 0x508 | 0x510) => self.memory.erase_page(value),
            (Block::Nvmc, 0x50C) => self.memory.erase_all(),
            (Block::Nvmc, 0x514) => self.memory.erase_uicr(),
            (Block::Dwt, 4) => parts.counter_zero = self.cycles.wrapping_sub(value.into()),
            (Block::SystemControl, offset @ 0x10..0x20) => parts.systick.write(self.cycles, offset - 0x10, value)?,
            (Block::SystemControl, offset) => parts.nvic.write(offset, value)?,
            _ => return None,
        }
        self.next_event = self.cycles;
        Some(())
    }

    fn update_pins(&mut self, cycle: u64) {
        let pins =
            self.peripherals.serials.iter().fold(self.peripherals.gpio.pins(), |pins, unit| unit.take_over(pins));
        if std::mem::replace(&mut self.pins, pins) != pins {
            self.circuit.drive(CYCLE * cycle as i64, pins);
        }
    }

    /// Lets time pass for the peripherals while the core does nothing.
    pub fn idle(&mut self, until: u64) {
        self.cycles = self.cycles.max(until);
        self.service();
    }

    /// Brings the peripherals up to the core's cycle.
    pub fn service(&mut self) {
        self.effects += 1;
        while let Some(unit) = self
            .peripherals
            .serials
            .iter_mut()
            .filter(|unit| unit.next_event() <= self.cycles)
            .min_by_key(|unit| unit.next_event())
        {
            let cycle = unit.next_event();
            let levels = self.circuit.sense(CYCLE * cycle as i64).high;
            if let Err(why) = unit.step(&mut self.memory, levels) {
                self.failure = Some(why);
            }
            self.update_pins(cycle);
        }
        let parts = &mut self.peripherals;
        parts.systick.advance(self.cycles);
        self.next_event = parts.systick.next_event();
        for (timer, id) in parts.timers.iter_mut().zip(TIMER_IDS) {
            timer.advance(self.cycles);
            parts.nvic.pending |= u64::from(timer.interrupting()) << id;
            self.next_event = self.next_event.min(timer.next_event());
        }
        for (unit, id) in parts.serials.iter().zip(SERIAL_IDS) {
            parts.nvic.pending |= u64::from(unit.interrupting()) << id;
            self.next_event = self.next_event.min(unit.next_event());
        }
    }
}
