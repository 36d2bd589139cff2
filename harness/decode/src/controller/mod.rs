//! A display controller: its command table as data, and a model that executes it.

mod alignment;
mod command;
mod glass;
mod model;
mod ram;
mod registers;
mod table;

pub use command::{Command, Finding};
pub use glass::{Glass, Misfit, Pixel};
pub use model::Model;
pub use registers::{Knowledge, Register};
pub use table::{Controller, Identity};
