//! The `Taxon` component, which works out a plant's kind, size and state, and scales a shared body
//! to it.

use std::rc::Rc;

use glam::{DAffine3, DVec3};
use rustc_hash::FxHashMap;

use super::crown::{Bodies, Body, Detail};
use super::naming::{self, NamedTaxon};
use crate::base::error::{Error, Result};
use crate::botany::allometry::Measured;
use crate::botany::form::{Form, Situation, Specimen};
use crate::botany::growth::CrownPlan;
use crate::botany::phenology::Day;
use crate::botany::taxon::Taxon;
use crate::geo::{Attributes, UnitSystem};
use crate::nodes::components::species_codes::decoded_name;
use crate::nodes::framework::component::{place_children, warn_if_no_targets};
use crate::nodes::framework::declaration::{Bool, Double, Text, choice, magnitude, within};
use crate::nodes::framework::look::Look;
use crate::nodes::framework::stand::Stand;
use crate::nodes::{Node, Placement, Stage, Targets, TreeRow, Variable, built_in};
use crate::scene::Bounds;

/// How many different bodies a class of plants gets.
const VARIANTS: usize = 3;
/// The plants of a list with more rows than this are coarser, and have fewer variants.
const LONG_LIST: usize = 1000;
/// In such a list, a class gets one more variant for so many plants.
const PLANTS_PER_VARIANT: usize = 150;

choice! {
    FormName {
        Unstated = "", Natural = "natural", Street = "street", Columnar = "columnar",
        Multistem = "multistem", Pollard = "pollard", Weeping = "weeping",
    }
}

choice! {
    Units { Unstated = "", Metric = "metric", Inches = "inches" }
}

built_in! {
    /// Chooses a plant from the catalogue, works out its sizes, and shows its `multiply` target
    /// scaled to them.
    ///
    /// A `Crown`, `Spray` or `Blade` in that target takes its shape from the taxon. `Plant` and
    /// `Register` are made of these. A size of 0 counts as not measured, and follows from the others.
    TaxonChoice as "Taxon": Node {
        /// A Latin or common name, a mix such as "60% Corylus, 40% Crataegus", or a taxon's own
        /// `.toml` file.
        species: Text;
        /// Its age, if no size is measured.
        age: Double = 0.0, unit "years";
        /// Its height.
        height: Double = 0.0, unit "m";
        /// The width of its crown.
        crown: Double = 0.0, unit "m";
        /// Its trunk's diameter at 1.3 m.
        dbh: Double = 0.0, unit "cm";
        /// How long it grows on from that age or size.
        years: Double = 0.0, unit "years";
        /// Its clear stem: no branch or leaf hangs lower.
        stem: Double = 0.0, unit "m";
        /// How it was raised or pruned. By default that follows the name of its cultivar.
        form: FormName = "";
        /// From 0 in the open to 1 in a closed stand. If it is -1, it comes from the
        /// neighbours under an `Arrange`.
        crowding: Double = -1.0;
        /// With `true`, the name and the sizes come from the row of a tree list.
        listed: Bool = false;
        /// The units of a list's sizes, where its headers name none.
        units: Units = "";
        /// A CSV file in which each line has a register's own code, and then the name for it.
        codes: Text;
    }
    role: Wrapper,
    constructors: [(species)],
    act: act,
}

#[derive(Default)]
struct BodyClasses(FxHashMap<(*const Taxon, Form, Detail, [u64; 7]), BodyClass>);

#[derive(Default)]
struct BodyClass {
    plants: usize,
    /// The value of [`Variable::Body`] for each variant that has been asked for.
    bodies: [Option<usize>; VARIANTS],
}

fn act(node: TaxonChoice, stage: &mut dyn Stage) -> Result<()> {
    warn_if_no_targets(stage);
    if stage.is_drawing() && stage.get(Variable::Absent) == 0.0 {
        let (name, measured) = match node.listed() {
            true => listed(node, stage)?,
            false => (node.species().unwrap_or_default().to_owned(), given(node)?),
        };
        let name = decoded_name(&name, node.codes(), stage)?;
        if let Some(named) = naming::resolve(&name, node.listed(), stage)? {
            draw(node, named, measured, stage)?;
        }
    }
    place_children(DAffine3::IDENTITY, stage)
}

