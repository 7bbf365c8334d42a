//! Files that appear whole or not at all.

use std::io::{Error, Result, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;

/// Replaces the file by `text`, compressed if its name ends in `.gz`. A failure leaves the old file intact.
pub fn write_atomically(path: &Path, text: &str) -> Result<()> {
    write(path, text)
        .map_err(|cause| Error::new(cause.kind(), format!("cannot write {}: {cause}", path.display())))
}

fn write(path: &Path, text: &str) -> Result<()> {
    let is_compressed = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
    let fill = |file: &mut std::fs::File| {
        if !is_compressed {
            return file.write_all(text.as_bytes());
        }
        let mut encoder = GzEncoder::new(file, Compression::default());
        encoder.write_all(text.as_bytes()).and_then(|()| encoder.finish()).map(drop)
    };
    let existing = std::fs::metadata(path).ok();
    // A device or a pipe cannot be replaced.
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return fill(&mut std::fs::OpenOptions::new().write(true).open(path)?);
    }
    let target = path.canonicalize().unwrap_or_else(|_| path.to_path_buf());
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    std::fs::metadata(folder)?;
    let mut draft = tempfile::Builder::new()
        .prefix(".polarcut")
        .make_in(folder, |path| std::fs::File::create_new(path))?;
    fill(draft.as_file_mut())?;
    if let Some(metadata) = existing {
        draft.as_file().set_permissions(metadata.permissions())?;
    }
    draft.as_file().sync_all()?;
    draft.persist(target).map(drop).map_err(|failure| failure.error)
}
