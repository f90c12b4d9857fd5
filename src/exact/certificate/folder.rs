//! The two files of a certificate on disk. They get their names only when both are whole.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const NAMES: [&str; 2] = ["model.opb", "proof.pbp"];

/// Unless it is [published](Self::publish), dropping it removes all that it has created.
pub struct Draft {
    folder: PathBuf,
    /// The folders that did not exist, innermost first.
    new_folders: Vec<PathBuf>,
    /// The two temporary files, and then the final ones, as far as they have been created.
    files: Vec<PathBuf>,
}

impl Draft {
    /// Opens the model and the proof under temporary names. Fails if `folder` has either already.
    pub fn create(folder: &Path) -> io::Result<(Self, [File; 2])> {
        // The working directory may change before the files are published.
        let folder = std::path::absolute(folder)?;
        for path in NAMES.map(|name| folder.join(name)) {
            if path.symlink_metadata().is_ok() {
                return Err(already_exists(&path));
            }
        }
        let missing = folder
            .ancestors()
            .take_while(|path| path.symlink_metadata().is_err());
        let mut draft = Self {
            new_folders: missing.map(Path::to_owned).collect(),
            folder,
            files: Vec::new(),
        };
        fs::create_dir_all(&draft.folder).map_err(|error| naming(&draft.folder, &error))?;
        let files = [draft.temporary(NAMES[0])?, draft.temporary(NAMES[1])?];
        Ok((draft, files))
    }

    /// Gives the files their names, which must still be free.
    pub fn publish(mut self) -> io::Result<()> {
        // A rename would replace a file that has appeared meanwhile, so the names are claimed first.
        for path in NAMES.map(|name| self.folder.join(name)) {
            File::create_new(&path).map_err(|error| match error.kind() {
                ErrorKind::AlreadyExists => already_exists(&path),
                _ => naming(&path, &error),
            })?;
            self.files.push(path);
        }
        let (temporary, published) = self.files.split_at(NAMES.len());
        for (from, to) in temporary.iter().zip(published) {
            fs::rename(from, to).map_err(|error| naming(to, &error))?;
        }
        self.files.clear();
        self.new_folders.clear();
        Ok(())
    }

    /// `error`, with the name of the folder.
    pub fn explain(&self, error: &io::Error) -> io::Error {
        naming(&self.folder, error)
    }

    fn temporary(&mut self, name: &str) -> io::Result<File> {
        static DRAFTS: AtomicU64 = AtomicU64::new(0);
        loop {
            let (process, number) = (std::process::id(), DRAFTS.fetch_add(1, Relaxed));
            let path = self
                .folder
                .join(format!(".{name}.{process}-{number}.partial"));
            match File::create_new(&path) {
                Ok(file) => {
                    self.files.push(path);
                    return Ok(file);
                }
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                Err(error) => return Err(self.explain(&error)),
            }
        }
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        // The caller is already getting an error, which a failure here should not replace.
        self.files.iter().for_each(|path| _ = fs::remove_file(path));
        self.new_folders
            .iter()
            .for_each(|path| _ = fs::remove_dir(path));
    }
}

fn already_exists(path: &Path) -> io::Error {
    let text = "exists, and a certificate is never overwritten; remove it or name another folder";
    io::Error::new(
        ErrorKind::AlreadyExists,
        format!("{} {text}", path.display()),
    )
}

fn naming(path: &Path, error: &io::Error) -> io::Error {
    let text = format!(
        "cannot write the certificate to {}: {error}",
        path.display()
    );
    io::Error::new(error.kind(), text)
}
