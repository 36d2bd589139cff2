//! Everything made from results: the result folder, and HTML, JUnit, Markdown, CSV and terminal reports.

mod digest;
mod folder;
pub mod html;
mod junit;
pub mod lot;
pub mod markdown;
mod picture;
mod plot;
pub mod terminal;
mod text;

pub use folder::{
    ResultFolder, Runs, find_results, is_file_inside, load, load_many, to_json, withdraw_report, would_replace,
    write_report,
};
pub use picture::{read_png, to_png};
