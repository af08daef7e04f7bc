//! Which tree each name of a register picks.

use super::sample::Sample;
use super::{assert_kept, scenes};

#[test]
fn every_name_keeps_its_target() {
    let folder = scenes();
    assert_kept("species_names.txt", |section| {
        let (target, _) = section.heading.split_once(' ').unwrap();
        let names = Vec::from_iter(section.lines.iter().flat_map(|line| line.split(" | ")));
        let lines: String = names
            .iter()
            .map(|name| format!("0,0,\"{name}\"\n"))
            .collect();
        folder.write("register.csv", format!("x,y,name\n{lines}"));
        let chosen =
            Sample::new(&folder, include_str!("scenes/choice.rgg"))?.rows(Some("Target"))?;
        let mut chosen = chosen.iter().map(|row| row.text("number"));
        let change = |name: &&str| {
            let present = chosen.next().unwrap_or("none");
            (present != target).then(|| format!("\"{name}\" now picks the target {present}"))
        };
        Ok(names.iter().filter_map(change).collect())
    });
}

#[test]
fn species_keeps_its_tree_for_each_target() {
    let folder = scenes();
    assert_kept("species_names.txt", |section| {
        let (_, tree) = section.heading.split_once(' ').unwrap();
        let name = section.lines[0].split(" | ").next().unwrap();
        let nodes = format!("Species(\"{name}\", height = 1)");
        let is_lost = Sample::of_nodes(&folder, &nodes)?.stats()?["counts"][tree] != 1;
        let message = is_lost.then(|| format!("{nodes} no longer draws it"));
        Ok(Vec::from_iter(message))
    });
}
