//! Dry friction, and any other jump that pushes the state back onto it from both sides.
//!
//! The state then slides along the jump, under the mixture of both sides' rates that keeps it there
//! (Filippov's solution). With that mixture in a thin band, the rates are continuous.

use sga_ir::{Graph, Id, Op, Tape, Var};
use sga_syntax::diagnostic::{Diagnostic, Location};

use super::matrix::jacobian;
use super::region::{NEAR, Sample, Survey};
use super::switches::{self, Switch};

/// Jumps that act on each other double the formulas, each of them.
const MAX_OPERATIONS: usize = 100_000;

/// A jump on which the state can stick.
#[derive(Clone, Copy, Debug)]
pub struct Slide {
    /// It is zero on the jump.
    pub gap: Id,
    /// The time constant in which the band closes it.
    time: f64,
}

impl Slide {
    fn closing_speed(self, graph: &mut Graph) -> Id {
        graph.times(self.gap, -1.0 / self.time)
    }
}

/// The rates with bands that a fixed step can follow. In a thinner one, its derivatives would explode.
pub fn widened(graph: &mut Graph, rates: &[Id], slides: &[Slide], step: f64) -> Vec<Id> {
    slides.iter().fold(rates.to_vec(), |rates, &slide| {
        let time = slide.time.max(step);
        let [old, new] = [slide, Slide { time, ..slide }].map(|own| own.closing_speed(graph));
        graph.rewrite(&rates, &|_, id| (id == old).then_some(new))
    })
}

/// The rates with sticking.
pub fn stick(
    graph: &mut Graph,
    rates: &[Id],
    surveys: &[Survey],
    location: Location,
) -> Result<(Vec<Id>, Vec<Slide>), Diagnostic> {
    let mut sticky = rates.to_vec();
    let mut slides = Vec::new();
    for switch in switches::of(graph, rates) {
        if graph.uses(switch.gap).inputs || !switch.may_jump(graph) {
            continue;
        }
        let normal = jacobian(graph, &[switch.gap], rates.len(), Var::State).remove(0);
        let Some(time) = time_constant(graph, &switch, &normal, rates, surveys) else {
            continue;
        };
        let slide = Slide {
            gap: switch.gap,
            time,
        };
        sticky = mixed(graph, &switch, &normal, &sticky, slide);
        slides.push(slide);
        if graph.reachable(&sticky).len() > MAX_OPERATIONS {
            let message = format!(
                "the jumps at which this plant can stick pass the limit of {MAX_OPERATIONS} operations"
            );
            return Err(Diagnostic::new(location, message)
                .help("smooth the least important, with `(v / 0.05).tanh()` for `v.signum()`"));
        }
    }
    Ok((sticky, slides))
}

/// The time in which the jump crosses the band, if it attracts anywhere.
fn time_constant(
    graph: &mut Graph,
    switch: &Switch,
    normal: &[Id],
    rates: &[Id],
    surveys: &[Survey],
) -> Option<f64> {
    let [above, below] = switch
        .sides(graph, rates, false)
        .map(|side| graph.dot(normal, &side));
    let speeds = Tape::new(graph, &[above, below]);
    let surface = Tape::new(graph, &[&[switch.gap], normal].concat());
    let size = surveys[0].sizes(&surface)[0];
    let mut pull = 0.0_f64;
    for (sample, survey) in surveys[0].samples.iter().zip(surveys.iter().cycle()) {
        let Some(sample) = project(survey, &surface, sample.clone(), size) else {
            continue;
        };
        let speeds = survey.run(&speeds, &sample);
        let own = 0.5 * (speeds[1] - speeds[0]);
        if own > 1e-6 * speeds[0].abs().max(speeds[1].abs()) {
            pull = pull.max(own);
        }
    }
    let usual = surveys[0].sizes(&speeds).into_iter().fold(0.0, f64::max);
    (pull > 1e-9 * usual).then(|| NEAR * size / pull)
}

/// Newton's method onto the zero of the first output, whose gradient the others are.
fn project(survey: &Survey, surface: &Tape, mut sample: Sample, size: f64) -> Option<Sample> {
    for _ in 0..12 {
        let values = survey.run(surface, &sample);
        if values[0].abs() <= 1e-12 * size {
            return Some(sample);
        }
        let scaled = values[1..].iter().zip(&survey.scales.states);
        let direction: Vec<f64> = scaled
            .map(|(derivative, scale)| derivative * scale * scale)
            .collect();
        let rise: f64 = direction.iter().zip(&values[1..]).map(|(a, b)| a * b).sum();
        for (state, along) in sample.states.iter_mut().zip(direction) {
            *state -= values[0] * along / rise;
        }
    }
    None
}

fn mixed(graph: &mut Graph, switch: &Switch, normal: &[Id], rates: &[Id], slide: Slide) -> Vec<Id> {
    let [above, below] = switch.sides(graph, rates, false);
    let [speed_above, speed_below] = [&above, &below].map(|side| graph.dot(normal, side));
    let wanted = slide.closing_speed(graph);
    let pull = graph.sub(speed_below, speed_above);
    let excess = graph.sub(speed_below, wanted);
    let share = graph.div(excess, pull);
    // It is positive in `f32` too.
    let least = graph.float(1e-30);
    let [attracts, all_above, all_below] =
        [(least, pull), (wanted, speed_above), (speed_below, wanted)]
            .map(|(a, b)| graph.binary(Op::AtMost, a, b));
    let mix = |((&rate, above), below)| {
        if above == below {
            return rate;
        }
        let step = graph.sub(above, below);
        let step = graph.mul(share, step);
        let mixed = graph.add(below, step);
        let mixed = graph.select(all_below, below, mixed);
        let mixed = graph.select(all_above, above, mixed);
        graph.select(attracts, mixed, rate)
    };
    rates.iter().zip(above).zip(below).map(mix).collect()
}
