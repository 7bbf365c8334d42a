//! From a path to text: standard input, gzip, byte-order marks and legacy encodings.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use polarcut::{Error, Result};

use crate::limits::MOST_BYTES;

/// The name of a path in messages.
pub fn display_name(path: &Path) -> String {
    if path == Path::new("-") { "standard input".into() } else { path.display().to_string() }
}

/// The bytes of a file, or of standard input for `-`. Errors do not name the file.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let bytes = if path == Path::new("-") {
        read_bounded(std::io::stdin().lock())
    } else {
        std::fs::File::open(path).and_then(read_bounded)
    };
    bytes.map_err(|cause| Error::Input(format!("cannot read it: {cause}")))
}

/// Likewise its text.
pub fn read_text(path: &Path) -> Result<String> {
    decode(read_bytes(path)?)
}

pub fn unpack(bytes: Vec<u8>) -> Result<Vec<u8>> {
    if !bytes.starts_with(&[0x1f, 0x8b]) {
        return Ok(bytes);
    }
    let unpacked = read_bounded(flate2::read::MultiGzDecoder::new(&bytes[..]));
    unpacked.map_err(|cause| Error::Input(format!("cannot decompress it: {cause}")))
}

fn read_bounded(source: impl Read) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(MOST_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MOST_BYTES {
        return Err(std::io::Error::other(format!("it exceeds the limit of {} MiB", MOST_BYTES >> 20)));
    }
    Ok(bytes)
}

/// Text with `\n` line ends, from bytes that may be compressed.
pub fn decode(bytes: Vec<u8>) -> Result<String> {
    let bytes = unpack(bytes)?;
    if let [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] = bytes[..] {
        return Err(Error::Input("it is UTF-32 text; save it as UTF-8".into()));
    }
    let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or(match bytes[..] {
        [1..=255, 0, 1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, 0, 1..=255, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let text = match encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]) {
        Some(text) => text,
        None if encoding == UTF_8 && mark == 0 => {
            let line =
                1 + bytes[..Encoding::utf8_valid_up_to(&bytes)].iter().filter(|&&byte| byte == b'\n').count();
            log::warn!(
                "line {line} is not UTF-8, so the text is read as Windows-1252; if that is wrong, save it as UTF-8"
            );
            WINDOWS_1252.decode_without_bom_handling(&bytes).0
        }
        None => {
            return Err(Error::Input(format!(
                "it starts as {} text, but does not go on so",
                encoding.name()
            )));
        }
    };
    // DOS editors end a file with Ctrl-Z.
    let text = text.trim_end_matches('\x1a');
    if text.contains('\0') {
        return Err(Error::Input("it holds null bytes, so it is not text; only gzip is unpacked".into()));
    }
    Ok(if text.contains('\r') {
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.into()
    })
}
