//! Lays out printed Rust for reading: `prettyplease` leaves no blank lines, and gives every number
//! in a table a line of its own.

const WIDTH: usize = 100;

const ITEM_STARTS: [&str; 8] = [
    "///", "#[", "pub ", "fn ", "const ", "impl ", "struct ", "use ",
];

/// Changes only white space and trailing commas, and nothing up to the last string literal.
pub fn tidy(code: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    let fixed = code.rfind('"').map_or(0, |at| code[..=at].lines().count());
    for line in code.lines() {
        let text = line.trim_start();
        if lines.len() > fixed
            && let Some(last) = lines.last_mut()
        {
            if are_numbers(last) && are_numbers(text) && last.len() + text.len() < WIDTH {
                *last += &format!(" {text}");
                continue;
            }
            let ends_item = last.ends_with([';', '}']) && !last.trim_start().starts_with("//");
            if ends_item && ITEM_STARTS.iter().any(|start| text.starts_with(start)) {
                lines.push(String::new());
            }
        }
        lines.push(line.into());
        if lines.len() > fixed {
            join_group(&mut lines, fixed);
        }
    }
    lines.join("\n") + "\n"
}

fn are_numbers(line: &str) -> bool {
    let is_number = |word: &str| word.trim().parse::<f64>().is_ok();
    line.strip_suffix(',')
        .is_some_and(|list| list.split(',').all(is_number))
}

/// If the last line closes an argument's pattern or a struct in a list, tries it on one line.
fn join_group(lines: &mut Vec<String>, fixed: usize) {
    let Some((last, earlier)) = lines[fixed..].split_last() else {
        return;
    };
    let (closer, space) = match last.trim_start() {
        "}," => ("},", " "),
        text if text.starts_with("]: ") => (text, ""),
        _ => return,
    };
    let opens = |line: &String| line.ends_with('{') || line.trim_start().starts_with('[');
    let Some(first) = earlier.iter().rposition(opens) else {
        return;
    };
    let mut joined = earlier[first].clone();
    for line in &earlier[first + 1..] {
        joined += &format!(" {}", line.trim_start());
    }
    let joined = format!("{}{space}{closer}", joined.trim_end_matches(','));
    if joined.len() <= WIDTH && !joined.contains(['/', '(']) {
        lines.truncate(fixed + first);
        lines.push(joined);
    }
}

#[cfg(test)]
mod tests {
    use super::tidy;

    #[test]
    fn spaces_items_and_packs_tables() {
        let printed = "const A: T = [\n  1.5,\n  -2e-7,\n  V {\n    a: 1,\n    b: 2,\n  },\n];\n\
            /// Ends with;\nfn f(\n  [a,\n  b,\n  ]: U,\n) {}\n";
        let expected = "const A: T = [\n  1.5, -2e-7,\n  V { a: 1, b: 2 },\n];\n\n\
            /// Ends with;\nfn f(\n  [a, b]: U,\n) {}\n";
        assert_eq!(tidy(printed), expected);
    }

    #[test]
    fn leaves_strings_alone() {
        let printed = "const A: &str = \"\n1,\n2,\n;\nfn \";\n";
        assert_eq!(tidy(printed), printed);
    }
}
