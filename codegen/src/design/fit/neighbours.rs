//! Which start's trajectory is the best guess for another.

const NEIGHBOURS: usize = 6;

/// The place of the cheapest of the nearest starts, each of which comes with its cost. As guesses, their
/// inputs spread a cheap route to the very edge of the starts that it serves.
pub fn cheapest_near<'a>(
    start: &[f64],
    others: impl Iterator<Item = (&'a [f64], f64)>,
    scales: &[f64],
) -> Option<usize> {
    let distance = |other: &[f64]| {
        let axes = start.iter().zip(other).zip(scales);
        axes.map(|((a, b), scale)| ((a - b) / scale).powi(2))
            .sum::<f64>()
    };
    let mut near = Vec::from_iter(
        others
            .enumerate()
            .map(|(at, (other, cost))| (distance(other), cost, at)),
    );
    let count = NEIGHBOURS.min(near.len().checked_sub(1)?);
    near.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0).then(a.2.cmp(&b.2)));
    let cheapest = near[..=count]
        .iter()
        .min_by(|a, b| a.1.total_cmp(&b.1).then(a.2.cmp(&b.2)));
    cheapest.map(|own| own.2)
}
