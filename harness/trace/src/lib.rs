//! Reads and writes captures as streams of samples, and parses quantities and YAML.

mod clock_error;
mod combine;
mod error;
mod formats;
mod scan;
mod signal;
mod spelling;
mod summary;
mod text;
mod time;
pub mod units;
pub mod yaml;

pub use clock_error::ClockError;
pub use combine::{Adjustment, Part, Placement, adjust, merge, read_ahead};
pub use error::{Error, nearest};
pub use formats::sr::{SrWriter, Tee, tee};
pub use formats::{OpenOptions, hex, open, sha256_file};
pub use scan::Scanner;
pub use signal::{AnalogRun, Block, Change, Channel, Header, Kind, MAX_LOGIC_CHANNELS, Origin, Recording, Source};
pub use summary::{Activity, Summary, summarize};
pub use time::{SampleClock, Time};
pub use units::{Amperes, Farads, Hertz, Ohms, Quantity, Unit, Volts, format_si};
