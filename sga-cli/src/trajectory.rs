//! Closed-loop runs from one start, in absolute values.

use sga_codegen::search::{Design, Fate, Moment, Policy};
use sga_codegen::text::{short, significant};

use crate::plot::{Chart, Figure, Layer, pen, round_step};

const INTERVALS: usize = 500;
/// A lost run is drawn until it is this many times as far out as the region or its start.
const DRAWN_REACH: f64 = 6.0;

pub struct Trajectory {
    pub policy: Policy,
    /// What becomes of the start in the end, however long the run is.
    pub fate: Fate,
    pub times: Vec<f64>,
    /// At each time: the states, the inputs, and the cost so far.
    pub rows: Vec<Vec<f64>>,
}

pub struct Comparison<'a> {
    pub design: &'a Design,
    pub trajectories: Vec<Trajectory>,
}

pub fn name(policy: Policy) -> &'static str {
    match policy {
        Policy::Sga => "SGA",
        Policy::Lqr => "LQR",
    }
}

impl Trajectory {
    pub fn name(&self) -> &'static str {
        name(self.policy)
    }

    pub fn verdict(&self) -> &'static str {
        match self.fate {
            Fate::Settled => "settled",
            Fate::Diverged => "diverged",
            _ => "stalled",
        }
    }

    /// The last time, if the run did not reach its end.
    pub fn cut_short_at(&self) -> Option<f64> {
        self.times
            .last()
            .copied()
            .filter(|_| self.times.len() <= INTERVALS)
    }
}

impl<'a> Comparison<'a> {
    /// `start` is a deviation. With no `duration`, the runs last until those that settle have.
    pub fn new(
        design: &'a Design,
        policies: &[Policy],
        start: &[f64],
        duration: Option<f64>,
    ) -> Self {
        let runs: Vec<_> = policies
            .iter()
            .flat_map(|&policy| design.runs(policy, &[start.to_vec()]))
            .collect();
        let duration = duration.unwrap_or_else(|| {
            let settled = runs.iter().filter(|run| run.settled());
            let longest =
                settled.fold(design.settling_time(), |longest, run| run.time.max(longest));
            let step = round_step(longest / 10.0);
            (longest / step).ceil() * step
        });
        let row = |moment: &Moment| {
            let states = moment
                .deviation
                .iter()
                .zip(&design.model.setpoint)
                .map(|(x, centre)| x + centre);
            states
                .chain(moment.input.iter().copied())
                .chain([moment.cost])
                .collect()
        };
        let trajectories = policies.iter().zip(runs).map(|(&policy, run)| {
            let moments = design.trace(policy, start, duration, INTERVALS);
            Trajectory {
                policy,
                fate: run.fate,
                times: moments
                    .iter()
                    .map(|moment| significant(moment.time, 12))
                    .collect(),
                rows: moments.iter().map(row).collect(),
            }
        });
        Self {
            design,
            trajectories: trajectories.collect(),
        }
    }

    /// The name of each value in a row.
    pub fn columns(&self) -> Vec<&'a str> {
        let model = &self.design.model;
        model
            .states
            .iter()
            .chain(&model.inputs)
            .map(String::as_str)
            .chain(["cost"])
            .collect()
    }

    /// A chart for each column.
    pub fn figure(&self) -> Figure {
        let columns = self.columns().into_iter();
        let mut charts: Vec<Chart> = columns
            .map(|column| Chart::new("time (s)", column))
            .collect();
        // Ours is drawn last, on top.
        for trajectory in self.trajectories.iter().rev() {
            let (rows, name) = (self.drawn(trajectory), trajectory.name());
            let label = match rows.last().and_then(|row| row.last()) {
                Some(&cost) if trajectory.fate == Fate::Settled => {
                    format!("{name}: cost {}", short(cost))
                }
                _ => format!("{name}: {}", trajectory.verdict()),
            };
            for (column, chart) in charts.iter_mut().enumerate() {
                let points = trajectory
                    .times
                    .iter()
                    .zip(rows)
                    .map(|(&time, row)| (time, row[column]));
                chart
                    .layers
                    .push(Layer::line(&label, pen(trajectory.policy), points));
            }
        }
        Figure::new(charts)
    }

    /// Without the far end of a lost run, which would flatten everything else.
    fn drawn<'t>(&self, trajectory: &'t Trajectory) -> &'t [Vec<f64>] {
        let (model, rows) = (&self.design.model, &trajectory.rows);
        let distance = |row: &Vec<f64>| {
            let axes = row.iter().zip(&model.setpoint).zip(&model.options.region);
            axes.fold(1.0, |most: f64, ((x, centre), width)| {
                most.max((x - centre).abs() / width)
            })
        };
        let reach = DRAWN_REACH * rows.first().map_or(1.0, distance);
        let near = |row: &&Vec<f64>| trajectory.fate == Fate::Settled || distance(row) <= reach;
        &rows[..rows.iter().take_while(near).count()]
    }
}
