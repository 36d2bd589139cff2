//! The files of a result folder that are made from the results.

use std::io;

use guardband_check::compare::Comparison;
use guardband_check::results::{CaseResult, Results};
use indexmap::IndexMap;

use super::files::file_name;
use super::{COMPARISON, JUNIT, REPORT, RESULTS, SUMMARY, to_json};
use crate::{html, junit, markdown, picture};

/// A file's name within the folder, and its content.
pub type Rendered = (String, Vec<u8>);

/// The reports, with `results.json` last.
pub fn reports(results: &Results, comparison: Option<&Comparison>) -> io::Result<Vec<Rendered>> {
    let mut files = vec![
        (JUNIT, junit::render(results, comparison).map_err(io::Error::other)?),
        (SUMMARY, markdown::summary(results, comparison)),
        (REPORT, html::report(results, comparison)),
    ];
    files.extend(comparison.map(|comparison| (COMPARISON, to_json(comparison))));
    files.push((RESULTS, to_json(results)));
    Ok(files.into_iter().map(|(name, text)| (name.to_string(), text.into_bytes())).collect())
}

/// The pictures of one case, named into `folder`.
pub fn screens(case: &CaseResult, folder: &str) -> Vec<Rendered> {
    let mut files = IndexMap::new();
    for screen in &case.context.screens {
        files.insert(format!("{folder}/{}.png", file_name(&screen.name)), picture::to_png(&screen.picture));
    }
    if let Some((expected, shown)) = picture::mismatch(case) {
        files.insert(format!("{folder}/difference.png"), picture::difference_png(expected, shown));
    }
    files.into_iter().collect()
}
