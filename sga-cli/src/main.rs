//! The `sga` command: design, inspect, simulate and export feedback controllers.

fn main() -> std::process::ExitCode {
    sga_cli::main(std::env::args_os()).into()
}
