//! The command line, and its help.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};

/// Designs near-optimal nonlinear feedback controllers from a plant and a cost in plain Rust.
#[derive(Parser)]
#[command(
    name = "sga",
    version,
    propagate_version = true,
    after_help = "Examples:
  sga new arm
  sga design arm.rs --report arm.html
  sga simulate arm.rs --from 0.4,0 --lqr --svg arm.svg
  sga generate arm.rs --lang c --out controller"
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Write a working problem to start from
    #[command(after_help = "Example:\n  sga new arm")]
    New(New),
    /// Design the controller, check it, and compare it with LQR
    #[command(after_help = "Examples:
  sga design arm.rs
  sga design arm.rs --report arm.html
  sga design arm.rs --save
  sga design plants.rs --problem arm --json")]
    Design(Design),
    /// Run the closed loop from one state, and print it as CSV
    #[command(after_help = "Examples:
  sga simulate arm.rs --from 0.4,0 > run.csv
  sga simulate arm.rs --from -1.5,0 --time 4 --lqr --svg run.svg
  sga simulate arm.rs --from 0,0 --step 1:target=0.8 --step 3:load=2 --true gravity=10.8")]
    Simulate(Simulate),
    /// Prove that every start in the region settles and keeps the limits
    #[command(after_help = "Examples:
  sga prove arm.rs
  sga prove arm.rs --seconds 600 --report arm.html

The exit code is 0 only for a whole proof. Ctrl-C stops it with the share that it has.")]
    Prove(Prove),
    /// Write the controller as a Rust crate, as C, or as a board library
    #[command(after_help = "Examples:
  sga generate arm.rs --lang rust --out arm
  sga generate arm.rs --lang library --out Arduino/libraries/arm
  sga generate arm.rs --lang c --out controller --check")]
    Generate(Generate),
    /// Print the recurrences and seeds of the Galerkin integrals
    #[command(after_help = "Examples:
  sga derive arm.rs
  sga derive sine.rs --reduced --latex")]
    Derive(Derive),
    /// Print the Galerkin integrals, as the generated code fills them
    #[command(after_help = "Example:\n  sga tables sine.rs --json")]
    Tables(Tables),
}

#[derive(Args)]
pub struct Input {
    /// A Rust file that holds a `#[sga_problem]` module
    pub file: PathBuf,
    /// The module to use, if the file holds several
    #[arg(long, value_name = "NAME")]
    pub problem: Option<String>,
}

#[derive(Args)]
pub struct New {
    /// Writes NAME.rs in the current folder
    pub name: String,
    /// The module's name, if it is not to be NAME
    #[arg(long, value_name = "NAME")]
    pub problem: Option<String>,
}

#[derive(Args)]
pub struct Design {
    #[command(flatten)]
    pub input: Input,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// Design afresh, and write the file that the option `design` names, or NAME.design.json
    #[arg(long)]
    pub save: bool,
    /// Also write a self-contained page with plots
    #[arg(long, value_name = "OUT.html")]
    pub report: Option<PathBuf>,
}

#[derive(Args)]
pub struct Simulate {
    #[command(flatten)]
    pub input: Input,
    /// The first state, in absolute values with commas between them
    #[arg(long, value_name = "STATE", allow_hyphen_values = true, value_parser = state)]
    pub from: State,
    /// How long to run [default: until it has settled]
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true, value_parser = duration)]
    pub time: Option<f64>,
    /// A parameter's value from the start
    #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
    pub set: Vec<Setting>,
    /// A parameter's value from a time on
    #[arg(long, value_name = "SECONDS:NAME=VALUE", value_parser = step)]
    pub step: Vec<(f64, Setting)>,
    /// A value that the plant has and the controller is not told of
    #[arg(long = "true", value_name = "NAME=VALUE", value_parser = setting)]
    pub secret: Vec<Setting>,
    /// A problem file whose equations are the true plant
    #[arg(long, value_name = "FILE")]
    pub plant: Option<PathBuf>,
    /// What a regulator's sensor, counted from 0, reads for one tick
    #[arg(long, value_name = "SECONDS:SENSOR=VALUE", value_parser = wild)]
    pub wild: Vec<(f64, usize, f64)>,
    /// The time constant with which the actuators follow a regulator
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true, value_parser = duration)]
    pub lag: Option<f64>,
    /// Chooses the sensors' noise
    #[arg(long, value_name = "NUMBER", default_value_t = 0)]
    pub seed: u32,
    /// Run a loop even if it fails its check, to see why
    #[arg(long)]
    pub refused: bool,
    /// Also run LQR from the same state
    #[arg(long)]
    pub lqr: bool,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// Write a plot, and print no CSV
    #[arg(long, value_name = "OUT.svg")]
    pub svg: Option<PathBuf>,
}