fn given(node: TaxonChoice) -> Result<Measured> {
    let known =
        |size: f64, name| Ok::<_, Error>(Some(magnitude(size, name)?).filter(|&size| size > 0.0));
    Ok(Measured {
        age: known(node.age(), "age")?,
        height: known(node.height(), "height")?,
        crown: known(node.crown(), "crown")?,
        dbh: known(node.dbh(), "dbh")?,
    })
}

/// The tree list that has placed the copy, and the copy's row in it.
fn current_row(stage: &mut dyn Stage) -> Option<(Rc<Attributes>, usize)> {
    let tree = TreeRow::find(|variable| stage.get(variable))?;
    Some((tree.list(stage.cache()).clone(), tree.row))
}

/// The name and the sizes in the copy's row.
fn listed(node: TaxonChoice, stage: &mut dyn Stage) -> Result<(String, Measured)> {
    let (list, row) = current_row(stage).ok_or_else(|| {
        Error::new("this plant comes from a tree list, but none has placed it")
            .hint("write Arrange(points = \"trees.csv\") -multiply-> Register")
    })?;
    let units = match node.units()? {
        Units::Unstated => None,
        Units::Metric => Some(UnitSystem::Metric),
        Units::Inches => Some(UnitSystem::Inches),
    };
    let measured = Measured {
        age: list.size(row, "age", units)?,
        height: list.size(row, "height_m", units)?,
        crown: list.size(row, "crown_m", units)?,
        dbh: list.size(row, "dbh_cm", units)?,
    };
    Ok((
        list.text(row, "taxon").unwrap_or_default().into_owned(),
        measured,
    ))
}

fn draw(
    node: TaxonChoice,
    named: NamedTaxon,
    measured: Measured,
    stage: &mut dyn Stage,
) -> Result<()> {
    let NamedTaxon { taxon, cultivar } = named;
    let form = match node.form()? {
        FormName::Unstated => cultivar.form.unwrap_or(if node.listed() {
            Form::Street
        } else {
            Form::Natural
        }),
        FormName::Natural => Form::Natural,
        FormName::Street => Form::Street,
        FormName::Columnar => Form::Columnar,
        FormName::Multistem => Form::Multistem,
        FormName::Pollard => Form::Pollard,
        FormName::Weeping => Form::Weeping,
    };
    let years = magnitude(node.years(), "years")?;
    let open_width = form.width_of(
        taxon.size.sizes(measured, years, 0.0),
        measured.crown.is_some(),
    );
    let is_in_long_list =
        node.listed() && current_row(stage).is_some_and(|(list, _)| list.len() > LONG_LIST);
    let detail = if is_in_long_list {
        Detail::Coarse
    } else {
        Detail::Fine
    };
    let (situation, turn) = situation(node, (&taxon, detail), open_width, stage)?;
    let mut sizes = taxon.size.sizes(measured, years, situation.crowding);
    if measured.height.is_none() {
        sizes.height *= form.height_factor();
    }
    // One stem is given for a whole list, whose saplings cannot have it.
    let longest = if node.listed() {
        0.6 * sizes.height
    } else {
        f64::INFINITY
    };
    let clear_stem = Some(magnitude(node.stem(), "stem")?.min(longest)).filter(|&stem| stem > 0.0);
    if let Some(stem) = clear_stem.filter(|&stem| stem > 0.8 * sizes.height) {
        return Err(Error::new(format!(
            "a clear stem of {stem} m leaves no crown on a plant of {:.1} m",
            sizes.height
        ))
        .hint("give a shorter `stem`, or a greater height or age"));
    }
    let specimen = Specimen {
        sizes,
        is_crown_measured: measured.crown.is_some(),
        clear_stem,
        form,
        situation,
    };
    let plan = specimen.plan(&taxon);
    let body = register_body((&taxon, form), plan, detail, stage);
    let look = Look {
        phase: taxon.phase(day(&taxon, stage)),
        taxon,
        is_purple: cultivar.is_purple,
        is_weeping: form == Form::Weeping,
    };
    let variables = [
        (Variable::Look, look.register(stage.cache()) as f64),
        (Variable::Body, body as f64),
    ];
    let placement = Placement {
        targets: Targets::Chosen(0),
        transform: DAffine3::from_rotation_z(turn),
        index: 0,
        variables: &variables,
    };
    if measured.height.or(measured.crown).is_none() {
        let transform =
            placement.transform * DAffine3::from_scale(DVec3::splat(sizes.height / plan.height));
        return stage.place(Placement {
            transform,
            ..placement
        });
    }
    // A measured size is met exactly.
    stage.place_scaled(placement, &|bounds: Bounds| {
        let vertical = sizes.height / bounds.max.z.max(0.5 * plan.height);
        let width = (bounds.size().truncate().element_sum() / 2.0).max(0.5 * plan.width);
        let horizontal = if specimen.is_crown_measured {
            sizes.crown / width
        } else {
            vertical
        };
        DVec3::new(horizontal, horizontal, vertical)
    })
}

