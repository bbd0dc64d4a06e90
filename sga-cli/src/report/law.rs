//! The law of a plant with two states, as a map.

use sga_codegen::api::{Analysis, Method, short, significant};

use super::map::Map;
use super::plane::Plane;
use super::section::Section;
use crate::plot::{Colour, Figure};
use crate::trajectory::name;

/// From the least input to the most.
const SHADES: [Colour; 7] = [
    Colour(0x1c, 0x4f, 0x94),
    Colour(0x5b, 0x93, 0xc9),
    Colour(0xb3, 0xd1, 0xe8),
    Colour(0xf3, 0xf1, 0xec),
    Colour(0xf8, 0xc9, 0xa0),
    Colour(0xe6, 0x8a, 0x4e),
    Colour(0xb0, 0x45, 0x1c),
];

pub fn section(design: &Analysis, plane: Option<Plane>) -> Option<Section> {
    let (model, visited) = (&design.model, &design.record.visited);
    let bounds: Vec<(f64, f64)> = visited
        .low
        .iter()
        .copied()
        .zip(visited.high.iter().copied())
        .collect();
    let map = Map {
        model,
        plane: plane.filter(|_| model.own_states == 2)?,
        bounds: &bounds,
    };
    let laws =
        [Method::Sga, Method::Lqr].map(|method| (method, design.control(method, &map.centres())));
    let figure = |(input, label): (usize, &String)| {
        let (_, ours) = &laws[0];
        let low = ours
            .iter()
            .map(|inputs| inputs[input])
            .fold(f64::INFINITY, f64::min);
        let high = ours.iter().map(|inputs| inputs[input]).fold(low, f64::max);
        let step = (high - low) / (SHADES.len() - 1) as f64;
        let legend: Vec<_> = (0..)
            .zip(SHADES)
            .map(|(at, colour)| (short(significant(low + f64::from(at) * step, 3)), colour))
            .collect();
        let chart = |(method, values): &(Method, Vec<Vec<f64>>)| {
            let shade = |inputs: &Vec<f64>| {
                (((inputs[input] - low) / step).round() as usize).min(SHADES.len() - 1)
            };
            map.chart(
                name(*method).into(),
                &values.iter().map(shade).collect::<Vec<_>>(),
                &legend,
            )
        };
        (
            Figure::new(laws.iter().map(chart).collect()).squarer(),
            format!("The input {label}, to the nearest shade."),
        )
    };
    Some(Section {
        title: "Law",
        text: "The inputs over the box that the check's trajectories span. Its corners may never be visited, and the law is not checked there.".into(),
        figures: model.inputs.iter().enumerate().map(figure).collect(),
        ..Section::default()
    })
}
