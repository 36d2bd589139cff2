//! The watchdog (nRF52840 Product Specification, WDT). Once started it cannot be stopped or set, and a soft reset
//! leaves it running.

use guardband_targets::CORE_HZ;

const TASKS_START: u32 = 0x000;
const EVENTS_TIMEOUT: u32 = 0x100;
const INTENSET: u32 = 0x304;
const INTENCLR: u32 = 0x308;
const RUNSTATUS: u32 = 0x400;
const REQSTATUS: u32 = 0x404;
const CRV: u32 = 0x504;
const RREN: u32 = 0x508;
const CONFIG: u32 = 0x50C;
const FIRST_RR: u32 = 0x600;
const LAST_RR: u32 = 0x61C;

const RELOAD_KEY: u32 = 0x6E52_4635;
const RUN_WHILE_ASLEEP: u32 = 1 << 0;
const RUN_WHILE_HALTED: u32 = 1 << 3;
const LOW_FREQUENCY_HZ: u64 = 32_768;

/// What the core does, as far as the watchdog cares.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum CoreActivity {
    Running,
    Asleep,
    Halted,
}

pub(super) struct Watchdog {
    /// The cycle at which it resets the chip. `None` until it is started.
    deadline: Option<u64>,
    reload_value: u32,
    enabled_requests: u32,
    /// The enabled reload registers that have not been written since the last reload.
    outstanding_requests: u32,
    config: u32,
}

impl Default for Watchdog {
    fn default() -> Watchdog {
        Watchdog {
            deadline: None,
            reload_value: u32::MAX,
            enabled_requests: 1,
            outstanding_requests: 1,
            config: RUN_WHILE_ASLEEP,
        }
    }
}

impl Watchdog {
    /// The cycle at which it resets the chip, unless it is fed or paused first.
    pub fn deadline(&self) -> u64 {
        self.deadline.unwrap_or(u64::MAX)
    }

    /// Takes `cycles` off the count again if the watchdog is set to pause during this activity.
    pub fn pause_during(&mut self, activity: CoreActivity, cycles: u64) {
        let counts = match activity {
            CoreActivity::Running => true,
            CoreActivity::Asleep => self.config & RUN_WHILE_ASLEEP != 0,
            CoreActivity::Halted => self.config & RUN_WHILE_HALTED != 0,
        };
        if !counts {
            self.deadline = self.deadline.map(|deadline| deadline + cycles);
        }
    }

    /// `None` where there is no register.
    pub fn read(&self, offset: u32) -> Option<u32> {
        Some(match offset {
            EVENTS_TIMEOUT | INTENSET | INTENCLR => 0,
            RUNSTATUS => self.deadline.is_some().into(),
            REQSTATUS => self.outstanding_requests,
            CRV => self.reload_value,
            RREN => self.enabled_requests,
            CONFIG => self.config,
            _ => return None,
        })
    }

    /// `None` where there is no register. The timeout interrupt is not raised: the reset follows it within 62 µs.
    pub fn write(&mut self, now: u64, offset: u32, value: u32) -> Option<()> {
        let is_running = self.deadline.is_some();
        match offset {
            TASKS_START | CRV | RREN | CONFIG if is_running => {}
            TASKS_START if value & 1 == 1 => self.reload(now),
            TASKS_START | EVENTS_TIMEOUT | INTENSET | INTENCLR => {}
            CRV => self.reload_value = value,
            RREN => self.enabled_requests = value & 0xFF,
            CONFIG => self.config = value,
            FIRST_RR..=LAST_RR if is_running && value == RELOAD_KEY => {
                self.outstanding_requests &= !(1 << ((offset - FIRST_RR) / 4));
                if self.outstanding_requests == 0 {
                    self.reload(now);
                }
            }
            FIRST_RR..=LAST_RR => {}
            _ => return None,
        }
        Some(())
    }

    fn reload(&mut self, now: u64) {
        let ticks = u64::from(self.reload_value) + 1;
        self.deadline = Some(now + ticks * CORE_HZ as u64 / LOW_FREQUENCY_HZ);
        self.outstanding_requests = self.enabled_requests;
    }
}
