//! Instruments and rail switches that are a user's program.

use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use guardband_trace::{Amperes, Block, Error, Header, OpenOptions, Source, Time, Volts};
use nix::sys::signal::Signal;
use tempfile::TempDir;

use super::process::{CommandLine, POLL, Process, absolute};
use super::usb::{SystemUsb, UsbBus, UsbSelector};
use crate::file::{Ready, Stop};
use crate::parts::host_time;
use crate::{Capture, Clock, Fault, Instrument, Request, Setup, Supply};

/// A rail that two commands switch.
pub(crate) struct CommandSwitch {
    pub on: CommandLine,
    pub off: CommandLine,
    pub patience: Duration,
    pub setting: (Volts, Amperes),
}

impl Supply for CommandSwitch {
    fn set(&mut self, volts: Volts, limit: Amperes) -> Result<(), Fault> {
        self.setting = (volts, limit);
        // A rail is never switched on unless it can be switched off.
        self.off.program().map(drop)
    }

    fn switch(&mut self, on: bool) -> Result<(), Fault> {
        let values = [("volts", self.setting.0.0.to_string()), ("amperes", self.setting.1.0.to_string())];
        if on { &self.on } else { &self.off }.run(&values, self.patience)
    }

    fn measure(&mut self) -> Result<Option<Volts>, Fault> {
        self.on.program().and(self.off.program()).map(|_| None)
    }
}

/// A program that writes a capture file.
pub(crate) struct CommandInstrument {
    pub setup: Setup,
    pub command: CommandLine,
    /// The name of the file that it is told to write.
    pub output: String,
    pub ready: Ready,
    pub stop: Stop,
    /// What the program is given as `{conn}`. Without it, that is the address of the `usb` device.
    pub conn: Option<String>,
    /// The device that the program uses, to check beforehand and to reset before a retry.
    pub usb: Option<UsbSelector>,
    pub clock: Arc<dyn Clock>,
    pub patience: Duration,
    pub request: Option<Request>,
}

impl CommandInstrument {
    /// The USB device's place as libsigrok writes it, `BUS.ADDRESS`. That changes whenever the device is reset or gets
    /// its firmware, so it is looked up each time.
    fn usb_address(&self, usb: &dyn UsbBus) -> Result<Option<String>, Fault> {
        let Some(selector) = &self.usb else { return Ok(None) };
        let device = selector.find(usb)?;
        device.check(self.setup.stream_rate())?;
        Ok(Some(format!("{}.{}", device.bus, device.address)))
    }

    fn await_readiness(&self, process: &mut Process, file: &Path) -> Result<(), Fault> {
        let started = Instant::now();
        let delay = self.ready.after.map_or(Duration::ZERO, host_time);
        loop {
            let status = process.status();
            process.drain();
            let text_seen = self.ready.text.is_none() || process.awaited_text_seen();
            if text_seen && (!self.ready.file || file.exists()) {
                break;
            } else if let Some(status) = status {
                return Err(process.fault(&format!("ended ({status}) before it was ready")));
            } else if started.elapsed() > self.patience {
                return Err(process.fault(&format!("gave no sign of being ready in {:.1?}", self.patience)));
            }
            std::thread::sleep(POLL);
        }
        std::thread::sleep(delay);
        Ok(())
    }
}

impl Instrument for CommandInstrument {
    fn prepare(&mut self, request: &Request) -> Result<(), Fault> {
        self.request = Some(request.clone());
        self.usb_address(&SystemUsb)?;
        self.command.program().map(drop)
    }

    fn arm(&mut self) -> Result<Capture, Fault> {
        let request = self.request.as_ref().expect("an instrument is prepared before it is armed");
        // A fresh folder, so that an earlier capture can never pass for this one.
        let folder = TempDir::new_in(absolute(&request.folder)).map_err(|why| {
            Fault::new(format!("cannot write in {}: {why}", request.folder.display()), "choose another `--out`")
        })?;
        let file = folder.path().join(&self.output);
        let span = self.setup.window.unwrap_or(request.duration + self.ready.after.unwrap_or_default());
        let length = span.seconds();
        let rate = self.setup.rate.unwrap_or_default().0;
        let mut values = vec![
            ("output", file.display().to_string()),
            ("rate", rate.to_string()),
            ("seconds", format!("{:.3}", length + 0.0005)),
            ("ms", (length * 1e3).ceil().to_string()),
            ("samples", (length * rate).ceil().to_string()),
        ];
        values.extend(self.conn.clone().or(self.usb_address(&SystemUsb)?).map(|conn| ("conn", conn)));
        let mut process = self.command.start(&values, self.ready.text.clone())?;
        self.await_readiness(&mut process, &file)?;

        let (stop, stopped) = mpsc::channel();
        let (how, stated_rate) = (self.stop, self.setup.rate);
        let end = PlannedEnd { clock: self.clock.clone(), at: self.clock.now() + span };
        let open = move || {
            finish(&mut process, &stopped, how, &end)?;
            if !file.is_file() {
                return Err(process.fault("wrote no capture at `{output}`"));
            }
            let unreadable = |why: Error| process.fault(&format!("wrote a capture that cannot be read: {}", why.cause));
            // The rig file's rate is used only where the capture has none, or a wrong rate would go unseen.
            let source = guardband_trace::open(&file, &OpenOptions::default())
                .ok()
                .filter(|source| source.header().sample_rate().is_some())
                .map_or_else(
                    || guardband_trace::open(&file, &OpenOptions { sample_rate: stated_rate, ..Default::default() }),
                    Ok,
                )
                .map_err(unreadable)?;
            Ok(Box::new(Written { source, _folder: folder }) as Box<dyn Source>)
        };
        Ok(Capture::deferred(open, move |covering| _ = stop.send(covering)))
    }

