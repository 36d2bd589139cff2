//! `guardband check`

use std::path::PathBuf;

use guardband_check::results::{CaptureInfo, Results};
use guardband_check::{Criteria, Options, WaiverRule, spec};
use guardband_decode::{Role, Supply};
use guardband_trace::{ClockError, Farads, Header, Time, Volts};

use super::captures::Captures;
use crate::publication::Publication;
use crate::publish::Destination;
use crate::{Error, Exit, suite, warnings};

#[derive(clap::Args, Debug)]
pub struct Args {
    /// A built-in module, or a module YAML file
    #[arg(long, value_name = "ID|FILE")]
    module: String,
    #[command(flatten)]
    captures: Captures,
    /// The logic supply, where no analog VDD channel shows it
    #[arg(long, value_name = "VOLTS", value_parser = super::volts)]
    vdd: Option<Volts>,
    /// The external panel supply, where no analog VCC channel shows it
    #[arg(long, value_name = "VOLTS", value_parser = super::volts)]
    vcc: Option<Volts>,
    /// How the panel is powered: pump or external
    #[arg(long)]
    supply: Option<Supply>,
    /// Take the start of the recording as power-up, when neither VDD nor RES# was probed
    #[arg(long)]
    cold_start: bool,
    #[command(flatten)]
    destination: Destination,
    /// The module's 7-bit I2C address, in hex
    #[arg(long, value_parser = super::address)]
    address: Option<u8>,
    /// The load on each I2C line, as in 50pF
    #[arg(long, value_name = "FARADS")]
    bus_capacitance: Option<Farads>,
    /// How far the analyzer's sample clock may be off
    #[arg(long, value_name = "ERROR", default_value = "200ppm")]
    timebase: ClockError,
    /// The rise time of lines that were captured as logic
    #[arg(long, value_name = "TIME")]
    rise: Option<Time>,
    /// Their fall time
    #[arg(long, value_name = "TIME")]
    fall: Option<Time>,
    /// Rules that must pass, as in i2c.*,power.up-delay
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    require: Vec<String>,
    /// Accept a rule's failure, up to a bound if one is given
    #[arg(long, value_name = "RULE[@BOUND]=REASON", value_parser = waiver)]
    waive: Vec<WaiverRule>,
    /// The picture that the glass must show last
    #[arg(long, value_name = "PNG")]
    screen: Option<PathBuf>,
    /// The case's name in the results, by which a baseline finds it
    #[arg(long, default_value = "check")]
    name: String,
}

fn waiver(text: &str) -> Result<WaiverRule, String> {
    let (rule, reason) = text.split_once('=').ok_or("write it as RULE=REASON or RULE@BOUND=REASON")?;
    let (rule, bound) = rule.split_once('@').map_or((rule, None), |(rule, bound)| (rule, Some(bound)));
    Ok(WaiverRule { rule: rule.trim().into(), reason: reason.trim().into(), bound: bound.map(str::parse).transpose()? })
}

impl Args {
    pub fn run(self) -> Result<Exit, Error> {
        let destination = self.destination.clone();
        Publication::of(&destination, |publication| self.check(publication))?.print()
    }

    fn check(self, publication: &Publication) -> Result<Results, Error> {
        let module = spec::load(&self.module)?;
        let criteria = Criteria {
            strict: self.destination.strict,
            require: self.require,
            waivers: self.waive,
            ..Criteria::default()
        };
        criteria.validate(&module.rules).map_err(|(_, cause, next)| Error::usage(cause, next))?;
        suite::check_slopes(self.rise, self.fall).map_err(Error::of)?;
        if let Some(vdd) = self.vdd {
            suite::survivable(module.abs_max(Role::Vdd).max, &module, Role::Vdd, vdd).map_err(|cause| {
                Error::usage(format!("--vdd: {cause}"), "give the module's logic supply in volts, as in 3.3")
            })?;
        }
        let options = Options {
            vdd: self.vdd,
            vcc: self.vcc,
            timebase: self.timebase,
            supply: self.supply.map(|supply| suite::supply(&module, Some(supply))).transpose().map_err(Error::of)?,
            cold_start: self.cold_start,
            address: self.address,
            bus_capacitance: self.bus_capacitance,
            screen: self.screen.map(|path| suite::read_picture(&module, &path)).transpose()?,
        };
        let mut source = self.captures.open()?;
        let mut wiring = self.captures.wiring(source.header(), Some(&module))?;
        suite::state_slopes(&mut wiring, self.rise, self.fall);
        let (case, side) = std::thread::scope(|scope| {
            let hashes = || {
                self.captures.files.iter().map(|path| guardband_trace::sha256_file(path)).collect::<Result<Vec<_>, _>>()
            };
            let side = scope.spawn(move || (publication.provenance(), hashes()));
            (guardband_check::check(&mut *source, &module, &wiring, &options), side.join())
        });
        let (mut case, (provenance, hashes)) = (case?, side.unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        case.name = self.name;
        case.context.captures =
            hashes?.into_iter().enumerate().map(|(index, hash)| describe(source.header(), index, hash)).collect();
        guardband_check::judge(&mut case, &criteria);
        warnings::add_supply(&mut case, &module, self.vdd);
        warnings::add_unused_channels(&mut case, &module, wiring.bus);
        Ok(Results::new(provenance, vec![case]))
    }
}

fn describe(header: &Header, index: usize, sha256: String) -> CaptureInfo {
    let origin = header.origins.get(index).cloned().unwrap_or_default();
    let rates = header
        .channels
        .iter()
        .filter(|channel| channel.origin == index)
        .filter_map(|channel| Some(channel.clock?.rate().0));
    CaptureInfo {
        file: origin.name,
        sha256,
        format: origin.format,
        instrument: None,
        sample_rate: rates.reduce(f64::max),
        alignment_error: origin.alignment_error.seconds(),
    }
}
