//! Refuses tokens on which `syn` would overflow the stack or take too long.
//!
//! `syn` recurses on brackets, but also on prefix operators, closures, generics and assignments,
//! and it drops and prints a chain of operators recursively. The counts here are upper bounds.

use proc_macro2::{Delimiter, Spacing, Span, TokenStream, TokenTree, token_stream};

use super::limits;
use crate::diagnostic::Diagnostic;

/// Keywords after which the rest of an expression or type is parsed by recursion.
const OPENING: [&str; 16] = [
    "const", "static", "mod", "return", "break", "yield", "become", "box", "if", "match", "while",
    "for", "let", "dyn", "impl", "fn",
];
/// Keywords that are no operand, and start no statement.
const JOINING: [&str; 4] = ["as", "in", "else", "mut"];

/// The counts of one statement or list entry.
#[derive(Default)]
struct Stretch {
    /// Constructs that stay open to its end.
    open: usize,
    /// Prefix operators before the current operand.
    prefixes: usize,
    /// Each counts double.
    angles: usize,
    /// Operators below `+` in precedence, each level of which is one more call.
    has_loose_operator: bool,
    /// A comma may then separate a closure's arguments.
    has_bar: bool,
    is_import: bool,
    links: usize,
    tallest_group: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Previous {
    Operand,
    Block,
    /// An operator that is joined to the next character.
    Joint(char),
    Hash,
    Other,
}

/// The inside of one pair of brackets.
struct Level {
    tokens: token_stream::IntoIter,
    outer_depth: usize,
    height: usize,
    stretch: Stretch,
    previous: Previous,
}

impl Level {
    fn new(stream: TokenStream, outer_depth: usize, is_import: bool) -> Self {
        Self {
            tokens: stream.into_iter(),
            outer_depth,
            height: 0,
            stretch: Stretch {
                is_import,
                ..Stretch::default()
            },
            previous: Previous::Other,
        }
    }

    fn depth(&self) -> usize {
        let stretch = &self.stretch;
        let operators = stretch.prefixes + usize::from(stretch.has_loose_operator);
        self.outer_depth + stretch.open + operators + 2 * stretch.angles
    }

    fn height(&self) -> usize {
        self.height
            .max(self.stretch.links + self.stretch.tallest_group)
    }

    fn end_stretch(&mut self) {
        self.height = self.height();
        self.stretch = Stretch::default();
    }

    fn open(&mut self, count: usize) {
        self.stretch.open += count + std::mem::take(&mut self.stretch.prefixes);
    }

    fn word(&mut self, word: &str) -> Previous {
        let joining = JOINING.contains(&word);
        if self.previous == Previous::Block && !joining {
            self.end_stretch();
        }
        self.stretch.is_import |= word == "use";
        self.stretch.links += usize::from(word == "as");
        if OPENING.contains(&word) {
            self.open(1);
        } else if !joining && word != "raw" && self.previous != Previous::Joint('\'') {
            return Previous::Operand;
        }
        Previous::Other
    }

    fn punct(&mut self, character: char, spacing: Spacing) -> Previous {
        let after_operand = matches!(self.previous, Previous::Operand | Previous::Block);
        match (self.previous, character) {
            (Previous::Block, '#') => self.end_stretch(),
            (_, '#') | (Previous::Hash, '!') => {}
            (_, ';') | (Previous::Joint('='), '>') => self.end_stretch(),
            (_, ',') if self.stretch.angles == 0 && !self.stretch.has_bar => {
                let is_import = self.stretch.is_import;
                self.end_stretch();
                self.stretch.is_import = is_import;
            }
            (Previous::Joint(':'), ':') => self.open(usize::from(self.stretch.is_import)),
            (Previous::Joint('-'), '>') | (Previous::Joint('.'), '.') | (_, '=' | '@') => {
                self.open(1)
            }
            (_, '|') => {
                self.open(1);
                self.stretch.has_bar = true;
            }
            (_, '<') => {
                self.open(0);
                self.stretch.angles += 1;
            }
            (_, '>') if self.stretch.angles > 0 => self.stretch.angles -= 1,
            (_, '-' | '*' | '&' | '!') if !after_operand => self.stretch.prefixes += 1,
            (_, '+' | '-' | '*' | '/' | '%' | '^' | '&' | '>' | '.' | '?') => {
                self.stretch.links += 1;
                self.stretch.has_loose_operator |= matches!(character, '^' | '&' | '>');
                if after_operand && !matches!(character, '>' | '.' | '?') {
                    self.stretch.prefixes = 0;
                }
            }
            _ => {}
        }
        match (self.previous, character, spacing) {
            (_, '#', _) | (Previous::Hash, '!', _) => Previous::Hash,
            (_, _, Spacing::Joint) => Previous::Joint(character),
            _ => Previous::Other,
        }
    }

    fn group(&mut self, delimiter: Delimiter) -> Previous {
        if self.previous == Previous::Hash {
            return Previous::Other;
        }
        self.stretch.links += 1;
        // As in `if i < n {`: a block cannot follow an operand among generic arguments.
        if delimiter == Delimiter::Brace && self.previous == Previous::Operand {
            self.stretch.angles = 0;
        }
        match delimiter {
            Delimiter::Brace => Previous::Block,
            _ => Previous::Operand,
        }
    }
}

pub fn check(tokens: &TokenStream) -> Result<(), Diagnostic> {
    let mut levels = vec![Level::new(tokens.clone(), 0, false)];
    let (mut count, mut span) = (0, Span::call_site());
    while let Some(level) = levels.last_mut() {
        within(level.depth(), limits::NESTING, span, "levels of nesting")?;
        within(
            level.height(),
            limits::CHAIN,
            span,
            "operators in one expression",
        )?;
        let Some(token) = level.tokens.next() else {
            let height = level.height();
            levels.pop();
            if let Some(outer) = levels.last_mut() {
                outer.stretch.tallest_group = outer.stretch.tallest_group.max(height);
            }
            continue;
        };
        (count, span) = (count + 1, token.span());
        within(count, limits::TOKENS, span, "tokens in a problem")?;
        match token {
            TokenTree::Punct(punct) => {
                level.previous = level.punct(punct.as_char(), punct.spacing())
            }
            TokenTree::Group(group) => {
                level.previous = level.group(group.delimiter());
                let inner = Level::new(group.stream(), level.depth() + 1, level.stretch.is_import);
                span = group.span_open();
                levels.push(inner);
            }
            TokenTree::Ident(_) | TokenTree::Literal(_) => {
                let text = token.to_string();
                if !text.contains('"') {
                    within(
                        text.len(),
                        limits::TOKEN_LENGTH,
                        span,
                        "bytes in a name or number",
                    )?;
                }
                level.previous = level.word(&text);
            }
        }
    }
    Ok(())
}

fn within(count: usize, limit: usize, span: Span, what: &str) -> Result<(), Diagnostic> {
    if count <= limit {
        return Ok(());
    }
    Err(
        Diagnostic::new(span, format!("this passes the limit of {limit} {what}"))
            .help("write it in shorter parts, with `let`, loops or helper functions"),
    )
}
