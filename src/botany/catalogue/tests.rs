use super::*;
use crate::botany::allometry::Measured;
use crate::botany::form::Form;
use crate::botany::phenology::Day;
use MatchKind::*;

fn taxon(name: &str) -> &'static Taxon {
    CATALOGUE[identify(name).index].taxon()
}

#[test]
fn every_file_is_read_and_is_named_for_its_taxon() {
    for (&(file, text), entry) in FILES.iter().zip(CATALOGUE.iter()) {
        let latin = parse(file, text, &Job::default()).unwrap().names.latin;
        let expected = latin
            .to_lowercase()
            .replace(" x ", " ")
            .replace([' ', '-'], "_");
        assert_eq!(
            (file, &entry.names.latin),
            (&*format!("{expected}.toml"), &latin)
        );
    }
}

#[test]
fn every_name_leads_to_its_own_taxon_or_to_a_closer_match() {
    let mut lost = Vec::new();
    for (name, known) in lookup::all_names() {
        let found = identify(name);
        if found.index != known.index && found.kind >= known.kind {
            lost.push(format!("{name}: {}", CATALOGUE[found.index].names.latin));
        }
    }
    assert!(lost.is_empty(), "{lost:#?}");
}

#[test]
fn each_genus_has_one_taxon_that_stands_for_it() {
    let genus = |entry: &Entry| entry.names.latin.split(' ').next().unwrap().to_owned();
    for entry in CATALOGUE.iter() {
        let kin = CATALOGUE
            .iter()
            .filter(|other| genus(other) == genus(entry));
        assert_eq!(
            kin.filter(|it| it.names.genus.is_some()).count(),
            1,
            "{}",
            genus(entry)
        );
    }
}

#[test]
fn the_names_of_registers_find_their_taxa() {
    for (name, latin, kind) in [
        ("Horse chestnut", "Aesculus hippocastanum", Species),
        ("Tulip poplar", "Liriodendron tulipifera", Species),
        ("Australian Willow", "Tristaniopsis laurina", StandIn),
        ("Maple, Norway", "Acer platanoides", Species),
        ("Oak, pin", "Quercus rubra", Genus),
        ("Chêne saule", "Quercus robur", Genus),
        ("Érable plane", "Acer platanoides", Species),
        (
            "Platanus × acerifolia (Aiton) Willd.",
            "Platanus x hispanica",
            Species,
        ),
        ("TILIA EUCHLORA", "Tilia cordata", Genus),
        ("Kaiserlinde", "Tilia cordata", Genus),
        ("Moeraseik", "Quercus robur", Genus),
        ("Quercus suber", "Quercus ilex", Genus),
        (
            "Taxodium distichum",
            "Metasequoia glyptostroboides",
            StandIn,
        ),
        (
            "× Cupressocyparis leylandii",
            "Chamaecyparis lawsoniana",
            StandIn,
        ),
        ("Golden", "Acer platanoides", Unknown),
        ("", "Acer platanoides", Unknown),
    ] {
        assert_eq!(
            (&*taxon(name).names.latin, identify(name).kind),
            (latin, kind),
            "{name}"
        );
    }
}

#[test]
fn a_cultivar_follows_its_name_but_an_epithet_is_no_cultivar() {
    for (name, is_purple, form) in [
        ("Acer platanoides 'Crimson King'", true, None),
        (
            "Fagus sylvatica 'Purpurea Pendula'",
            true,
            Some(Form::Weeping),
        ),
        ("Blutbuche", true, None),
        ("Prunus pissardii", true, None),
        ("Säuleneiche", false, Some(Form::Columnar)),
        ("Lombardy poplar", false, Some(Form::Columnar)),
        ("Populus nigra var. italica", false, Some(Form::Columnar)),
        ("Betula pendula", false, None),
        ("Salix purpurea L.", false, None),
        ("SALIX PURPUREA", false, None),
        ("Tilia cordata 'Greenspire'", false, None),
        ("Blütenesche", false, None),
        ("Chêne saule", false, None),
        ("Weeping willow", false, None),
    ] {
        assert_eq!(
            identify(name).cultivar,
            Cultivar { is_purple, form },
            "{name}"
        );
    }
}

#[test]
fn a_missing_size_follows_from_any_other_and_years_never_shrink_a_plant() {
    for entry in CATALOGUE.iter() {
        let (table, name) = (&entry.taxon().size, &entry.names.latin);
        for crowding in [0.0, 1.0] {
            let usual = table.usual(table.dbh[1] * 0.9, crowding);
            let height = Some(usual.height);
            let again = table.sizes(
                Measured {
                    height,
                    ..Measured::default()
                },
                0.0,
                crowding,
            );
            assert!((again.dbh / usual.dbh - 1.0).abs() < 0.01, "{name}");
            let measured = Measured {
                age: None,
                height,
                crown: Some(3.0 * usual.crown),
                dbh: Some(usual.dbh),
            };
            let sizes =
                [0.0, 1.0, 15.0, 50.0, 900.0].map(|years| table.sizes(measured, years, crowding));
            assert!(
                sizes.is_sorted_by(|a, b| a.height <= b.height
                    && a.crown <= b.crown
                    && a.dbh <= b.dbh),
                "{name}: {sizes:?}"
            );
            assert!(sizes[2].dbh > sizes[0].dbh, "{name}");
        }
    }
}

#[test]
fn an_oak_of_eighty_years_has_about_the_measured_trunk() {
    let measured = Measured {
        age: Some(80.0),
        ..Measured::default()
    };
    let dbh = taxon("Quercus robur").size.sizes(measured, 0.0, 0.0).dbh;
    assert!((dbh / 84.0 - 1.0).abs() < 0.15, "{dbh}");
}

#[test]
fn every_plant_is_in_leaf_in_summer_and_only_an_evergreen_is_green_in_winter() {
    for entry in CATALOGUE.iter() {
        let taxon = entry.taxon();
        let [summer, winter] = [Day(196.0), Day(65.0)].map(|day| taxon.phase(day));
        assert_eq!(
            (summer.cover, summer.leaf_size, summer.turning),
            (1.0, 1.0, 0.0),
            "{}",
            taxon.names.latin
        );
        assert_eq!(
            winter.turning == 0.0,
            taxon.is_evergreen(),
            "{}",
            taxon.names.latin
        );
    }
}
