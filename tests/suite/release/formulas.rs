//! The variables, operators and functions of formulas.

use super::sample::Sample;
use super::{agree, assert_kept, decimals, scenes};

#[test]
fn every_formula_keeps_its_value() {
    let folder = scenes();
    assert_kept("formulas.txt", |section| {
        let component = &section.heading;
        let change = |line: &String| {
            let (formula, recorded) = line.rsplit_once(" => ").unwrap();
            // The value becomes a scale, which the table shows.
            let nodes = format!("{component} -multiply-> BlockScale(\"{formula}\", 1, 1) Point");
            let rows = Sample::of_nodes(&folder, &nodes).and_then(|it| it.rows(Some("Point")));
            let present = match rows {
                Ok(rows) => decimals(rows.iter().map(|row| row.number("sx"))),
                Err(failure) => failure,
            };
            let is_same = agree(recorded, &present, 3e-6);
            (!is_same).then(|| format!("{formula} was {recorded}, and is {present}"))
        };
        Ok(section.lines.iter().filter_map(change).collect())
    });
}
