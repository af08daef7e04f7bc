//! Species matching: maps a name in a tree inventory to the most similar tree in the library.

use rustc_hash::FxHashMap;
use unicode_normalization::UnicodeNormalization;

use crate::base::error::Result;
use crate::base::files::Files;
use crate::base::job::Job;
use crate::base::text;

/// The names that select one library tree: Latin genera, and common names in English, German,
/// French, Dutch and Spanish, without accents.
struct SpeciesNames {
    module: &'static str,
    /// Names of the library tree's own genus, separated by spaces.
    own: &'static str,
    /// Names of other trees with a similar habit, by our own judgement.
    similar: &'static str,
}

/// The library's trees, in the order of the targets of `Species` in `scenes/library/species.rgg`.
const SPECIES: [SpeciesNames; 10] = [
    SpeciesNames {
        module: "Oak",
        own: "quercus oak eiche chene eik roble encina",
        similar: "castanea juglans carya robinia gleditsia gymnocladus sophora styphnolobium celtis nyssa sassafras \
            diospyros ficus cinnamomum pterocarya chestnut walnut hickory pecan locust honeylocust coffeetree hackberry \
            tupelo blackgum walnuss robinie chataignier noyer robinier micocoulier walnoot castano nogal",
    },
    SpeciesNames {
        module: "Beech",
        own: "fagus beech rotbuche buche hetre beuk haya",
        similar: "carpinus ostrya tilia ulmus zelkova nothofagus magnolia cercidiphyllum parrotia hornbeam hophornbeam \
            ironwood lime linden basswood elm katsura hainbuche linde ulme charme tilleul orme haagbeuk iep tilo olmo",
    },
    SpeciesNames {
        module: "Birch",
        own: "betula birch birke bouleau berk abedul",
        similar: "alnus eucalyptus corymbia acacia melaleuca casuarina alder gum wattle erle aulne els aliso",
    },
    SpeciesNames {
        module: "Maple",
        own: "acer maple boxelder ahorn erable esdoorn arce",
        similar: "platanus fraxinus aesculus liquidambar liriodendron ailanthus catalpa paulownia morus koelreuteria melia \
            jacaranda sycamore plane planetree ash horsechestnut buckeye sweetgum tuliptree tulip mulberry platane esche \
            kastanie frene marronnier plataan es platano fresno",
    },
    SpeciesNames {
        module: "Poplar",
        own: "populus poplar aspen cottonwood pappel espe peuplier populier alamo chopo",
        similar: "ginkgo cupressus maidenhair cypress zypresse cypres cipres",
    },
    SpeciesNames {
        module: "Willow",
        own: "salix willow sallow osier weide saule wilg sauce",
        similar: "schinus tamarix olea elaeagnus tamarisk olive olivier olivo",
    },
    SpeciesNames {
        module: "Cherry",
        own: "prunus cherry kirsche cerisier merisier kers cerezo",
        similar: "malus pyrus sorbus crataegus amelanchier cercis cydonia lagerstroemia laburnum citrus apple crabapple pear \
            plum peach almond rowan whitebeam hawthorn serviceberry redbud apfel birne pflaume eberesche mehlbeere dorn \
            pommier poirier prunier sorbier aubepine appel peer lijsterbes meidoorn manzano peral",
    },
    SpeciesNames {
        module: "Hazel",
        own: "corylus hazel hazelnut filbert hasel noisetier hazelaar avellano",
        similar: "cornus sambucus viburnum hamamelis lindera euonymus ilex syringa ligustrum lonicera rhododendron rhamnus \
            frangula berberis rosa rubus buxus asimina chionanthus rhus dogwood elder holly lilac privet buckthorn pawpaw \
            spicebush sumac shrub holunder hartriegel flieder sureau houx",
    },
    SpeciesNames {
        module: "Spruce",
        own: "picea spruce fichte epicea spar",
        similar: "abies pseudotsuga tsuga larix thuja chamaecyparis cupressocyparis juniperus taxus sequoia sequoiadendron \
            metasequoia taxodium cryptomeria calocedrus fir hemlock larch tamarack arborvitae redcedar juniper yew redwood \
            conifer tanne larche douglasie eibe sapin meleze abeto",
    },
    SpeciesNames {
        module: "Pine",
        own: "pinus pine kiefer fohre pin den pino",
        similar: "cedrus araucaria cedar zeder cedre cedro",
    },
];

