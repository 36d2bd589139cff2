//! A logic analyzer or a scope.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use guardband_trace::{Hertz, Time};

use super::assembler::{Assembler, Pace, Started, Wanted};
use super::settings::{Delivery, Settings};
use super::{Connection, enable_inputs};
use crate::file::Trigger;
use crate::hardware::ds1000z;
use crate::hardware::sigrok::{Channel, Device, acquire};
use crate::run::check_rate;
use crate::{Capture, ChannelSet, Clock, Fault, Instrument, Request, Setup};

/// How long the last capture gets to close the device.
const CLOSING: Duration = Duration::from_secs(1);

pub struct Analyzer {
    connection: Connection,
    setup: Setup,
    trigger: Option<Trigger>,
    bench: Arc<dyn Clock>,
    inputs: ChannelSet,
    prepared: Option<Prepared>,
    /// Disconnects when the last capture's thread has ended.
    previous: Option<Receiver<Started>>,
}

struct Prepared {
    device: Device,
    channels: Vec<Channel>,
    rate: Option<Hertz>,
    delivery: Delivery,
}

impl Analyzer {
    pub fn new(connection: Connection, setup: Setup, trigger: Option<Trigger>, bench: Arc<dyn Clock>) -> Analyzer {
        Analyzer { connection, setup, trigger, bench, inputs: ChannelSet::Wired, prepared: None, previous: None }
    }

    /// Below 50 ms a division, `rigol-ds` sleeps for one sweep and reads the screen, triggered or not. That may be the
    /// picture of an earlier case, and so of another module.
    fn refuse_untriggered_screen(&self) -> Result<(), Fault> {
        const SHORTEST_AWAITED_SWEEP: Time = Time::ms(600);
        let reads_screen = self.connection.options.get("data_source").is_none_or(|source| source == "Live");
        let is_fast = self.setup.window.is_some_and(|window| window < SHORTEST_AWAITED_SWEEP);
        if self.connection.driver != "rigol-ds" || !reads_screen || !is_fast {
            return Ok(());
        }
        Err(Fault::new(
            format!("{} would be read whether or not it has triggered: `rigol-ds` does not wait", self.connection.name),
            format!("use `driver: {}`, as `guardband init --rig scope` shows", ds1000z::DRIVER),
        ))
    }
}

impl Instrument for Analyzer {
    fn record_spare_inputs(&mut self) {
        self.inputs = ChannelSet::Raw;
    }

    fn prepare(&mut self, request: &Request) -> Result<(), Fault> {
        self.prepared = None;
        self.refuse_untriggered_screen()?;
        if let Some(previous) = self.previous.take() {
            let _ = previous.recv_timeout(CLOSING);
        }
        let connection = &self.connection;
        let mut device = connection.open(self.setup.stream_rate())?;
        let channels = enable_inputs(&mut device, &self.setup, self.inputs)?;
        let mut settings = Settings { device: &mut device, connection, setup: &self.setup };
        settings.set_rate()?;
        if connection.driver == "beaglelogic" {
            // This driver repeats the rate that it was told, and asks the device only when it is opened.
            let lost = |why| Fault::new(format!("cannot open {}: {why}", connection.name), "check its connection");
            settings.device.reopen().map_err(lost)?;
        }
        settings.set_threshold()?;
        let delivery = settings.set_length(request.duration, self.trigger)?;
        connection.apply_options(settings.device)?;
        let rate = settings.confirmed_rate()?;
        tracing::debug!(instrument = self.setup.name, ?delivery, ?rate, "set up");
        self.prepared = Some(Prepared { device, channels, rate, delivery });
        Ok(())
    }

    fn arm(&mut self) -> Result<Capture, Fault> {
        let Prepared { mut device, channels, rate, delivery } =
            self.prepared.take().expect("it is prepared before it is armed");
        let streams = delivery == Delivery::Streamed;
        let trigger = self.trigger.and_then(|it| Some((self.setup.channel_of(it.on)?.to_owned(), it.edge)));
        let until = Arc::new(AtomicI64::new(Time::NEVER.0));
        let (started, previous) = mpsc::channel();
        let pace = streams.then(|| Pace::new(self.bench.clone()));
        let wanted = Wanted { until: until.clone(), window: self.setup.window, trigger: trigger.is_some(), pace };
        let (mut assembler, samples) =
            Assembler::new(&self.setup.name, &self.connection.driver, channels, rate, wanted, started.clone());
        std::thread::spawn(crate::with_current_log(move || {
            let trigger = trigger.as_ref().map(|(channel, edge)| (channel.as_str(), *edge));
            let ended = acquire(&mut device, trigger, &mut assembler);
            if let Err(why) = ended {
                assembler.fail(&why);
                let _ = started.send(Err(why));
            }
            drop(device);
        }));
        let start = self.previous.insert(previous).recv().unwrap_or_else(|_| Err("its session ended at once".into()));
        let rate = start.map_err(|why| {
            let remedy = "check its connection, and that its rate, channels and trigger go together";
            Fault::new(format!("{} did not start: {why}", self.connection.name), remedy)
        })?;
        // Zero ends the session.
        rate.map_or(Ok(()), |rate| check_rate(&self.setup, rate)).inspect_err(|_| until.store(0, Ordering::Relaxed))?;
        let capture =
            Capture::deferred(move || samples.open(), move |covering| until.store(covering.0, Ordering::Relaxed));
        Ok(Capture { streams, ..capture })
    }

    fn recover(&mut self) {
        self.prepared = None;
        self.connection.recover();
    }
}
