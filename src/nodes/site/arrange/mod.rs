//! The `Arrange` component, which scatters copies over an area by a point pattern or from a list.

mod area;
mod copies;
mod files;
mod list;
mod method_objects;
mod pattern;

use std::rc::Rc;

use glam::{DAffine3, DVec2};

use super::{check_crs, check_size};
use crate::base::error::Result;
use crate::nodes::framework::component::{Component, place_children, warn_if_no_targets};
use crate::nodes::framework::declaration::{
    Any, Bool, Double, Floats, Int, Optional, Text, choice, warn_if_given,
};
use crate::nodes::{Magnitude, Numeric, Stage, built_in};
use crate::scatter::Point;
use crate::xl::declare::BuiltInMethod;
use crate::xl::value::Value;
use area::Area;
use copies::CopyPlacer;

pub(crate) use method_objects::ARRANGEMENTS;

choice! {
    Pattern {
        Grid = "grid", Hex = "hex", Rows = "rows", Circles = "circles",
        Random = "random", Poisson = "poisson", Normal = "normal", Clusters = "clusters",
        Halftone = "halftone", Dart = "dart", Lloyd = "lloyd", Tiles = "tiles",
    }
}

choice! {
    Units { Unstated = "", Metric = "metric", Inches = "inches" }
}

choice! {
    Axes { Unstated = "", EastNorth = "east, north", NorthEast = "north, east" }
}

choice! {
    DrawingUnit { Unstated = "", Metre = "m", Centimetre = "cm", Millimetre = "mm", Foot = "ft", Inch = "in" }
}

choice! {
    DecimalMark { Unstated = "", Point = ".", Comma = "," }
}

