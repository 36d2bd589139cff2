//! A host and a module on each bus, drawn from the datasheets' timing diagrams.

use std::collections::BTreeMap;

use guardband_decode::{Bus, Role};

use crate::support::{Signals, US};

/// Times by the last part of their rule's id. One that is not given is generous.
#[derive(Clone)]
pub struct Host {
    pub bus: Bus,
    pub signals: Signals,
    pub times: BTreeMap<&'static str, f64>,
    /// The usual length of a clock phase.
    pub phase: f64,
    pub address: u8,
    pub acks: bool,
    /// SPI mode 3.
    pub idles_high: bool,
    /// Pulls on SDA, as time, whether it is the module's, and whether it pulls.
    pulls: Vec<(f64, bool, bool)>,
    open: bool,
}

impl Host {
    pub fn new(bus: Bus) -> Host {
        let mut signals = Signals { now: 10.0 * US, ..Signals::default() };
        for role in bus.roles() {
            signals.set(*role, 0.0, [Role::Scl, Role::Sda, Role::Cs, Role::Wr, Role::Rd].contains(role));
        }
        let phase = if bus == Bus::I2c { 6.0 * US } else { 600.0 };
        Host {
            bus,
            signals,
            times: BTreeMap::new(),
            phase,
            address: 0x3C,
            acks: true,
            idles_high: false,
            pulls: Vec::new(),
            open: false,
        }
    }

    pub fn with(mut self, name: &'static str, time: f64) -> Host {
        self.times.insert(name, time);
        self
    }

    fn time(&self, name: &str, usual: f64) -> f64 {
        self.times.get(name).copied().unwrap_or(usual)
    }

    fn phase(&self, name: &str) -> f64 {
        self.time(name, self.time("cycle", 2.0 * self.phase) / 2.0)
    }

    pub fn wait(&mut self, time: f64) -> &mut Host {
        self.signals.now += time;
        self
    }

    fn pause(&mut self) -> &mut Host {
        self.wait(self.phase)
    }

    pub fn line(&mut self, role: Role, high: bool) -> &mut Host {
        self.signals.set(role, self.signals.now, high);
        self
    }

    pub fn commands(&mut self, bytes: &[u8]) -> &mut Host {
        self.write(false, bytes)
    }

    pub fn data(&mut self, bytes: &[u8]) -> &mut Host {
        self.write(true, bytes)
    }

    fn write(&mut self, dc: bool, bytes: &[u8]) -> &mut Host {
        match self.bus {
            Bus::I2c => self.i2c_write(&[&[u8::from(dc) << 6], bytes].concat()).stop(),
            Bus::Spi => self.spi(dc, bytes, 8 * bytes.len()),
            _ => self.parallel(dc, false, bytes),
        }
    }

    pub fn read(&mut self, dc: bool, bytes: &[u8]) -> &mut Host {
        if self.bus != Bus::I2c {
            return self.parallel(dc, true, bytes);
        }
        let address = self.address;
        self.i2c_write(&[u8::from(dc) << 6]).start().i2c_byte(address << 1 | 1, false, true);
        for (index, byte) in bytes.iter().enumerate() {
            self.i2c_byte(*byte, true, index + 1 < bytes.len());
        }
        self.stop()
    }

    /// The low period of a clock, in which each side pulls SDA or lets go.
    fn i2c_low(&mut self, host_pulls: bool, module_pulls: bool) {
        let (fall, low) = (self.signals.now, self.phase("low"));
        let hold = self
            .times
            .get("data-setup")
            .map_or(self.time("data-hold", self.time("data-valid", 400.0)), |setup| low - setup);
        self.pulls
            .extend([(fall + hold, false, host_pulls), (fall + self.time("data-hold-out", 150.0), true, module_pulls)]);
        self.line(Role::Scl, false).wait(low).line(Role::Scl, true);
    }

    pub fn i2c_bit(&mut self, high: bool, by_module: bool) -> &mut Host {
        self.i2c_low(!high && !by_module, !high && by_module);
        self.wait(self.phase("high"))
    }

    pub fn i2c_byte(&mut self, byte: u8, by_module: bool, ack: bool) -> &mut Host {
        for bit in (0..8).rev() {
            self.i2c_bit(byte >> bit & 1 == 1, by_module);
        }
        self.i2c_bit(!ack, !by_module)
    }

    pub fn start(&mut self) -> &mut Host {
        if std::mem::replace(&mut self.open, true) {
            self.i2c_low(false, false);
            self.wait(self.time("restart-setup", self.phase));
        }
        self.pulls.push((self.signals.now, false, true));
        self.wait(self.time("start-hold", self.phase))
    }

    pub fn i2c_write(&mut self, bytes: &[u8]) -> &mut Host {
        self.start();
        self.i2c_byte(self.address << 1, false, self.acks);
        bytes.iter().for_each(|byte| _ = self.i2c_byte(*byte, false, self.acks));
        self
    }

    pub fn stop(&mut self) -> &mut Host {
        self.i2c_low(true, false);
        self.wait(self.time("stop-setup", self.phase));
        self.pulls.push((self.signals.now, false, false));
        self.open = false;
        self.wait(self.time("bus-free", self.phase))
    }

