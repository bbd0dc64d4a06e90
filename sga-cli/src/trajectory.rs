//! Closed-loop runs from one start, in absolute values.

use std::f64::consts::PI;

use sga_codegen::api::{
    Analysis, Fate, Method, Moment, Player, Refusal, Scenario, Timing, short, significant,
};

use crate::plot::{Chart, Colour, Figure, Layer, Pen, pen, round_step};

const INTERVALS: f64 = 500.0;
/// A lost run is drawn until it is this many times as far out as the region or its start.
const DRAWN_REACH: f64 = 6.0;
const LIMIT: Pen = Pen(Colour(0xc6, 0x28, 0x28), 1.0);

pub struct Trajectory {
    pub method: Method,
    /// What becomes of the start in the end, however long the run is.
    pub fate: Fate,
    /// How many were asked for.
    intervals: usize,
    pub times: Vec<f64>,
    /// At each time: the states, the inputs, and the cost so far.
    pub rows: Vec<Vec<f64>>,
    moments: Vec<Moment>,
}

pub struct Comparison<'a> {
    pub design: &'a Analysis,
    pub trajectories: Vec<Trajectory>,
}

pub fn name(method: Method) -> &'static str {
    match method {
        Method::Sga => "SGA",
        Method::Lqr => "LQR",
    }
}

impl Trajectory {
    pub fn name(&self) -> &'static str {
        name(self.method)
    }

    pub fn verdict(&self) -> &'static str {
        match self.fate {
            Fate::Settled => "settled",
            Fate::Diverged => "diverged",
            Fate::Breached => "breached",
            Fate::Unfinished | Fate::Stopped => "unfinished",
            Fate::Stalled => "stalled",
        }
    }

    /// The last time, if the run did not reach its end.
    pub fn cut_short_at(&self) -> Option<f64> {
        self.times
            .last()
            .copied()
            .filter(|_| self.times.len() <= self.intervals)
    }
}

impl<'a> Comparison<'a> {
    /// With no `duration`, the runs last until those that settle have.
    pub fn new(
        design: &'a Analysis,
        methods: &[Method],
        scenario: &Scenario,
        duration: Option<f64>,
    ) -> Result<Self, Refusal> {
        let players = methods
            .iter()
            .map(|&method| Player::new(design, scenario, method));
        let players: Vec<Player> = players.collect::<Result<_, _>>()?;
        let fates: Vec<(Fate, f64)> = players.iter().map(Player::fate).collect();
        let duration = duration.unwrap_or_else(|| {
            let settled = fates.iter().filter(|(fate, _)| *fate == Fate::Settled);
            let least = scenario.episode.last_event() + design.settling_time();
            let longest = settled.fold(least, |longest, (_, time)| time.max(longest));
            let step = round_step(longest / 10.0);
            (longest / step).ceil() * step
        });
        // A discrete model has no state between its steps, and a regulator is traced by its ticks.
        let whole_ticks = |period: f64| period * (duration / period / INTERVALS).ceil();
        let interval = match design.model.timing {
            Timing::Discrete(period) => whole_ticks(period),
            Timing::Held(period) if design.has_regulator() => whole_ticks(period),
            _ => duration / INTERVALS,
        };
        let intervals = (duration / interval - 1e-6).ceil() as usize;
        let row = |moment: &Moment| {
            let states = moment
                .deviation
                .iter()
                .zip(design.model.own(&design.model.setpoint))
                .map(|(x, centre)| x + centre);
            states
                .chain(moment.input.iter().copied())
                .chain([moment.cost])
                .collect()
        };
        let trajectories =
            methods
                .iter()
                .zip(&players)
                .zip(fates)
                .map(|((&method, player), (fate, _))| {
                    let moments = player.trace(interval, intervals);
                    Trajectory {
                        method,
                        fate,
                        intervals,
                        times: moments
                            .iter()
                            .map(|moment| significant(moment.time, 12))
                            .collect(),
                        rows: moments.iter().map(row).collect(),
                        moments,
                    }
                });
        Ok(Self {
            design,
            trajectories: trajectories.collect(),
        })
    }

    /// The name of each value in a row.
    pub fn columns(&self) -> Vec<&'a str> {
        let model = &self.design.model;
        model
            .own(&model.states)
            .iter()
            .chain(&model.inputs)
            .map(String::as_str)
            .chain(["cost"])
            .collect()
    }

    /// A chart for each column.
    pub fn figure(&self) -> Figure {
        let (model, columns) = (&self.design.model, self.columns().into_iter());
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
                let points = Vec::from_iter(points);
                // An angle leaves at one edge and comes back at the other, with no line between.
                let wraps = column < model.own_states && model.options.wrap[column];
                let pieces = points.chunk_by(|a, b| !wraps || (a.1 - b.1).abs() < PI);
                chart.layers.extend(pieces.map(|piece| {
                    Layer::line(&label, pen(trajectory.method), piece.iter().copied())
                }));
            }
        }
        let (states, inputs) = charts.split_at_mut(model.own_states);
        for (charts, limits) in [
            (states, &model.options.state_limits),
            (inputs, &model.options.input_limits),
        ] {
            for (chart, &(low, high)) in charts.iter_mut().zip(limits.iter().flatten()) {
                let times = self.trajectories.iter().filter_map(|run| run.times.last());
                let end = times.fold(0.0, |end, time| time.max(end));
                let lines = [low, high].into_iter().filter(|limit| limit.is_finite());
                chart.layers.splice(
                    ..0,
                    lines.map(|limit| Layer::line("limit", LIMIT, [(0.0, limit), (end, limit)])),
                );
            }
        }
        Figure::new(charts)
    }

    /// A chart for the margin of each limit and constraint, if there are any.
    pub fn margins(&self) -> Option<Figure> {
        let mut charts: Vec<Chart> = Vec::new();
        for trajectory in self.trajectories.iter().rev() {
            let moments = &trajectory.moments[..self.drawn(trajectory).len()];
            for (at, (name, margins)) in self.design.margins(moments).into_iter().enumerate() {
                if at == charts.len() {
                    let end = trajectory.times.last().copied().unwrap_or_default();
                    charts.push(Chart {
                        title: Some(name),
                        layers: vec![Layer::line("limit", LIMIT, [(0.0, 0.0), (end, 0.0)])],
                        ..Chart::new("time (s)", "margin")
                    });
                }
                let points = trajectory.times.iter().copied().zip(margins);
                charts[at].layers.push(Layer::line(
                    trajectory.name(),
                    pen(trajectory.method),
                    points,
                ));
            }
        }
        (!charts.is_empty()).then(|| Figure::new(charts))
    }

    /// Without the far end of a lost run, which would flatten everything else.
    fn drawn<'t>(&self, trajectory: &'t Trajectory) -> &'t [Vec<f64>] {
        let (model, rows) = (&self.design.model, &trajectory.rows);
        let distance = |row: &Vec<f64>| {
            let axes = row
                .iter()
                .zip(model.own(&model.setpoint))
                .zip(&model.options.region);
            axes.fold(1.0, |most: f64, ((x, centre), width)| {
                most.max((x - centre).abs() / width)
            })
        };
        let reach = DRAWN_REACH * rows.first().map_or(1.0, distance);
        let near = |row: &&Vec<f64>| trajectory.fate == Fate::Settled || distance(row) <= reach;
        &rows[..rows.iter().take_while(near).count()]
    }
}
