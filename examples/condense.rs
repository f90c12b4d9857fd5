//! Condenses a disk of one label inside a square of another: `cargo run --example condense`.

use minsubset::{Budget, Distance, Labelled, Options, condense_in, is_consistent_in};

fn main() -> minsubset::Result<()> {
    let (mut coords, mut labels) = (Vec::new(), Vec::new());
    for x in -20..=20 {
        for y in -20..=20 {
            coords.extend([f64::from(x), f64::from(y)]);
            labels.push(u32::from(x * x + y * y < 150));
        }
    }
    let data = Labelled::dense(&coords, 2, &labels, Distance::Euclidean)?;
    let subset = condense_in(&data, &Options::default(), &Budget::default())?;
    let consistent = is_consistent_in(&data, &subset.indices, &Budget::default())?;
    println!(
        "kept {} of {} rows; consistent: {consistent}",
        subset.indices.len(),
        data.len()
    );
    Ok(())
}
