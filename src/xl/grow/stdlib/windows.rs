//! What only drives GroIMP's windows: charts and their data, the console, labels and views.
//! Here it does nothing, and one warning lists what a scene used.

use super::table::*;
use crate::base::error::Error;
use crate::xl::declare::Declaration;

const NODE: Declaration = named("Node");

macro_rules! window {
    ($name:literal) => {
        class(&named($name), Usage::Window, &[])
    };
}

const fn idle(signature: &'static str) -> Native {
    Native::new(signature, Effect::Window, nothing)
}

pub(super) const CLASSES: &[NativeClass] = &[
    functions(&[
        idle("static void chart(Object...)"),
        idle("static void plot(Object...)"),
        idle("static void plotPoint(Object...)"),
        idle("static void plotLine(Object...)"),
        idle("static void clearConsole()"),
        idle("static void repaintView3D()"),
        idle("static void enableView3DRepaint()"),
        idle("static void disableView3DRepaint()"),
        idle("static void select(Object...)"),
        idle("static void runLater(Object...)"),
        Native::new("static boolean isSelected(Node)", Effect::Window, |_, _| {
            ok(false)
        }),
        Native::new(
            "static DatasetRef dataset(String)",
            Effect::Window,
            |run, _| run.make("DatasetRef", &[]),
        ),
        Native::new("static Workbench workbench()", Effect::Window, |run, _| {
            run.make("Workbench", &[])
        }),
        Native::new("static Console console()", Effect::Window, |run, _| {
            run.make("Console", &[])
        }),
    ]),
    class(&named("ChartPanel"), Usage::Imported, CHART_KINDS),
    // Ends are always closed, sheets always have two sides, and a texture fills its shape.
    class(
        &named("ShadedNull"),
        Usage::Plain,
        &[
            idle("void setOpen(boolean)"),
            idle("void setBaseOpen(boolean)"),
            idle("void setTopOpen(boolean)"),
            idle("void setScaleV(boolean)"),
            idle("void setVisibleSides(int)"),
            idle("void setTwoSided(boolean)"),
        ],
    ),
    class(&named("DatasetRef"), Usage::Window, DATASET),
    class(&named("Dataset"), Usage::Window, DATASET),
    window!("Dataseries"),
    window!("Datacell"),
    window!("Workbench"),
    window!("Console"),
    window!("View3D"),
    window!("ViewConfig3D"),
    window!("Registry"),
    window!("Command"),
    window!("Context"),
    class(&extending("TextLabel", &NODE), Usage::Window, &[]),
    class(&extending("NumericLabel", &NODE), Usage::Window, &[]),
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

/// A model that calculates with its charts' data would grow differently without them.
fn read_back(_: &mut Run<'_, '_>, _: &[Value]) -> Result<Value> {
    Err(
        Error::new("datasets keep no values here, so none can be read back")
            .hint("keep the values in an array or a list as well"),
    )
}
