//! Stubs for GroIMP's GUI: charts and their datasets, the console, labels and views. They do
//! nothing, and one warning lists the ones that a scene used.

use super::prelude::*;
use crate::base::error::Error;
use crate::xl::declare::Declaration;

const NODE: Declaration = named("Node");

macro_rules! window {
    ($name:literal) => {
        class(&named($name), Usage::GuiOnly, &[])
    };
}

const fn no_op(signature: &'static str) -> Native {
    Native::new(signature, Effect::GuiOnly, nothing)
}

pub(super) const CLASSES: &[NativeClass] = &[
    functions(&[
        no_op("static void chart(Object...)"),
        no_op("static void plot(Object...)"),
        no_op("static void plotPoint(Object...)"),
        no_op("static void plotLine(Object...)"),
        no_op("static void clearConsole()"),
        no_op("static void repaintView3D()"),
        no_op("static void enableView3DRepaint()"),
        no_op("static void disableView3DRepaint()"),
        no_op("static void select(Object...)"),
        no_op("static void runLater(Object...)"),
        Native::new(
            "static boolean isSelected(Node)",
            Effect::GuiOnly,
            |_, _| ok(false),
        ),
        Native::new(
            "static DatasetRef dataset(String)",
            Effect::GuiOnly,
            |run, _| run.make("DatasetRef", &[]),
        ),
        Native::new("static Workbench workbench()", Effect::GuiOnly, |run, _| {
            run.make("Workbench", &[])
        }),
        Native::new("static Console console()", Effect::GuiOnly, |run, _| {
            run.make("Console", &[])
        }),
    ]),
    class(&named("ChartPanel"), Usage::Imported, CHART_KINDS),
    // These setters have no effect: Boscage always caps a shape's ends, draws flat shapes
    // two-sided, and stretches a texture to fill its shape.
    class(
        &named("ShadedNull"),
        Usage::Plain,
        &[
            no_op("void setOpen(boolean)"),
            no_op("void setBaseOpen(boolean)"),
            no_op("void setTopOpen(boolean)"),
            no_op("void setScaleV(boolean)"),
            no_op("void setVisibleSides(int)"),
            no_op("void setTwoSided(boolean)"),
        ],
    ),
    class(&named("DatasetRef"), Usage::GuiOnly, DATASET),
    class(&named("Dataset"), Usage::GuiOnly, DATASET),
    window!("Dataseries"),
    window!("Datacell"),
    window!("Workbench"),
    window!("Console"),
    window!("View3D"),
    window!("ViewConfig3D"),
    window!("Registry"),
    window!("Command"),
    window!("Context"),
    class(&extending("TextLabel", &NODE), Usage::GuiOnly, &[]),
    class(&extending("NumericLabel", &NODE), Usage::GuiOnly, &[]),
];

const DATASET: &[Native] = &[
    pure("Datacell getCell(int, int)", read_back),
    pure("int getRowCount()", read_back),
    pure("int getColumnCount()", read_back),
];

macro_rules! constants {
    ($($name:ident)*) => {
        &[$(pure(concat!("static int ", stringify!($name)), |_, _| ok(0))),*]
    };
}

const CHART_KINDS: &[Native] = constants! {
    XY_PLOT LINE_PLOT BAR_PLOT AREA_PLOT PIE_PLOT SCATTER_PLOT POLAR_PLOT HISTOGRAM
    STACKED_BAR_PLOT STACKED_AREA_PLOT WATERFALL_PLOT MULTIPLE_PIE_PLOT
};

/// Reading a dataset is an error: the stubs store no values, so a model that computes with its
/// chart data would grow differently.
fn read_back(_: &mut Run<'_, '_>, _: &[Value]) -> Result<Value> {
    Err(
        Error::new("datasets keep no values here, so none can be read back")
            .hint("keep the values in an array or a list as well"),
    )
}
