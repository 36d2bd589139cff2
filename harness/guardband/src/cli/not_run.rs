//! `guardband not-run`

use std::path::PathBuf;

use crate::publication::Publication;
use crate::publish::{self, Destination};
use crate::{Error, Exit, output};

#[derive(clap::Args, Debug)]
pub struct Args {
    /// Why there is no run, as in "the firmware did not build"
    reason: String,
    /// The result folder
    #[arg(long, value_name = "DIR", default_value = publish::OUT)]
    out: PathBuf,
}

impl Args {
    pub fn run(self) -> Result<Exit, Error> {
        let destination = Destination { out: self.out, ..Destination::default() };
        let mut publication = Publication::new(&destination, destination.open()?);
        let begun = publication.begin();
        let alerts = publication.folder.earlier_alerts().to_vec();
        output::print(&publication.end(Err(Error::new(Exit::RigFault, self.reason)), alerts).summary);
        begun.map(|()| Exit::Pass)
    }
}
