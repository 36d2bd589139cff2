//! The options that say where results go, and what they are compared with.

use std::path::PathBuf;

use guardband_check::compare::DEFAULT_TOLERANCE;
use guardband_reports::ResultFolder;

use crate::Error;

pub const OUT: &str = "guardband-out";

/// Where results go, and what they are held against.
#[derive(clap::Args, Clone, Debug)]
pub struct Destination {
    /// The result folder
    #[arg(long, value_name = "DIR", default_value = OUT)]
    pub out: PathBuf,
    /// Also compare with this earlier result folder
    #[arg(long, value_name = "DIR")]
    pub baseline: Option<PathBuf>,
    #[command(flatten)]
    pub tolerance: Tolerance,
    /// Treat an inconclusive limit as an error (exit 3)
    #[arg(long)]
    pub strict: bool,
}

#[derive(clap::Args, Clone, Copy, Debug)]
pub struct Tolerance {
    /// How much of its limit a margin may lose, beyond both runs' uncertainty
    #[arg(long = "tolerance", value_name = "PERCENT", default_value = "5%", value_parser = percent)]
    pub share: f64,
}

fn percent(text: &str) -> Result<f64, String> {
    let number = text.trim().strip_suffix('%');
    match guardband_trace::units::parse_number(number.unwrap_or(text).trim()) {
        Ok(value) if number.is_none() && value > 0.0 && value < 1.0 => {
            let percent = (value * 1e8).round() / 1e6;
            Err(format!("write it with the sign: {percent}% if this is a share, or else {value}%"))
        }
        Ok(value) if value >= 0.0 && value.is_finite() => Ok(value / 100.0),
        _ => Err("write a percentage, as in 5%".into()),
    }
}

impl Destination {
    /// Claims the result folder.
    pub fn open(&self) -> Result<ResultFolder, Error> {
        Ok(ResultFolder::open(&self.out, self.baseline.as_deref())?)
    }

    /// Claims the result folder, unless another run holds it.
    pub fn try_open(&self) -> Result<Option<ResultFolder>, Error> {
        Ok(ResultFolder::try_open(&self.out, self.baseline.as_deref())?)
    }
}

impl Default for Destination {
    fn default() -> Destination {
        Destination {
            out: OUT.into(),
            baseline: None,
            tolerance: Tolerance { share: DEFAULT_TOLERANCE },
            strict: false,
        }
    }
}
