//! The design report: one page that needs no network.

mod budget;
mod law;
mod map;
mod optimum;
mod outcomes;
mod plane;
mod proof;
mod section;
mod slices;
mod whole_loop;

use serde_json::{Value, json};
use sga_codegen::api::{Analysis, DesignFile, Integrals, Outcome, Summary};

use self::plane::Plane;
use self::section::{Section, table};
use crate::commands::derive;
use crate::target::mark;

/// More folded texts than this would bury the rest of the page.
const MOST_LISTINGS: usize = 12;

pub fn page(design: &Analysis, file: &DesignFile) -> Outcome<String> {
    let (plane, summary) = (Plane::most_nonlinear(design), &file.summary);
    let mut sections = Vec::from_iter(file.proof.iter().map(proof::section));
    sections.extend([
        if design.is_fitted() {
            optimum::section(design, summary)
        } else {
            outcomes::cost(design)
        },
        outcomes::starts(design, plane),
        outcomes::trajectories(design),
    ]);
    sections.extend(whole_loop::section(design));
    sections.extend(law::section(design, plane));
    sections.extend([
        slices::value(design),
        slices::residual(design, plane),
        recurrences(design)?,
        budget::section(design, summary),
    ]);
    let mut context = tera::Context::new();
    context.insert("mark", &mark());
    context.insert("version", env!("CARGO_PKG_VERSION"));
    context.insert("name", &design.model.name);
    context.insert("verdict", &verdict(summary));
    context.insert("facts", &summary.lines);
    context.insert(
        "sections",
        &Value::from_iter(sections.iter().map(Section::json)),
    );
    Ok(tera::Tera::one_off(
        include_str!("../templates/report.html.tera"),
        &context,
        true,
    )
    .expect("the template is fixed, and tested"))
}

fn verdict(summary: &Summary) -> Value {
    let facts = &summary.figures;
    let [settled, starts, lqr_settled] =
        ["settled", "starts", "lqr_settled"].map(|key| &facts["check"][key]);
    let (class, headline, mut text) = match facts["check"]["failure"].as_str() {
        None => (
            "passed",
            format!("Passed: all {starts} sampled starts settle"),
            String::new(),
        ),
        Some(cause) => (
            "failed",
            "Failed its check".into(),
            format!(
                "The cause: {cause}. With a fixed scale this is not enforced; leave it out to have the widths searched. "
            ),
        ),
    };
    if facts["law"] == "lqr" {
        text += "No polynomial law did better than LQR, so the controller is LQR. ";
    }
    text += "The check is sampled, not a proof: it simulates the emitted law on your model, from starts \
             across the region that the search did not use, from its corners, and from the worst that it can find.";
    if let Some(share) = facts["proof"]["proved"].as_f64() {
        text += &format!(" A proof covers {:.2}% of the region.", 100.0 * share);
    }
    let ratio = facts["cost_over_lqr"]
        .as_f64()
        .map_or("n/a".into(), |ratio| format!("{:.1}%", 100.0 * ratio));
    let above = |key: &str| {
        let excess = facts["above_optimum"][key].as_f64();
        excess.map_or("n/a".into(), |excess| format!("{:.2}%", 100.0 * excess))
    };
    let figures = [
        (format!("{settled} / {starts}"), "starts settle".to_owned()),
        (
            format!("{lqr_settled} / {starts}"),
            "settle under LQR".into(),
        ),
        (above("mean"), "above the best found".into()),
        // A fitted law is LQR wherever LQR is good, so their ratio says nothing.
        match facts["fitted"].is_null() {
            true => (ratio, "of LQR's cost".into()),
            false => (above("worst"), "above it at worst".into()),
        },
        (
            summary.budget.step_operations.to_string(),
            format!(
                "{} operations a step",
                facts["float"].as_str().unwrap_or_default()
            ),
        ),
    ];
    json!({"class": class, "headline": headline, "text": text, "figures": figures})
}

fn recurrences(design: &Analysis) -> Outcome<Section> {
    let mut integrals = Integrals::of(design);
    let mut listings = Vec::new();
    for integral in integrals.list() {
        let recurrences = integrals.recurrences(&integral, false)?;
        listings.push((
            format!("Integral {}", integral.name),
            derive::text(&recurrences),
        ));
    }
    if listings.len() > MOST_LISTINGS {
        let whole = listings
            .iter()
            .map(|(title, text)| format!("{title}\n\n{text}\n"));
        listings = vec![(format!("All {} integrals", listings.len()), whole.collect())];
    }
    let routes = integrals
        .routes()
        .into_iter()
        .map(|(factor, route, details)| [factor, route.into(), details]);
    Ok(Section {
        title: "Recurrences",
        text: "The Galerkin integrals are products of one-state tables, which the generated code fills from \
               a few seeds by exact recurrences. Si adds one to the index i, Dx differentiates, and a \
               state's name stands for its deviation from the set-point."
            .into(),
        tables: vec![table(["Factor", "Route", "Details"], routes)],
        listings,
        ..Section::default()
    })
}
