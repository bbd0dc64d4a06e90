//! Design time and peak memory for each benchmark plant, beside a dense factorisation.

use std::hint::black_box;
use std::path::Path;
use std::process::Command;
use std::time::Instant;
use std::{env, fs};

use sga_codegen::api::{self, Cache};
use sga_codegen::api::{Origin, read_file as read};

fn seconds<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (black_box(work()), start.elapsed().as_secs_f64())
}

/// The peer: nalgebra's LU of a matrix of order 1,000.
fn peer() -> f64 {
    let matrix = nalgebra::DMatrix::from_fn(1000, 1000, |i, j| {
        ((i * i * 31 + j * j * 17 + i * j) % 1009) as f64
    });
    (0..3)
        .map(|_| seconds(|| matrix.clone().lu()).1)
        .fold(f64::INFINITY, f64::min)
}

fn design(path: &Path, peer: f64) {
    let problem = Origin::new(path, &read(path).unwrap(), None)
        .unwrap()
        .problem;
    let (design, time) = seconds(|| api::design(&problem, &Cache::default(), &|_| {}).unwrap());
    // Linux only.
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kibibytes = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?
            .trim_end_matches("kB")
            .trim()
            .parse::<u64>()
            .ok()
    });
    let peak = kibibytes.map_or(String::new(), |size| (size / 1024).to_string());
    let (states, unknowns) = (problem.states.len(), design.solver.unknowns());
    println!(
        "| `{}` | {states} | {unknowns} | {time:.2} | {:.1} | {peak} |",
        problem.name,
        time / peer
    );
}

fn main() {
    // Each plant runs in a process of its own, so that the peak memory is its own.
    if let [_, flag, path, peer] = &env::args().collect::<Vec<_>>()[..]
        && flag == "--plant"
    {
        return design(Path::new(path), peer.parse().unwrap());
    }
    let peer = peer();
    println!("LU of order 1,000: {peer:.2} s\n");
    println!(
        "| Plant | States | Unknowns | Seconds | Time / LU | Peak MiB |\n|---|---|---|---|---|---|"
    );
    let folder = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/plants")).unwrap();
    let mut paths: Vec<_> = folder
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension() == Some("rs".as_ref()))
        .collect();
    paths.sort();
    for path in paths {
        let child = Command::new(env::current_exe().unwrap())
            .arg("--plant")
            .arg(path)
            .arg(peer.to_string())
            .status();
        assert!(child.unwrap().success());
    }
}
