//! Finds specs and controller tables, built in or on disk.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use guardband_decode::Controller;
use guardband_suites::{CONTROLLERS, Folder, MODULES};
use guardband_trace::{Error, nearest, yaml};

use super::Module;
use super::inherit::Draft;

pub fn built_in_ids() -> Vec<&'static str> {
    MODULES.names()
}

pub fn built_in_controllers() -> Vec<Arc<Controller>> {
    CONTROLLERS.names().into_iter().filter_map(|name| load_controller(name).ok()).collect()
}

/// Loads a built-in module by id, or a YAML file by path.
pub fn load(name: &str) -> Result<Module, Error> {
    let document = Document::find(&MODULES, "module", name, Some(Path::new("")))?;
    let mut draft = Draft::with_common_rules()?;
    draft.apply(&document, &mut Vec::new())?;
    draft.finish(&document)
}

/// Loads a built-in controller by name, or a YAML file by path.
pub fn load_controller(name: &str) -> Result<Arc<Controller>, Error> {
    Document::find(&CONTROLLERS, "controller", name, Some(Path::new("")))?.controller()
}

/// A YAML text and where it came from.
#[derive(Clone, Debug)]
pub(super) struct Document {
    pub name: String,
    pub text: String,
    /// `None` for a built-in one, which can refer only to other built-in ones.
    pub folder: Option<PathBuf>,
}

impl Document {
    pub fn find(built_in: &'static Folder, what: &str, name: &str, folder: Option<&Path>) -> Result<Document, Error> {
        if let Some(text) = built_in.get(&name.to_ascii_lowercase()) {
            return Ok(Document { name: name.to_ascii_lowercase(), text: text.into(), folder: None });
        }
        let path = folder.map(|folder| folder.join(name));
        let lower = name.to_ascii_lowercase();
        let is_path = name.contains(['/', '\\']) || lower.ends_with(".yaml") || lower.ends_with(".yml");
        match path.filter(|path| is_path || path.exists()) {
            Some(path) => Ok(Document {
                text: yaml::read(&path)?,
                name: path.display().to_string(),
                folder: path.parent().map(Path::to_path_buf),
            }),
            None => {
                let names = built_in.names();
                let meant = names
                    .iter()
                    .copied()
                    .find(|known| known.contains(&lower))
                    .or_else(|| nearest(name, names.iter().copied()));
                let list = format!("give a YAML file's path, or one of {}", names.join(", "));
                let next = meant.map_or(list.clone(), |meant| format!("did you mean `{meant}`? Otherwise {list}"));
                Err(Error::new(name, format!("there is no built-in {what} or file of this name"), next))
            }
        }
    }

    pub fn error(&self, path: &[&str], cause: impl std::fmt::Display, next: impl std::fmt::Display) -> Error {
        yaml::error_at(&self.name, &self.text, path, cause, next)
    }

    pub fn controller(&self) -> Result<Arc<Controller>, Error> {
        let controller: Controller = yaml::parse(&self.name, &self.text)?;
        controller.validate().map_err(|why| self.error(&["commands"], why, "correct the table"))?;
        Ok(Arc::new(controller))
    }
}
