//! `guardband merge`

use std::path::PathBuf;

use guardband_reports::{find_results, would_replace};

use crate::merge::Parts;
use crate::publication::Publication;
use crate::publish::Destination;
use crate::{Error, Exit, runner};

#[derive(clap::Args, Debug)]
pub struct Args {
    /// The result folder of each partition, or folders that hold them
    #[arg(required = true, value_name = "DIR")]
    folders: Vec<PathBuf>,
    /// Accept only partitions that were run with this id
    #[arg(long, value_name = "ID")]
    run_id: Option<String>,
    #[command(flatten)]
    destination: Destination,
}

impl Args {
    pub fn run(self) -> Result<Exit, Error> {
        // Each argument is searched by itself, so that a folder which is named twice shows as a doubled partition.
        let search = |path: &PathBuf| find_results(std::slice::from_ref(path)).unwrap_or_else(|_| vec![path.clone()]);
        let paths: Vec<PathBuf> = self.folders.iter().flat_map(search).collect();
        if let Some(part) = paths.iter().find(|path| would_replace(&self.destination.out, path)) {
            let cause = format!("the merged results would replace those in {}", part.display());
            return Err(Error::usage(cause, "choose a folder apart from the partitions with --out"));
        }
        let mut publication = Publication::new(&self.destination, self.destination.open()?);
        let begun = publication.begin();
        let parts = Parts::read(&paths);
        let alerts = parts.alerts.clone();
        let merged =
            begun.and_then(|()| parts.merge(self.run_id.as_deref(), publication.provenance(), &publication.folder));
        let published = publication.end(merged, alerts);
        let refusals = runner::refusals(&published.results);
        published.print().and_then(|exit| refusals.map(|()| exit))
    }
}