/// The library tree that is drawn for a name, and how well it matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SpeciesMatch {
    /// The index into [`SPECIES`].
    pub index: usize,
    pub module: &'static str,
    pub quality: MatchQuality,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum MatchQuality {
    SameGenus,
    /// Another genus with a similar habit.
    StandIn,
    Unknown,
}

/// Finds the library tree for a Latin or common name. An unknown name gets a maple, as a generic
/// broadleaf.
pub(crate) fn match_species(name: &str) -> SpeciesMatch {
    /// The index of the maple in `SPECIES`.
    const FALLBACK: usize = 3;
    let name = text::without_accents(name).to_lowercase();
    let words: Vec<&str> = name
        .split(|c: char| !c.is_alphabetic())
        .filter(|word| !word.is_empty())
        .collect();
    // An English name ends with the word for its genus ("willow oak", "Oak, pin"); a Latin or
    // French name starts with that word.
    let head = name.split([',', '(', '\'']).next().unwrap_or_default();
    let last = head
        .rsplit(|c: char| !c.is_alphabetic())
        .find(|word| !word.is_empty());
    let noun = last.filter(|&last| {
        SPECIES
            .iter()
            .any(|species| species.module.eq_ignore_ascii_case(last))
    });
    let mut candidates = noun.iter().chain(words.first()).chain(words.iter().rev());
    let whole = candidates
        .clone()
        .find_map(|word| find(|known| known == *word));
    // German and Dutch names are compounds that end in the noun, so try suffixes next.
    let ending =
        || candidates.find_map(|word| find(|known| known.len() >= 4 && word.ends_with(known)));
    let (index, quality) = whole
        .or_else(ending)
        .unwrap_or((FALLBACK, MatchQuality::Unknown));
    SpeciesMatch {
        index,
        module: SPECIES[index].module,
        quality,
    }
}

/// The index and match quality of the species with the longest name that satisfies `fits`.
fn find(fits: impl Fn(&str) -> bool) -> Option<(usize, MatchQuality)> {
    let lists = SPECIES.iter().enumerate().flat_map(|(index, species)| {
        [
            (species.own, index, MatchQuality::SameGenus),
            (species.similar, index, MatchQuality::StandIn),
        ]
    });
    let names = lists.flat_map(|(list, index, quality)| {
        list.split_whitespace()
            .map(move |name| (name, index, quality))
    });
    let best = names
        .filter(|(name, ..)| fits(name))
        .max_by_key(|(name, ..)| name.len());
    best.map(|(_, index, quality)| (index, quality))
}

/// Reads an inventory's table of species codes. In each line the first cell is the code, which is
/// lower-cased, and the other cells are the name.
pub(crate) fn read_codes(
    file: &str,
    files: &Files,
    job: &Job,
) -> Result<FxHashMap<String, String>> {
    let bytes = files.read(file, job)?;
    let text: String = text::decode_text(&bytes).nfc().collect();
    let entry = |line: &str| {
        let cells = line
            .split([',', ';', '\t', '|'])
            .map(|cell| cell.trim_matches(|c: char| c.is_whitespace() || c == '"'));
        let mut cells = cells.filter(|cell| !cell.is_empty());
        Some((
            cells.next()?.to_lowercase(),
            cells.collect::<Vec<_>>().join(" "),
        ))
    };
    Ok(text.split(['\r', '\n']).filter_map(entry).collect())
}

#[cfg(test)]
mod tests {
    use super::MatchQuality::*;
    use super::*;

    #[test]
    fn names_in_inventories_find_their_trees() {
        for (name, module, quality) in [
            ("Quercus rubra", "Oak", SameGenus),
            ("PIN OAK", "Oak", SameGenus),
            ("Oak, pin", "Oak", SameGenus),
            ("willow oak", "Oak", SameGenus),
            ("Pin sylvestre", "Pine", SameGenus),
            ("Érable plane", "Maple", SameGenus),
            ("Che\u{302}ne vert", "Oak", SameGenus),
            ("Stieleiche", "Oak", SameGenus),
            ("Gemeine Hainbuche", "Beech", StandIn),
            ("Tilia x europaea 'Pallida'", "Beech", StandIn),
            ("× Cupressocyparis leylandii", "Spruce", StandIn),
            ("Douglas-fir", "Spruce", StandIn),
            ("London planetree", "Maple", StandIn),
            ("quru", "Maple", Unknown),
            ("", "Maple", Unknown),
        ] {
            let found = match_species(name);
            assert_eq!((found.module, found.quality), (module, quality), "{name}");
        }
    }
}
