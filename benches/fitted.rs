//! Cost, size and design time on the plants with limits and constraints. Arguments choose plants by name.

use std::path::Path;
use std::time::Instant;
use std::{env, fs};

use serde_json::Value;
use sga_codegen::api::{self, Cache, Method, Origin};

fn row(path: &Path) -> String {
    let problem = Origin::new(path, &api::read_file(path).unwrap(), None)
        .unwrap()
        .problem;
    let began = Instant::now();
    let file = api::design(&problem, &Cache::default(), &|_| {}).unwrap();
    let seconds = began.elapsed().as_secs_f64();
    let design = file.analysis(&problem).unwrap();
    let reference: Value =
        serde_json::from_str(&fs::read_to_string(path.with_extension("json")).unwrap()).unwrap();
    let (starts, optimal): (Vec<Vec<f64>>, Vec<f64>) = serde_json::from_value(serde_json::json!([
        reference["starts"],
        reference["optimal"]
    ]))
    .unwrap();
    let deviation = |start: &Vec<f64>| {
        let model = &design.model;
        let state = model.with_last_inputs(start, &model.defaults());
        Vec::from_iter(
            state
                .iter()
                .zip(&model.setpoint)
                .map(|(x, centre)| x - centre),
        )
    };
    let [lqr, ours] = [Method::Lqr, Method::Sga].map(|method| {
        let runs = starts
            .iter()
            .map(|start| design.run(method, &deviation(start)))
            .zip(&optimal);
        let excesses: Vec<f64> = runs
            .filter(|(run, _)| run.settled())
            .map(|(run, optimal)| run.cost / optimal - 1.0)
            .collect();
        let mean = 100.0 * excesses.iter().sum::<f64>() / excesses.len() as f64;
        match starts.len() - excesses.len() {
            0 => format!("{mean:.2}%"),
            lost => format!("loses {lost}"),
        }
    });
    let weights = file.summary.figures["fitted"]["weights"].as_u64();
    let weights = weights.map_or("no fit".into(), |count| count.to_string());
    let claimed = 100.0
        * file.summary.figures["above_optimum"]["mean"]
            .as_f64()
            .unwrap_or(f64::NAN);
    format!(
        "| `{}` | {} | {lqr} | {ours} | {claimed:.2}% | {weights} | {seconds:.1} |",
        problem.name,
        problem.states.len()
    )
}

fn main() {
    let names: Vec<String> = env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .collect();
    let folders =
        ["limited", "constrained"].map(|name| Path::new(env!("CARGO_MANIFEST_DIR")).join(name));
    let entries = folders
        .iter()
        .flat_map(|folder| fs::read_dir(folder).unwrap());
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension() == Some("rs".as_ref()));
    paths.retain(|path| {
        names.is_empty()
            || names
                .iter()
                .any(|name| path.file_stem() == Some(name.as_ref()))
    });
    paths.sort();
    println!(
        "| Plant | States | LQR | Ours | Claimed | Weights | Seconds |\n|---|---|---|---|---|---|---|"
    );
    paths.iter().for_each(|path| println!("{}", row(path)));
}