    /// Lets both lines go high with no STOP.
    pub fn abandon(&mut self) -> &mut Host {
        self.i2c_low(false, false);
        self.open = false;
        self
    }

    /// A transfer to another address, which is acknowledged or not.
    pub fn write_to(&mut self, address: u8, bytes: &[u8], acks: bool) -> &mut Host {
        let own = (self.address, self.acks);
        (self.address, self.acks) = (address, acks);
        self.i2c_write(bytes).stop();
        (self.address, self.acks) = own;
        self
    }

    /// Tries every address in turn, as `i2cdetect` does.
    pub fn scan(&mut self) -> &mut Host {
        for address in 0x08..0x78 {
            self.write_to(address, &[], address == self.address);
        }
        self
    }

    /// Clocks with SDA released, then a STOP, as drivers free a bus.
    pub fn recovery_clocks(&mut self, count: usize) -> &mut Host {
        for _ in 0..count {
            self.i2c_bit(true, false);
        }
        self.stop()
    }

    /// Draws a picture on the first page.
    pub fn draw(&mut self) -> &mut Host {
        self.commands(&[0xB0, 0x00, 0x12]).data(&[0xFF, 0x7E, 0x3C, 0x18].repeat(8))
    }

    pub fn spi(&mut self, dc: bool, bytes: &[u8], bits: usize) -> &mut Host {
        let (low, high) = (self.phase("low"), self.phase("high"));
        self.line(Role::Sclk, self.idles_high).pause().line(Role::Cs, false);
        let first = self.signals.now + self.time("cs-setup", low + self.phase);
        let rise = |bit: usize| first + bit as f64 * (low + high);
        let lead = self.time("data-setup", low + high - self.time("data-hold", high));
        for bit in 0..bits {
            self.signals.set(Role::Sdin, rise(bit) - lead, bytes[bit / 8] << (bit % 8) & 0x80 != 0);
            self.signals.set(Role::Sclk, rise(bit) - low, false);
            self.signals.set(Role::Sclk, rise(bit), true);
        }
        let last = rise(bits - 1);
        self.signals.set(Role::Sclk, last + high, self.idles_high);
        self.signals.set(Role::Dc, self.times.get("dc-setup").map_or(self.signals.now, |setup| rise(7) - setup), dc);
        if let Some(hold) = self.times.get("dc-hold") {
            self.signals.set(Role::Dc, last + hold, !dc);
        }
        self.signals.now = last + self.time("cs-hold", high + self.phase);
        self.line(Role::Cs, true).pause().wait(high)
    }

    fn parallel(&mut self, dc: bool, read: bool, bytes: &[u8]) -> &mut Host {
        let (active, idle) = if read {
            (self.phase("read-active"), self.phase("read-idle"))
        } else {
            (self.phase("write-active"), self.phase("write-idle"))
        };
        let (strobe, on) =
            if self.bus == Bus::M6800 { (Role::E, true) } else { (if read { Role::Rd } else { Role::Wr }, false) };
        self.line(Role::Cs, false).pause();
        let address = self.signals.now - self.time("address-setup", self.phase / 2.0);
        self.signals.set(Role::Dc, address, dc);
        if self.bus == Bus::M6800 {
            self.signals.set(Role::Rw, address, read);
        }
        let mut end = 0.0;
        for byte in bytes {
            let start = self.signals.now;
            end = start + active;
            let mut put = |at: f64, byte: u8| {
                Role::DATA.iter().enumerate().for_each(|(bit, role)| self.signals.set(*role, at, byte >> bit & 1 == 1))
            };
            let time = |name: &str, usual: f64| self.times.get(name).copied().unwrap_or(usual);
            if read {
                put(start + time("access", active.min(160.0) / 2.0), *byte);
                put(end + time("output-disable", 40.0), 0xFF);
            } else {
                put(end - time("data-setup", active), *byte);
                put(end + time("data-hold", idle / 2.0), !*byte);
            }
            self.line(strobe, on).wait(active).line(strobe, !on).wait(idle);
        }
        if let Some(hold) = self.times.get("address-hold") {
            self.signals.set(Role::Dc, end + hold, !dc);
        }
        self.pause().line(Role::Cs, true).pause()
    }

    /// Something of every interval that the bus has.
    pub fn exercise(&mut self) -> Signals {
        self.commands(&[0xAE]).data(&[0x55, 0xA9]).commands(&[0xE3, 0xA6]);
        if self.bus != Bus::Spi {
            self.read(true, &[0x5A, 0x24]);
        }
        self.done()
    }

    pub fn done(&mut self) -> Signals {
        let (mut signals, mut pulls, mut pulling) = (self.signals.clone(), self.pulls.clone(), [false; 2]);
        pulls.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (at, by_module, pulls) in pulls {
            pulling[usize::from(by_module)] = pulls;
            signals.set(Role::Sda, at, pulling == [false; 2]);
        }
        signals.now += 10.0 * US;
        signals
    }
}