built_in! {
    /// Spreads copies over an area: the `Terrain` before it, or else a rectangle about the turtle.
    ///
    /// Each copy stands on the ground, and knows its place: a formula in it may use `x`, `y`, `h`,
    /// `slope`, `aspect`, `cover`, `n1`, `n2`, `n3` and the columns of a tree list, or else the
    /// attributes of its polygon or line in `area`.
    ///
    /// `points`, `area` and `exclude` take CSV, GeoJSON, shapefiles, GeoPackage, FlatGeobuf, KML, KMZ,
    /// `.xlsx`, `.ods`, DXF and OpenStreetMap extracts, also zipped.
    ///
    /// `number` gives exactly that many copies. `perHectare` and `spacing` give a pattern that the
    /// density then thins, so that clearing one part of the site moves no copy in the rest. The
    /// exceptions are "lloyd", and the halftones that carry their error along.
    Arrange: Component {
        /// Exactly how many copies; 100 if neither `perHectare` nor `spacing` is given.
        number: Magnitude;
        /// How many copies to a hectare, where the density is 1. A formula over the attributes of
        /// `area` gives each of its features its own.
        per_hectare: Magnitude;
        /// The distance between neighbours; for "dart" and "tiles", the least distance. It may be
        /// a formula, as `perHectare` may.
        spacing: Magnitude, unit "m";
        /// The pattern. Geometric: "grid", "hex", "rows", "circles". By probability: "random",
        /// "poisson" (whose count is random too), "normal", "clusters". "halftone" follows the
        /// density on a grid. "dart", "lloyd" and "tiles" are irregular, but evenly spread.
        method: Pattern = "random";
        /// For "halftone": "threshold", "ordered", "floyd-steinberg", "jarvis", "stucki" or "hilbert".
        dither: Text = "floyd-steinberg", check pattern::check_dither;
        /// For "rows": the distance between rows; twice the spacing if not given.
        row_spacing: Optional, unit "m";
        /// For "grid", "hex" and "rows": the direction of the rows, clockwise from north.
        azimuth: Double = 90.0, unit "degrees";
        /// For "normal" and "clusters": the standard deviation about the centre.
        spread: Optional, unit "m";
        /// For "clusters": how many.
        clusters: Int = 10;
        /// For "lloyd": how many times the points move.
        iterations: Int = 12;
        /// Gives another pattern of the same kind.
        seed: Int = 0;
        /// The width and depth of the area, centred on the turtle; 10 by 10 without a terrain.
        size: Any, unit "m", check check_size;
        /// With `false`, it ignores the terrain: for a clump that is itself planted many times.
        on_ground: Bool = true;
        /// A raster: black keeps no copy and white keeps all.
        density_map: Text;
        /// The value of `densityMap` that keeps all copies, for a raster that is no picture.
        density_max: Optional;
        /// The share of the copies that is kept, from 0 to 1. It multiplies `densityMap`.
        density: Numeric = 1.0;
        /// A file of polygons or lines to plant in. "rows" follows its lines.
        area: Text;
        /// A file of polygons or lines to keep clear.
        exclude: Text;
        /// The width of the lines in `area` and `exclude`.
        line_width: Double = 3.0, unit "m";
        /// A tree list, in place of a method.
        points: Text;
        /// Places {x1, y1, x2, y2, …}, in place of a method.
        at: Floats, unit "m";
        /// The coordinate system of those of its files that name none: "EPSG:25832", a PROJ
        /// string, or "local" for the scene's own metres.
        crs: Text, check check_crs;
        /// The list's column of eastings or longitudes, if its name is an unusual one.
        x_column: Text;
        /// The list's column of northings or latitudes.
        y_column: Text;
        /// The list's text encoding, if it is not Unicode: "windows-1250".
        encoding: Text;
        /// The list's decimal mark, if its numbers do not show it.
        decimal: DecimalMark = "";
        /// An image whose red, green and blue give `n1`, `n2` and `n3`, from 0 to 1.
        location: Text;
        /// A raster of classes that gives `cover`; by default that of the terrain.
        cover: Text;
        /// Rounds `n1`, `n2` and `n3` to so many steps, so that shapes that use them stay shared.
        levels: Int = 0;
        /// The size of each copy.
        scale: Numeric = 1.0;
        /// Each copy's turn about its upright axis, anticlockwise; random if not given.
        rotation: Numeric, unit "degrees";
        /// The farthest that a copy is moved at random.
        jitter: Magnitude = 0.0, unit "m";
        /// 0 stands a copy upright, and 1 along the ground's normal.
        align: Numeric = 0.0;
        /// How far each copy is lowered, so that a wide base meets a slope.
        sink: Numeric = 0.0, unit "m";
        /// The layer or sheet of `points`, or else of `area` or `exclude`, if the file has several.
        /// Commas join layers, and `*` stands for any letters. In OpenStreetMap it may be a tag.
        layer: Text;
        /// The layer of `area`.
        area_layer: Text;
        /// The layer of `exclude`.
        exclude_layer: Text;
        /// The units of the sizes whose headers name none. "inches" means trunks in inches and other
        /// sizes in feet, and converts them to centimetres and metres.
        units: Units = "";
        /// The order of two coordinates in one cell.
        axis_order: Axes = "";
        /// The unit of a DXF drawing, in place of the one in its header.
        drawing_unit: DrawingUnit = "";
        /// With `true`, `Species` also draws the trees that a register calls felled or planned.
        any_status: Bool = false;
    }
    role: Wrapper,
    has_sites: true,
    example: "Arrange(method = \"dart\", spacing = 0.9, scale = \"0.6 + 0.6*rnd\") -multiply-> Cone(1, 0.4)",
    constructors: [(number)],
    methods: &[
        BuiltInMethod {
            signature: "void setWidth(float, float)",
            help: "Sets `size`.",
            run: |fields, sides| {
                fields[Arrange::index("size")] = Value::array(sides.to_vec());
                Ok(Value::Null)
            },
        },
        BuiltInMethod {
            signature: "void setWidth(float)",
            help: "Sets `size` to a square.",
            run: |fields, side| {
                fields[Arrange::index("size")] = side[0].clone();
                Ok(Value::Null)
            },
        },
        BuiltInMethod {
            signature: "void setArrangeMethod(ArrangeMethod)",
            help: "Sets `method`, and `number` if the argument has one.",
            run: method_objects::adopt,
        },
    ],
    act: spread,
}

