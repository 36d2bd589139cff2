//! Sets an analyzer or a scope up, around the ways in which libsigrok's drivers differ.

use guardband_trace::{Hertz, Time, Volts};

use super::Connection;
use crate::file::Trigger;
use crate::hardware::sigrok::{Device, Value};
use crate::run::check_rate;
use crate::{Fault, Setup};

/// What setting up needs of a device. The tests stand in for drivers whose devices have no emulator.
pub(super) trait Configurable {
    fn offers(&self, key: &str) -> bool;
    fn can_set(&self, key: &str) -> bool;
    fn set(&mut self, key: &str, text: &str) -> Result<(), String>;
    fn get(&mut self, key: &str) -> Result<Value, String>;
    /// The ranges that `key` can be set to, where it lists them.
    fn ranges(&mut self, key: &str) -> Vec<(f64, f64)>;
}

impl Configurable for Device {
    fn offers(&self, key: &str) -> bool {
        Device::offers(self, key)
    }

    fn can_set(&self, key: &str) -> bool {
        Device::can_set(self, None, key)
    }

    fn set(&mut self, key: &str, text: &str) -> Result<(), String> {
        Device::set(self, None, key, text)
    }

    fn get(&mut self, key: &str) -> Result<Value, String> {
        Device::get(self, None, key)
    }

    fn ranges(&mut self, key: &str) -> Vec<(f64, f64)> {
        Device::ranges(self, key)
    }
}

/// How a capture's samples reach the host.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Delivery {
    /// As they are taken, until the capture is stopped.
    Streamed,
    /// Once a record of a set length is complete.
    Buffered,
}

/// A device that is being set up for one capture.
pub(super) struct Settings<'a, D> {
    pub device: &'a mut D,
    pub connection: &'a Connection,
    pub setup: &'a Setup,
}

