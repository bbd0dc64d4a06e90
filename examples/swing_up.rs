//! Swings up a rod that its motor is too weak to lift, and draws the swing.

use std::error::Error;
use std::f64::consts::{PI, TAU};
use std::ops::Range;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;
use sga_runtime::Simulation;

const PERIOD: f64 = 0.05;
const DURATION: f64 = 4.0;
const INK: RGBColor = RGBColor(0x0b, 0x5c, 0xad);

// `sga design examples/swing_up.rs --save` writes the design file.
#[sga_macros::sga_problem(
    region = [PI, 1.0], input_limits = [-2.0..=2.0], wrap = [angle], sample_time = 0.05,
    design = "rod.design.json",
)]
pub mod rod {
    pub fn dynamics([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> [f64; 2] {
        [rate, 15.0 * angle.sin() + 3.0 * torque]
    }

    pub fn cost([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> f64 {
        angle * angle + 0.1 * rate * rate + 0.001 * torque * torque
    }
}

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Outcome = Result<(), Box<dyn Error>>;

struct Moment {
    time: f64,
    angle: f64,
    torque: f64,
}

fn from_upright(angle: f64) -> f64 {
    (angle + PI).rem_euclid(TAU) - PI
}

/// From hanging at rest.
fn swing(control: fn([f64; 2]) -> [f64; 1]) -> Outcome {
    let (mut run, mut moments) = (Simulation::new([PI, 0.0]), Vec::new());
    let cost = |[angle, rate]: [f64; 2], input| rod::cost([from_upright(angle), rate], input);
    while run.time < DURATION - PERIOD / 2.0 {
        let input = control(run.state);
        for _ in 0..5 {
            moments.push(Moment {
                time: run.time,
                angle: run.state[0],
                torque: input[0],
            });
            run.step(PERIOD / 5.0, rod::dynamics, cost, |_| input)?;
        }
    }
    let angle = from_upright(run.state[0]);
    println!(
        "From hanging at rest, the rod ends {angle:.1e} rad from upright, at a cost of {:.3}.",
        run.cost
    );

    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("target");
    std::fs::create_dir_all(&folder)?;
    let path = folder.join("swing_up.svg");
    draw(&path, &moments)?;
    println!("The picture is {}.", path.display());
    Ok(())
}

fn draw(path: &Path, moments: &[Moment]) -> Outcome {
    // Large, because plotters rounds to whole pixels.
    let root = SVGBackend::new(path, (1800, 1000)).into_drawing_area();
    root.fill(&WHITE)?;
    let (strip, charts) = root.split_vertically(170);
    for moment in moments.iter().step_by(20) {
        let pivot = (170 + (1560.0 * moment.time / DURATION) as i32, 90);
        let (across, up) = moment.angle.sin_cos();
        let tip = (
            pivot.0 + (60.0 * across) as i32,
            pivot.1 - (60.0 * up) as i32,
        );
        strip.draw(&PathElement::new([pivot, tip], INK.stroke_width(7)))?;
        strip.draw(&Circle::new(pivot, 7, BLACK.filled()))?;
    }
    let charts = charts.split_evenly((2, 1));
    let angles = moments
        .iter()
        .map(|moment| (moment.time, moment.angle.to_degrees()));
    chart(
        &charts[0],
        "degrees from upright",
        -20.0..380.0,
        angles,
        &[],
    )?;
    let torques = moments.iter().map(|moment| (moment.time, moment.torque));
    chart(&charts[1], "torque", -2.5..2.5, torques, &[-2.0, 2.0])?;
    Ok(root.present()?)
}

fn chart(
    area: &Area,
    label: &str,
    range: Range<f64>,
    points: impl Iterator<Item = (f64, f64)>,
    limits: &[f64],
) -> Outcome {
    let mut chart = ChartBuilder::on(area)
        .margin_right(70)
        .x_label_area_size(90)
        .y_label_area_size(170)
        .build_cartesian_2d(0.0..DURATION, range)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .y_labels(6)
        .label_style(("sans-serif", 36))
        .x_desc("time (s)")
        .y_desc(label)
        .draw()?;
    let limit = |&at: &f64| PathElement::new([(0.0, at), (DURATION, at)], RED.stroke_width(2));
    chart.draw_series(limits.iter().map(limit))?;
    chart.draw_series([PathElement::new(
        Vec::from_iter(points),
        INK.stroke_width(5),
    )])?;
    Ok(())
}

fn main() -> Outcome {
    swing(rod::control)
}
