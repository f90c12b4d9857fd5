//! Updates a saved model with labelled rows from standard input, and saves it again. If there is no
//! such file yet, it fits one. Each line has a label, which is text, and then the row's numbers.
//!
//! `echo "cat 0.5 1.5" | cargo run --release --example update_saved model.safetensors`

use std::error::Error;
use std::io;

use minsubset::classifier::{Classifier, Label, Method};
use minsubset::storage::{Matrix, Rows, Values};
use minsubset::{Budget, Distance, Labelled};

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).ok_or("give the path of a model")?;
    let (mut labels, mut values) = (Vec::new(), Vec::new());
    for line in io::read_to_string(io::stdin())?.lines() {
        let mut words = line.split_whitespace();
        labels.extend(words.next().map(Label::from));
        for word in words {
            values.push(word.parse::<f64>()?);
        }
    }
    let columns = values.len() / labels.len().max(1);
    let rows = Rows::Dense(Matrix::new("X", Values::F64(values.into()), columns)?);

    let model = match Classifier::load(&path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => fit(rows, labels)?,
        loaded => update(loaded?, &rows, labels)?,
    };
    model.save(&path)?;
    println!("{} points of {:?}", model.points().1.len(), model.labels());
    Ok(())
}

fn fit(rows: Rows<'_>, labels: Vec<Label>) -> minsubset::Result<Classifier> {
    let (mut names, mut classes) = (Vec::new(), Vec::new());
    for label in labels {
        let class = names.iter().position(|name| *name == label);
        classes.push(class.unwrap_or(names.len()) as u32);
        names.extend(class.is_none().then_some(label));
    }
    let data = Labelled::from_rows(rows, classes, Distance::Euclidean)?;
    let method = Method::Learn(Default::default(), Default::default());
    let mut model = Classifier::fit(&data, method, &Budget::default())?;
    model.set_labels(names)?;
    Ok(model)
}

fn update(
    mut model: Classifier,
    rows: &Rows<'_>,
    labels: Vec<Label>,
) -> minsubset::Result<Classifier> {
    let classes = labels.into_iter().map(|label| model.add_class(label));
    let classes = classes.collect::<Result<Vec<u32>, _>>()?;
    model.partial_fit(rows, &classes, &[], &Budget::default())?;
    Ok(model)
}