/// The position and identity of one copy.
#[derive(Clone, Copy)]
struct CopySite {
    position: DVec2,
    /// Keys the copy's random numbers.
    id: u64,
    /// Its row in the tree list, or else its feature in `area`.
    row: Option<usize>,
}

fn spread(node: Arrange, stage: &mut dyn Stage) -> Result<()> {
    stage.begin_stand();
    warn_if_no_targets(stage);
    if stage.is_drawing() && stage.target_count() > 0 {
        let key = stage.key().child(node.seed() as u64);
        warn_of_unused(node, stage)?;
        let area = Area::new(node, stage)?;
        let mut placer = CopyPlacer::new(node, &area, key.child(0), stage)?;
        if node.points().is_some() || node.at().is_some() {
            let sites = list::sites(node, &area, key.child(1), stage)?;
            placer.place_all(Rc::new(sites), |site| *site, stage)?;
        } else if pattern::is_by_feature(node, &area, stage)? {
            let sites = pattern::sites_by_feature(node, &area, key.child(1), stage)?;
            placer.place_all(Rc::new(sites), |site| *site, stage)?;
        } else {
            let points = pattern::points(node, &area, key.child(1), stage)?;
            let site = |point: &Point| CopySite {
                position: point.position.as_dvec2(),
                id: point.id.into(),
                row: None,
            };
            placer.place_all(Rc::new(points), site, stage)?;
        }
        area.finish(stage)?;
    }
    place_children(DAffine3::IDENTITY, stage)
}

/// Warns of the attributes that belong to another method, or to a file that is not given.
fn warn_of_unused(node: Arrange, stage: &mut dyn Stage) -> Result<()> {
    use Pattern::{Clusters, Grid, Halftone, Hex, Lloyd, Normal, Rows};
    let method = node.method()?;
    let of_methods: [(&str, &[Pattern], &str); 6] = [
        ("dither", &[Halftone], "method = \"halftone\""),
        ("rowSpacing", &[Rows], "method = \"rows\""),
        (
            "azimuth",
            &[Grid, Hex, Rows],
            "method = \"grid\", \"hex\" or \"rows\"",
        ),
        (
            "spread",
            &[Normal, Clusters],
            "method = \"normal\" or \"clusters\"",
        ),
        ("clusters", &[Clusters], "method = \"clusters\""),
        ("iterations", &[Lloyd], "method = \"lloyd\""),
    ];
    for (name, methods, needs) in of_methods {
        if !methods.contains(&method) {
            warn_if_given(node, name, needs, stage);
        }
    }
    const ANY_FILE: &str = "`points`, `area` or `exclude`";
    let any_file = node.points().or(node.area()).or(node.exclude());
    let of_files = [
        ("densityMax", node.density_map(), "`densityMap`"),
        (
            "lineWidth",
            node.area().or(node.exclude()),
            "`area` or `exclude`",
        ),
        ("levels", node.location(), "`location`"),
        ("xColumn", node.points(), "`points`"),
        ("yColumn", node.points(), "`points`"),
        ("axisOrder", node.points(), "`points`"),
        ("anyStatus", node.points(), "`points`"),
        ("areaLayer", node.area(), "`area`"),
        ("excludeLayer", node.exclude(), "`exclude`"),
        ("units", node.points().or(node.area()), "`points` or `area`"),
        (
            "decimal",
            node.points().or(node.area()),
            "`points` or `area`",
        ),
        ("encoding", any_file, ANY_FILE),
        ("layer", any_file, ANY_FILE),
        ("drawingUnit", any_file, ANY_FILE),
    ];
    for (name, file, needs) in of_files {
        if file.is_none() {
            warn_if_given(node, name, needs, stage);
        }
    }
    Ok(())
}
