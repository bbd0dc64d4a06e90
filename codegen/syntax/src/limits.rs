//! Bounds on the time, memory and stack that reading may take, even in an unoptimised macro.
//! `docs/language.md` states them.

/// The size of the largest problem file.
pub const FILE_BYTES: usize = 512 * 1024;
pub const TOKENS: usize = 100_000;
/// Bytes in a name or a number.
pub const TOKEN_LENGTH: usize = 200;
/// Brackets, prefix operators, closures and the like, inside one another. Unoptimised, `syn` takes
/// up to 48 KiB of stack for each.
pub const NESTING: usize = 40;
/// Operators in a row, which `syn` holds as a tree of that height.
pub const CHAIN: usize = 2_000;

pub const CALL_DEPTH: usize = 32;
/// Expressions and types being evaluated at once, over all calls.
pub const EVALUATION_DEPTH: usize = 160;
/// Branches on conditions that vary, inside one another. Each `else if` or later arm is one deeper.
pub const BRANCH_DEPTH: usize = 32;
pub const TABLE_POINTS: usize = 256;
pub const ITERATIONS: usize = 10_000;
pub const STEPS: usize = 500_000;
/// Entries of an array, those of nested arrays included.
pub const ENTRIES: usize = 10_000;
pub const ARRAY_DEPTH: usize = 8;
pub const FIELDS: usize = 128;
pub const NODES: usize = 50_000;
pub const GRAPH_DEPTH: usize = 2_000;
pub const EXPONENT: i32 = 1_000;
pub const ERRORS: usize = 50;

pub const STATES: usize = 32;
pub const INPUTS: usize = 16;
pub const PARAMS: usize = 32;
pub const DEGREE: usize = 64;

pub const DECLARED: usize = 8;
pub const EQUATION_ORDER: usize = 8;
pub const EQUATION_DEGREE: usize = 16;
pub const CONSTRAINTS: usize = 32;