    fn recover(&mut self) {
        if let Some(selector) = &self.usb {
            // If it does not return, the next `prepare` says so.
            let _ = selector.revive(&SystemUsb, self.patience);
        }
    }
}

/// The bench time by which a program has captured all that it was asked for.
struct PlannedEnd {
    clock: Arc<dyn Clock>,
    at: Time,
}

impl PlannedEnd {
    /// Lets a little of the remaining time pass. A virtual bench's time passes only while something waits for it.
    fn approach(&self) {
        const STEP: Time = Time::ms(20);
        if self.clock.now() < self.at + STEP {
            self.clock.wait(STEP);
        }
    }
}

/// Waits for the program to end, and tells it to once the job has.
fn finish(process: &mut Process, stopped: &mpsc::Receiver<Time>, how: Stop, end: &PlannedEnd) -> Result<(), Fault> {
    let mut interrupted = false;
    let mut runs_out = false;
    loop {
        match process.status() {
            Some(status) if status.success() || interrupted => return Ok(()),
            Some(status) => return Err(process.fault(&format!("failed ({status})"))),
            None => {}
        }
        match stopped.recv_timeout(POLL) {
            Ok(Time::ZERO) | Err(RecvTimeoutError::Disconnected) => return Err(process.fault("was stopped")),
            Ok(_) if how == Stop::Interrupt => {
                process.signal(Signal::SIGINT);
                interrupted = true;
            }
            Ok(_) if how == Stop::CloseInput => process.close_input(),
            Ok(_) => runs_out = true,
            Err(RecvTimeoutError::Timeout) if runs_out => end.approach(),
            Err(RecvTimeoutError::Timeout) => {}
        }
    }
}

/// Keeps the program's file until it has been read.
struct Written {
    source: Box<dyn Source>,
    _folder: TempDir,
}

impl Source for Written {
    fn header(&self) -> &Header {
        self.source.header()
    }

    fn read(&mut self, block: &mut Block) -> Result<bool, Error> {
        self.source.read(block)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::WallClock;
    use crate::usb::{UsbDevice, UsbId};

    const FX2: UsbId = UsbId(0x0925, 0x3881);

    /// Two FX2 analyzers, in ports 1 and 2 of bus 3, with the addresses 11 and 12.
    struct TwoAnalyzers;

    impl UsbBus for TwoAnalyzers {
        fn list(&self, _wanted: &dyn Fn(&UsbDevice) -> bool) -> Vec<UsbDevice> {
            let in_port = |port: u8| UsbDevice {
                id: FX2,
                bus: 3,
                address: 10 + port,
                ports: vec![port],
                serial: None,
                permitted: true,
                link: None,
            };
            vec![in_port(1), in_port(2)]
        }

        fn reset(&self, _device: &UsbDevice) -> bool {
            false
        }
    }

    #[test]
    fn the_program_is_told_the_address_of_the_analyzer_in_its_port() {
        let instrument = CommandInstrument {
            setup: Setup::new("logic", guardband_trace::Hertz(1e6), Vec::new()),
            command: CommandLine { words: Vec::new(), folder: Default::default() },
            output: String::new(),
            ready: Ready { text: None, file: true, after: None },
            stop: Stop::Wait,
            conn: None,
            usb: Some(UsbSelector { id: FX2, serial: None, port: Some("3-2".parse().unwrap()) }),
            clock: Arc::new(WallClock::default()),
            patience: Duration::ZERO,
            request: None,
        };
        assert_eq!(instrument.usb_address(&TwoAnalyzers), Ok(Some("3.12".into())));
    }
}
