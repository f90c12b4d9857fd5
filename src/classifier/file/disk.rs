//! Saving and loading.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use super::fields::FileFields;
use crate::classifier::state::Classifier;
use crate::{Error, InputError, Result, Stop, memory};

impl Classifier {
    /// Writes the classifier to one safetensors file, which Python's `minsubset.load` reads too.
    /// A reader of `path` finds the earlier file or the new one, whole, even after a crash.
    pub fn save(&self, path: impl AsRef<Path>) -> io::Result<()> {
        replace_file(path.as_ref(), &self.to_bytes().map_err(invalid_data)?)
    }

    /// Reads a saved classifier. If the file is not a sound one, the error is of the kind
    /// [`InvalidData`](io::ErrorKind::InvalidData), and holds an [`Error`] that says why.
    pub fn load(path: impl AsRef<Path>) -> io::Result<Self> {
        let file = File::open(path)?;
        // A device has no length, and may have no end.
        let length = file.metadata()?.len();
        let room = memory::reserved(usize::try_from(length).unwrap_or(usize::MAX));
        let mut bytes = room.map_err(|error| io::Error::new(io::ErrorKind::OutOfMemory, error))?;
        file.take(length).read_to_end(&mut bytes)?;
        Self::from_bytes(&bytes).map_err(invalid_data)
    }

    /// What [`save`](Self::save) writes.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        self.distance.ok_or(InputError::FunctionInFile)?;
        self.fields()?.to_bytes()
    }

    /// The reverse of [`to_bytes`](Self::to_bytes). It checks every field, and runs no code.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let classifier = Self::from_fields(&FileFields::from_bytes(bytes)?, &Stop::default())?;
        classifier.distance.ok_or(InputError::FunctionInFile)?;
        Ok(classifier)
    }
}

fn invalid_data(error: Error) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, error)
}

fn replace_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // Through a link, the file that it names is replaced.
    let path = &fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let earlier = fs::metadata(path).ok();
    if earlier.as_ref().is_some_and(|own| !own.is_file()) {
        let text = "the path names something other than a regular file";
        return Err(io::Error::new(io::ErrorKind::InvalidInput, text));
    }
    static SAVES: AtomicU64 = AtomicU64::new(0);
    let (temporary, mut file) = loop {
        let number = SAVES.fetch_add(1, Ordering::Relaxed);
        let name = path.with_file_name(format!(".minsubset-{}-{number}.tmp", std::process::id()));
        match File::create_new(&name) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            created => break (name, created?),
        }
    };
    let written = (earlier.map_or(Ok(()), |own| file.set_permissions(own.permissions())))
        .and_then(|()| file.write_all(bytes))
        .and_then(|()| file.sync_all());
    drop(file);
    if let Err(error) = written.and_then(|()| fs::rename(&temporary, path)) {
        // The first error is the one to report.
        let _ = fs::remove_file(&temporary);
        return Err(error);
    }
    // The new name lasts once its folder is on disk. Not every system can ask for that.
    let _ = File::open(path.with_file_name(".")).and_then(|folder| folder.sync_all());
    Ok(())
}
