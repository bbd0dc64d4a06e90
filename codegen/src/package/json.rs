//! JSON that diffs well, and its checksum.

use serde::Serialize;
use serde_json::Value;
use xxhash_rust::xxh64::xxh64;

/// A list or an object that is no longer than this stands on one line.
const WIDTH: usize = 100;
/// A long list has a fixed count of numbers to a line, so that a change to one moves no others.
const NUMBERS: usize = 6;

pub fn pretty(value: &impl Serialize) -> String {
    let text = serde_json::to_string_pretty(value).expect("every key is text");
    let mut lines: Vec<String> = Vec::new();
    // The first line of each open list or object.
    let mut open: Vec<usize> = Vec::new();
    let mut numbers = 0;
    for line in text.lines() {
        let entry = line.trim_start();
        let is_number = entry.starts_with(|c: char| c == '-' || c.is_ascii_digit());
        numbers = if is_number { numbers + 1 } else { 0 };
        match lines.last_mut() {
            Some(last) if is_number && numbers % NUMBERS != 1 => *last += &format!(" {entry}"),
            _ => lines.push(line.into()),
        }
        if entry.ends_with(['[', '{']) {
            open.push(lines.len() - 1);
        } else if entry.starts_with([']', '}'])
            && !entry.starts_with("[]")
            && let Some(first) = open.pop()
        {
            let inner = Vec::from_iter(
                lines[first + 1..lines.len() - 1]
                    .iter()
                    .map(|line| line.trim_start()),
            );
            if inner.iter().map(|line| line.len() + 1).sum::<usize>() <= WIDTH {
                let joined = inner.join(" ") + entry;
                lines.truncate(first + 1);
                lines[first] += &joined;
            }
        }
    }
    lines.join("\n") + "\n"
}

/// It depends on the values alone, not on their layout, the order of keys or how numbers are written.
pub fn checksum(value: &Value) -> String {
    let mut bytes = Vec::new();
    flatten(value, &mut bytes);
    format!("{:016x}", xxh64(&bytes, 0))
}

fn flatten(value: &Value, bytes: &mut Vec<u8>) {
    let text = |text: &str, bytes: &mut Vec<u8>| {
        bytes.push(b'"');
        bytes.extend_from_slice(text.as_bytes());
        bytes.push(0xff);
    };
    match value {
        Value::Null => bytes.push(b'n'),
        Value::Bool(holds) => bytes.push(if *holds { b't' } else { b'f' }),
        Value::Number(number) => {
            bytes.push(b'#');
            bytes.extend_from_slice(&number.as_f64().unwrap_or(f64::NAN).to_le_bytes());
        }
        Value::String(string) => text(string, bytes),
        Value::Array(entries) => {
            bytes.push(b'[');
            entries.iter().for_each(|entry| flatten(entry, bytes));
            bytes.push(b']');
        }
        Value::Object(fields) => {
            let mut fields = Vec::from_iter(fields);
            fields.sort_by_key(|(key, _)| *key);
            bytes.push(b'{');
            for (key, field) in fields {
                text(key, bytes);
                flatten(field, bytes);
            }
            bytes.push(b'}');
        }
    }
}
