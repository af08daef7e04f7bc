//! The columns of every CSV output, in order.

use super::{assert_kept, output_of, scenes};

#[test]
fn every_table_starts_with_its_released_columns() {
    let folder = scenes();
    assert_kept("columns.txt", |section| {
        let table = String::from_utf8(output_of(&folder, &section.heading)?).unwrap();
        let header = table.lines().next().unwrap_or_default();
        let mut present = header.split(',');
        let mut recorded = section.lines.iter().flat_map(|line| line.split(','));
        let lost = recorded.find(|&name| present.next() != Some(name));
        let message = lost.map(|name| format!("the column `{name}` has left its place: {header}"));
        Ok(Vec::from_iter(message))
    });
}
