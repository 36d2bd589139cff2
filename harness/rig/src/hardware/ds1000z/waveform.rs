//! Reads the record in a stopped scope's memory.

use guardband_trace::{AnalogRun, Block, Channel, Header, Hertz, Kind, Origin, Recording, SampleClock, Unit};

use super::settings::Settings;
use crate::hardware::scpi::Scpi;
use crate::run::{OVERLOAD, check_rate};
use crate::{Fault, Setup};

/// The most bytes that the scope sends for one query.
const BATCH: usize = 250_000;
/// The samples of each channel in one block.
const RUN: usize = 16_384;

/// How an input's codes become volts.
struct Preamble {
    volts_per_code: f64,
    code_of_zero: f64,
}

impl Preamble {
    /// Asks for that of the selected input, and checks that it describes bytes from the memory at this rate.
    fn query(scope: &mut Scpi, rate: Hertz) -> Result<Preamble, Fault> {
        const QUERY: &str = ":WAV:PRE?";
        const BYTE_FORMAT: f64 = 0.0;
        const RAW_MODE: f64 = 2.0;
        let answer = scope.query(QUERY)?;
        let number = |field: &str| field.trim().parse().ok().filter(|number: &f64| number.is_finite());
        let fields: Option<Vec<f64>> = answer.split(',').map(number).collect();
        match fields.as_deref() {
            Some(&[BYTE_FORMAT, RAW_MODE, _points, _count, period, _, _, volts_per_code, origin, reference])
                if (period * rate.0 - 1.0).abs() < 1e-3 && volts_per_code > 0.0 =>
            {
                Ok(Preamble { volts_per_code, code_of_zero: origin + reference })
            }
            _ => Err(scope.unexpected(QUERY, &answer)),
        }
    }

    fn volts(&self, code: u8) -> f32 {
        match code {
            u8::MIN => -OVERLOAD,
            u8::MAX => OVERLOAD,
            _ => ((f64::from(code) - self.code_of_zero) * self.volts_per_code) as f32,
        }
    }
}

/// Every input's samples. One at either end of the converter's range becomes an overload.
pub(super) fn read(scope: &mut Scpi, setup: &Setup, settings: &Settings) -> Result<Recording, Fault> {
    let rate = Hertz(scope.query_number(":ACQ:SRAT?")?);
    check_rate(setup, rate)?;
    let clock = SampleClock::new(rate).expect("it is the rig file's rate, which has been validated");
    let length = (settings.window.seconds() * rate.0).round() as usize;
    let mut header = Header { origins: vec![Origin::new(&setup.name, "Rigol DS1000Z")], ..Header::default() };
    let mut samples = Vec::new();
    for input in &settings.inputs {
        let channel = Channel::new(format!("CH{}", input.number), Kind::Analog { unit: Some(Unit::Volt) }, Some(clock));
        header.channels.push(Channel { accuracy: Some(input.accuracy()), ..channel });
        samples.push(read_input(scope, input.number, length, rate)?);
    }
    let block = |first: usize| {
        let end = length.min(first + RUN);
        let run = |(channel, values): (usize, &Vec<f32>)| AnalogRun {
            channel,
            first: first as u64,
            values: values[first..end].to_vec(),
        };
        Block {
            end: clock.time(end as u64),
            changes: Vec::new(),
            analog: samples.iter().enumerate().map(run).collect(),
        }
    };
    Ok(Recording { header, blocks: (0..length).step_by(RUN).map(block).collect() })
}

fn read_input(scope: &mut Scpi, number: u8, length: usize, rate: Hertz) -> Result<Vec<f32>, Fault> {
    scope.execute(&format!(":WAV:SOUR CHAN{number}"))?;
    scope.execute(":WAV:MODE RAW")?;
    scope.execute(":WAV:FORM BYTE")?;
    let preamble = Preamble::query(scope, rate)?;
    let mut values = Vec::with_capacity(length);
    while values.len() < length {
        let count = BATCH.min(length - values.len());
        // Points count from 1, and the last one is included.
        scope.execute(&format!(":WAV:STAR {}", values.len() + 1))?;
        scope.execute(&format!(":WAV:STOP {}", values.len() + count))?;
        values.extend(scope.query_block(":WAV:DATA?", count)?.into_iter().map(|code| preamble.volts(code)));
    }
    Ok(values)
}
