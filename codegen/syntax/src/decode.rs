//! From a file's bytes to its text.

use super::limits::FILE_BYTES;
use crate::diagnostic::{Diagnostic, Outcome};

const FIX: &str = "save the file as UTF-8";

/// The text of a UTF-8 or UTF-16 file, without a byte-order mark and with `\n` ending each line.
pub fn decode(bytes: &[u8]) -> Outcome<String> {
    if bytes.len() > FILE_BYTES {
        return Err(too_large().into());
    }
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            Err(Diagnostic::unlocated("the file is encoded as UTF-32, from line 1 on").help(FIX))
        }
        [0xEF, 0xBB, 0xBF, rest @ ..] => utf8(rest),
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        _ if mostly_zero(bytes, 1) => utf16(bytes, u16::from_le_bytes),
        _ if mostly_zero(bytes, 0) => utf16(bytes, u16::from_be_bytes),
        _ => utf8(bytes),
    }?;
    match text.split_once('\0') {
        Some((before, _)) => {
            Err(invalid(before, "UTF-8 or UTF-16 text: it holds a zero byte").into())
        }
        None => Ok(unix_lines(&text)),
    }
}

pub(super) fn too_large() -> Diagnostic {
    let limit = FILE_BYTES / 1024;
    Diagnostic::unlocated(format!("the file is larger than the limit of {limit} KiB"))
        .help("move the problem to a file of its own")
}

/// Source code is mostly ASCII, which in UTF-16 has a zero in every other byte.
fn mostly_zero(bytes: &[u8], offset: usize) -> bool {
    let zeros = bytes.iter().skip(offset).step_by(2).filter(|&&b| b == 0);
    zeros.count() > bytes.len() / 4
}

fn utf8(bytes: &[u8]) -> Result<String, Diagnostic> {
    match bytes.utf8_chunks().next() {
        Some(chunk) if !chunk.invalid().is_empty() => Err(invalid(chunk.valid(), "valid UTF-8")),
        chunk => Ok(chunk.map_or("", |chunk| chunk.valid()).to_owned()),
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Diagnostic> {
    let (pairs, rest) = bytes.as_chunks();
    let mut text = String::new();
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(character.map_err(|_| invalid(&text, "valid UTF-16"))?);
    }
    match rest {
        [] => Ok(text),
        _ => Err(invalid(&text, "valid UTF-16: it ends in half a character")),
    }
}

fn invalid(before: &str, what: &str) -> Diagnostic {
    let line = unix_lines(before).matches('\n').count() + 1;
    Diagnostic::unlocated(format!("line {line} is not {what}")).help(FIX)
}

fn unix_lines(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}