#[derive(Args)]
pub struct Prove {
    #[command(flatten)]
    pub input: Input,
    /// When to stop with the share that is proved
    #[arg(long, default_value = "60", allow_hyphen_values = true, value_parser = duration)]
    pub seconds: f64,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// Also write the design's page, with a map of the proved starts
    #[arg(long, value_name = "OUT.html")]
    pub report: Option<PathBuf>,
}

#[derive(Args)]
pub struct Generate {
    #[command(flatten)]
    pub input: Input,
    /// What to write
    #[arg(long)]
    pub lang: Language,
    /// The folder to write into
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Write nothing, and fail if a file is missing or stale
    #[arg(long)]
    pub check: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Language {
    /// A no_std crate that needs no macro
    Rust,
    /// NAME.h and NAME.c, in C99
    C,
    /// The same C as a library for Arduino, PlatformIO, CMake, ESP-IDF and Zephyr, with examples
    #[value(aliases = ["arduino", "platformio", "cmake"])]
    Library,
}

#[derive(Args)]
pub struct Derive {
    #[command(flatten)]
    pub input: Input,
    /// Print JSON
    #[arg(long, conflicts_with = "latex")]
    pub json: bool,
    /// Print a LaTeX fragment, which needs amsmath
    #[arg(long)]
    pub latex: bool,
    /// Give the reduced Groebner basis of the operators
    #[arg(long)]
    pub reduced: bool,
}

#[derive(Args)]
pub struct Tables {
    #[command(flatten)]
    pub input: Input,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

/// One argument, where clap would read a bare `Vec` as a repeated one.
#[derive(Clone)]
pub struct State(pub Vec<f64>);

/// Takes brackets too, since that is how messages and problem files write a state.
fn state(text: &str) -> Result<State, String> {
    let bare = text
        .trim()
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'));
    let values: Result<_, _> = bare.unwrap_or(text).split(',').map(finite).collect();
    values
        .map(State)
        .map_err(|cause| format!("{cause}; write a state as in `--from 0.4,-1`"))
}

#[derive(Clone)]
pub struct Setting {
    pub name: String,
    pub value: f64,
}

fn setting(text: &str) -> Result<Setting, String> {
    let (name, value) = text
        .split_once('=')
        .ok_or("write a name and a value, as in `load=2`")?;
    Ok(Setting {
        name: name.trim().into(),
        value: finite(value)?,
    })
}

fn step(text: &str) -> Result<(f64, Setting), String> {
    let (time, change) = text
        .split_once(':')
        .ok_or("write a time, a name and a value, as in `1.5:load=2`")?;
    Ok((duration(time)?, setting(change)?))
}

fn wild(text: &str) -> Result<(f64, usize, f64), String> {
    let form = "write a time, a sensor's number and a reading, as in `1.5:0=99`";
    let (time, rest) = text.split_once(':').ok_or(form)?;
    let (sensor, value) = rest.split_once('=').ok_or(form)?;
    let time = Some(finite(time)?)
        .filter(|&time| time >= 0.0)
        .ok_or(form)?;
    Ok((
        time,
        sensor.trim().parse().or(Err(form))?,
        value.trim().parse().or(Err(form))?,
    ))
}

fn duration(text: &str) -> Result<f64, String> {
    Some(finite(text)?)
        .filter(|&time| time > 0.0)
        .ok_or("the time must be positive".into())
}

fn finite(text: &str) -> Result<f64, String> {
    let number = text
        .trim()
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite());
    number.ok_or_else(|| format!("`{}` is not a finite number", text.trim()))
}