/// The plant's situation, and the turn in radians that brings its open side towards the gap.
fn situation(
    node: TaxonChoice,
    (taxon, detail): (&Taxon, Detail),
    open_width: f64,
    stage: &mut dyn Stage,
) -> Result<(Situation, f64)> {
    /// The pressure of a closed stand, and the least opening that makes an edge.
    const CLOSED: f64 = 0.85;
    const EDGE: f64 = 0.2;
    // Each step of crowding needs bodies of its own.
    let steps = if detail == Detail::Coarse && node.crowding() == -1.0 {
        1.0
    } else {
        3.0
    };
    let step = |crowding: f64| (crowding.min(1.0) * steps).round() / steps;
    let inside = |crowding| {
        (
            Situation {
                crowding: step(crowding),
                is_at_edge: false,
            },
            0.0,
        )
    };
    if taxon.size.stand.is_none() {
        return Ok(inside(0.0));
    }
    if node.crowding() != -1.0 {
        return Ok(inside(within(node.crowding(), 0.0..=1.0, "crowding")?));
    }
    let Some(pressure) = Stand::around(stage).map(|stand| stand.pressure(open_width)) else {
        return Ok(inside(0.0));
    };
    if pressure.opening.length() > EDGE
        && pressure.mean > if detail == Detail::Coarse { 0.5 } else { 0.35 }
    {
        let situation = Situation {
            crowding: 2.0 / 3.0,
            is_at_edge: true,
        };
        return Ok((situation, pressure.opening.to_angle()));
    }
    // Two neighbours in a row do not lift a crown.
    Ok(inside((pressure.mean - 0.25).max(0.0) / (CLOSED - 0.25)))
}

/// The day of the northern year that the plant shows.
fn day(taxon: &Taxon, stage: &mut dyn Stage) -> Day {
    match stage.get(Variable::Day) {
        day if day.is_nan() => taxon.day_of(stage.get(Variable::Season) as u8),
        day if day > 0.0 => Day(day),
        // No terrain has told the hemisphere, but a register may.
        day if current_row(stage).is_some_and(|(list, _)| list.is_southern) => Day(-day).opposite(),
        day => Day(-day),
    }
}

/// The value of [`Variable::Body`] for one more plant of this `plan`.
fn register_body(
    (taxon, form): (&Rc<Taxon>, Form),
    plan: CrownPlan,
    detail: Detail,
    stage: &mut dyn Stage,
) -> usize {
    let numbers = [
        plan.height,
        plan.width,
        plan.dbh,
        plan.base,
        plan.open_base,
        plan.clear,
        plan.lean,
    ];
    let (mut random, next) = (
        stage.key().child(2).stream(),
        stage.cache().of::<Bodies>().0.len(),
    );
    let BodyClasses(classes) = stage.cache().of();
    let class = classes
        .entry((Rc::as_ptr(taxon), form, detail, numbers.map(f64::to_bits)))
        .or_default();
    class.plants += 1;
    let variant = random.below(match detail {
        Detail::Fine => VARIANTS,
        Detail::Coarse => VARIANTS.min(1 + class.plants / PLANTS_PER_VARIANT),
    });
    let index = *class.bodies[variant].get_or_insert(next);
    if index == next {
        let variant = variant as u64;
        stage.cache().of::<Bodies>().0.push(Body {
            plan,
            detail,
            variant,
        });
    }
    index
}
