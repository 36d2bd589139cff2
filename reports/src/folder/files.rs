//! Writing files so that a crash leaves each one whole or untouched.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Component, Path};

use guardband_trace::Error;

/// Writes one report that stands alone, atomically. It replaces only an earlier report, known by `mark` near its start.
pub fn write_report(path: &Path, content: &str, mark: &str) -> Result<(), Error> {
    if path.exists() && !path.is_file() && !path.is_dir() {
        // A pipe or a device, such as /dev/stdout.
        return fs::write(path, content).map_err(cannot_write(path));
    }
    if start_of(path).is_some_and(|start| !start.contains(mark)) {
        let cause = "this file is in the way, and is not an earlier report of this kind";
        return Err(Error::new(path.display(), cause, "move it away, or choose another name"));
    }
    let mut staged = path.as_os_str().to_owned();
    staged.push(format!(".{}.part", std::process::id()));
    let written = write_staged(Path::new(&staged), content.as_bytes()).and_then(|()| fs::rename(&staged, path));
    written.inspect_err(|_| drop(fs::remove_file(&staged))).map_err(cannot_write(path))
}

/// Removes an earlier report, known by `mark`, so that its verdict does not outlive a command that fails.
pub fn withdraw_report(path: &Path, mark: &str) {
    // A link, such as /dev/stdout, is not ours to remove, whatever it leads to.
    if path.is_file() && !path.is_symlink() && start_of(path).is_some_and(|start| start.contains(mark)) {
        // If this fails, so will writing the new report, which says why.
        let _ = fs::remove_file(path);
    }
}

/// `None` for a file that is empty or cannot be read.
fn start_of(path: &Path) -> Option<String> {
    let mut start = Vec::new();
    File::open(path).ok()?.take(512).read_to_end(&mut start).ok()?;
    (!start.is_empty()).then(|| String::from_utf8_lossy(&start).into_owned())
}

/// Whether `name` is a file that is reached without leaving `folder`.
pub fn is_file_inside(folder: &Path, name: &Path) -> bool {
    let mut path = folder.to_path_buf();
    let is_direct = name.components().all(|component| {
        path.push(component);
        matches!(component, Component::Normal(_)) && !path.is_symlink()
    });
    is_direct && path.is_file()
}

/// A name that is safe on every file system, whatever the text.
pub fn file_name(text: &str) -> String {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|word| !word.is_empty());
    let mut name = words.collect::<Vec<_>>().join("-").to_ascii_lowercase();
    name.truncate(80);
    let is_device =
        matches!(name.trim_end_matches(|c: char| c.is_ascii_digit()), "con" | "prn" | "aux" | "nul" | "com" | "lpt");
    if name.is_empty() || is_device { format!("case{name}") } else { name }
}

pub fn create_parent(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)
}

pub fn write_staged(path: &Path, content: &[u8]) -> io::Result<()> {
    create_parent(path)?;
    let mut file = File::create(path)?;
    file.write_all(content)?;
    // The pictures are many, and can be drawn again from results.json.
    if path.extension().is_some_and(|extension| extension == "png") { Ok(()) } else { file.sync_data() }
}

pub fn cannot_write(path: &Path) -> impl FnOnce(io::Error) -> Error {
    let name = path.display().to_string();
    move |why| Error::new(name, format!("cannot write here: {why}"), "choose a writable folder with room to spare")
}
