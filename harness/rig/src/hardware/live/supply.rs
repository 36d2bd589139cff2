//! A bench supply: its outputs, and its own meters.

use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Duration;

use guardband_trace::{Amperes, Unit, Volts};

use super::Connection;
use super::meter::Readings;
use crate::hardware::sigrok::{Device, Value};
use crate::{Fault, Setup, Supply};

/// One connection, which the supply's rails and meters share.
pub struct BenchSupply {
    connection: Connection,
    device: Mutex<Option<Device>>,
}

/// A supply that is open.
struct Open<'a> {
    connection: &'a Connection,
    device: &'a mut Device,
}

impl BenchSupply {
    pub fn new(connection: Connection) -> Arc<BenchSupply> {
        Arc::new(BenchSupply { connection, device: Mutex::new(None) })
    }

    /// libsigrok waits for ever on a socket that says nothing. So the connection is left behind with its thread, and
    /// the next call, which may be the one that switches the rail off, makes a new one.
    fn with<R: Send + 'static>(
        &self,
        action: impl FnOnce(Open<'_>) -> Result<R, Fault> + Send + 'static,
    ) -> Result<R, Fault> {
        let mut kept = self.device.lock().unwrap_or_else(PoisonError::into_inner);
        let (connection, known) = (self.connection.clone(), kept.take());
        let (answer, answered) = mpsc::channel();
        let wanted = Arc::new(());
        let still_wanted = Arc::downgrade(&wanted);
        std::thread::spawn(crate::with_current_log(move || {
            let connect = || connection.open(0.0).and_then(|mut new| connection.apply_options(&mut new).map(|()| new));
            let result = known.map_or_else(connect, Ok).and_then(|mut device| {
                still_wanted.upgrade().ok_or_else(Fault::cancelled)?;
                Ok((action(Open { connection: &connection, device: &mut device })?, device))
            });
            let _ = answer.send(result);
        }));
        let (name, patience) = (&self.connection.name, self.connection.patience);
        let silent = |_| {
            Fault::new(format!("{name} did not answer for {patience:.1?}"), "check its cable and power, and its `conn`")
        };
        let (result, device) = answered.recv_timeout(patience).map_err(silent)??;
        *kept = Some(device);
        Ok(result)
    }
}

impl Open<'_> {
    /// The channel group of an output. A supply with one output needs no name for it.
    fn group(&self, output: &Option<String>) -> Result<Option<String>, Fault> {
        let groups = self.device.groups();
        match output {
            None if groups.len() <= 1 => Ok(groups.into_iter().next()),
            Some(output) if groups.contains(output) => Ok(Some(output.clone())),
            _ => Err(Fault::refused(
                format!(
                    "{} has the outputs {}, and the rig file names none of them",
                    self.connection.name,
                    groups.join(", ")
                ),
                "set the rail's `output`",
            )),
        }
    }

    fn get(&mut self, group: Option<&str>, key: &str) -> Result<Value, Fault> {
        let name = &self.connection.name;
        self.device
            .get(group, key)
            .map_err(|why| Fault::new(format!("{name} did not answer for `{key}`: {why}"), "check its cable and power"))
    }

    /// Supplies take a setting without a word, so each is read back.
    fn set(
        &mut self,
        group: Option<&str>,
        key: &str,
        value: impl std::fmt::Display,
        taken: impl Fn(&Value) -> bool,
    ) -> Result<(), Fault> {
        self.connection.set(self.device, group, key, &value)?;
        match self.get(group, key)? {
            read if taken(&read) => Ok(()),
            read => Err(Fault::new(
                format!("{} was told `{key}` = {value}, and reads back {read}", self.connection.name),
                "check that the value is within the output's range, and that its protection has not tripped",
            )),
        }
    }
}

pub struct Output {
    pub supply: Arc<BenchSupply>,
    pub output: Option<String>,
}

impl Supply for Output {
    fn set(&mut self, volts: Volts, limit: Amperes) -> Result<(), Fault> {
        // Within the coarsest step that supplies are set in.
        let near = |wanted: f64, step: f64| {
            move |read: &Value| read.number().is_some_and(|read| (read - wanted).abs() <= step)
        };
        let output = self.output.clone();
        self.supply.with(move |mut supply| {
            let group = supply.group(&output)?;
            supply.set(group.as_deref(), "current_limit", limit.0, near(limit.0, 0.01))?;
            supply.set(group.as_deref(), "voltage_target", volts.0, near(volts.0, 0.02))
        })
    }

    fn switch(&mut self, on: bool) -> Result<(), Fault> {
        let output = self.output.clone();
        self.supply.with(move |mut supply| {
            let group = supply.group(&output)?;
            supply.set(group.as_deref(), "enabled", on, |read| *read == Value::Flag(on))
        })
    }

    fn measure(&mut self) -> Result<Option<Volts>, Fault> {
        let output = self.output.clone();
        self.supply.with(move |mut supply| {
            let group = supply.group(&output)?;
            Ok(supply.get(group.as_deref(), "voltage")?.number().map(Volts))
        })
    }
}

/// Channel `V2` is the voltage of output 2 and `I2` its current, as in sigrok-cli.
pub struct SupplyMeters {
    supply: Arc<BenchSupply>,
    /// Each wire's output and key.
    queries: Vec<(Option<String>, &'static str)>,
}

impl SupplyMeters {
    pub fn new(supply: Arc<BenchSupply>) -> SupplyMeters {
        SupplyMeters { supply, queries: Vec::new() }
    }
}

impl Readings for SupplyMeters {
    fn start(&mut self, setup: &Setup) -> Result<Vec<Option<Unit>>, Fault> {
        self.queries.clear();
        let mut units = Vec::new();
        for wire in &setup.wires {
            let (key, unit, output) = match wire.channel.split_at_checked(1) {
                Some(("V", output)) => ("voltage", Unit::Volt, output),
                Some(("I", output)) => ("current", Unit::Ampere, output),
                _ => {
                    let cause = format!("a supply has no meter `{}`", wire.channel);
                    return Err(Fault::refused(cause, "write `V` or `I` and then the output, such as `I1`"));
                }
            };
            self.queries.push((Some(output.to_owned()).filter(|output| !output.is_empty()), key));
            units.push(Some(unit));
        }
        self.read(Duration::ZERO).map(|_| units)
    }

    fn read(&mut self, _: Duration) -> Result<Vec<f32>, Fault> {
        let queries = self.queries.clone();
        self.supply.with(move |mut supply| {
            let mut read = |(output, key): &(Option<String>, &str)| {
                let group = supply.group(output)?;
                let reading = supply.get(group.as_deref(), key)?;
                let bad = || {
                    Fault::new(format!("{} reads {reading} as its {key}", supply.connection.name), "check its `driver`")
                };
                reading.number().map(|number| number as f32).filter(|number| number.is_finite()).ok_or_else(bad)
            };
            queries.iter().map(&mut read).collect()
        })
    }
}