impl<D: Configurable> Settings<'_, D> {
    fn set(&mut self, key: &str, value: impl ToString) -> Result<(), Fault> {
        let value = value.to_string();
        self.device.set(key, &value).map_err(|why| self.connection.refused(key, &value, &why))
    }

    fn samples_in(&self, length: Time) -> f64 {
        (length.seconds() * self.setup.rate.unwrap_or_default().0).ceil()
    }

    /// Sets the rate, unless it follows from other settings as a scope's does.
    pub fn set_rate(&mut self) -> Result<(), Fault> {
        match self.setup.rate.filter(|_| self.device.can_set("samplerate")) {
            Some(rate) => self.set("samplerate", rate.0.round()),
            None => Ok(()),
        }
    }

    /// Sets the logic threshold, or the listed range that holds it.
    pub fn set_threshold(&mut self) -> Result<(), Fault> {
        const KEY: &str = "voltage_threshold";
        let Some(Volts(wanted)) = self.setup.wires.iter().find_map(|wire| wire.threshold) else { return Ok(()) };
        if !self.device.can_set(KEY) || self.connection.options.contains_key(KEY) {
            return Ok(());
        }
        // A device with an adjustable threshold lists its steps as ranges of no width.
        let ranges: Vec<_> = self.device.ranges(KEY).into_iter().filter(|(low, high)| low < high).collect();
        if ranges.is_empty() {
            return self.set(KEY, wanted);
        }
        match ranges.iter().find(|(low, high)| (*low..=*high).contains(&wanted)) {
            Some((low, high)) => self.set(KEY, format!("{low}-{high}")),
            None => {
                let listed: Vec<_> = ranges.iter().map(|(low, high)| format!("from {low} V to {high} V")).collect();
                Err(Fault::new(
                    format!("{} cannot switch at {}", self.connection.name, Volts(wanted)),
                    format!("give it a `threshold` {}", listed.join(", or ")),
                ))
            }
        }
    }

    /// Makes it stream if it can, and otherwise sets the length of its record.
    pub fn set_length(&mut self, duration: Time, trigger: Option<Trigger>) -> Result<Delivery, Fault> {
        let switched_off = |value: &String| ["false", "off", "no", "0"].contains(&value.as_str());
        let must_buffer = self.connection.options.get("continuous").is_some_and(switched_off);
        if self.setup.window.is_none() && self.device.offers("continuous") && !must_buffer {
            if self.device.can_set("continuous") {
                self.set("continuous", true)?;
                // A DSLogic's gate array is given this count even when it streams, and the driver's default is zero.
                self.set("limit_samples", self.samples_in(duration * 2 + Time::ms(10_000)))?;
            }
            return Ok(Delivery::Streamed);
        }
        let length = self.setup.window.unwrap_or(duration);
        if self.device.can_set("limit_samples") {
            self.set("limit_samples", self.samples_in(length))?;
        } else if self.device.can_set("limit_frames") {
            self.set("limit_frames", 1)?;
        }
        if let Some(trigger) = trigger.filter(|_| self.device.can_set("captureratio")) {
            let percent = trigger.before.map_or(10.0, |before| 100.0 * before.seconds() / length.seconds());
            self.set("captureratio", percent.ceil())?;
        }
        Ok(Delivery::Buffered)
    }

    /// The rate that it was set to, once that is seen to be the one asked for.
    ///
    /// A scope's rate is `None`, and is asked for once it has started. Before that, `siglent-sds` has not yet switched
    /// its channels on, and `rigol-ds` after release 0.5.2 states zero.
    pub fn confirmed_rate(&mut self) -> Result<Option<Hertz>, Fault> {
        if !self.device.can_set("samplerate") {
            return Ok(None);
        }
        let rate = self.device.get("samplerate").ok().and_then(|value| value.rate());
        rate.map_or(Ok(()), |achieved| check_rate(self.setup, achieved)).map(|()| rate)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use guardband_decode::Role;

    use super::*;
    use crate::Wire;

    /// The settings of a driver, as its source in libsigrok has them.
    #[derive(Default)]
    struct Driver {
        settable: &'static [&'static str],
        thresholds: Vec<(f64, f64)>,
        rate: u64,
        values: BTreeMap<String, String>,
    }

    impl Configurable for Driver {
        fn offers(&self, key: &str) -> bool {
            key == "continuous" || self.can_set(key)
        }

        fn can_set(&self, key: &str) -> bool {
            self.settable.contains(&key)
        }

        fn set(&mut self, key: &str, text: &str) -> Result<(), String> {
            let is_listed = |(low, high): &(f64, f64)| low == high || text == format!("{low}-{high}");
            if !self.can_set(key) || key == "voltage_threshold" && !self.thresholds.iter().any(is_listed) {
                return Err("invalid argument".into());
            }
            self.values.insert(key.into(), text.into());
            Ok(())
        }

        fn get(&mut self, _: &str) -> Result<Value, String> {
            Ok(Value::Count(self.rate))
        }

        fn ranges(&mut self, _: &str) -> Vec<(f64, f64)> {
            self.thresholds.clone()
        }
    }

    fn with<R>(device: &mut Driver, threshold: f64, action: impl FnOnce(&mut Settings<'_, Driver>) -> R) -> R {
        let wire = Wire { threshold: Some(Volts(threshold)), ..Wire::logic("0", Role::Scl) };
        let setup = Setup::new("logic", Hertz(50e6), vec![wire]);
        action(&mut Settings { device, connection: &Connection::of_driver("any"), setup: &setup })
    }

    #[test]
    fn a_threshold_picks_the_listed_range_that_holds_it() {
        let set = |thresholds: &[(f64, f64)], volts| {
            let mut device =
                Driver { settable: &["voltage_threshold"], thresholds: thresholds.into(), ..Driver::default() };
            with(&mut device, volts, |it| it.set_threshold()).map(|()| device.values["voltage_threshold"].clone())
        };
        let logic16 = [(0.7, 1.4), (1.4, 3.6)];
        assert_eq!([1.4, 2.5].map(|volts| set(&logic16, volts).unwrap()), ["0.7-1.4", "1.4-3.6"]);
        assert!(set(&logic16, 0.5).unwrap_err().remedy.contains("from 0.7 V to 1.4 V"));
        let dslogic_plus = [(1.3, 1.3), (1.4, 1.4)];
        assert_eq!(set(&dslogic_plus, 1.4).unwrap(), "1.4");
    }

    #[test]
    fn a_dslogic_that_streams_is_given_a_count_beyond_the_job_and_an_fx2_none() {
        let mut dslogic = Driver { settable: &["continuous", "limit_samples"], ..Driver::default() };
        let mut fx2 = Driver { settable: &["limit_samples"], ..Driver::default() };
        for device in [&mut dslogic, &mut fx2] {
            assert_eq!(with(device, 1.4, |it| it.set_length(Time::ms(1000), None)), Ok(Delivery::Streamed));
        }
        assert!(dslogic.values["limit_samples"].parse::<u64>().unwrap() > 2 * 50_000_000);
        assert!(fx2.values.is_empty());
    }

    #[test]
    fn a_scopes_rate_is_not_judged_before_it_starts_and_an_analyzers_is() {
        for rate in [0, 100_000_000] {
            assert_eq!(with(&mut Driver { rate, ..Driver::default() }, 1.4, |it| it.confirmed_rate()), Ok(None));
        }
        let mut analyzer = Driver { settable: &["samplerate"], rate: 100_000_000, ..Driver::default() };
        assert!(with(&mut analyzer, 1.4, |it| it.confirmed_rate()).unwrap_err().cause.contains("not the 50 MHz"));
    }
}
