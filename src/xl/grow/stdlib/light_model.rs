//! `LightModel`, and the spectrum classes that it returns.

use glam::DVec3;

use super::prelude::*;
use super::vectors::TUPLE_3D;
use crate::base::error::Error;
use crate::base::random::Key;
use crate::xl::declare::Declaration;
use crate::xl::grow::{LightModelResult, LightModelSettings, NodeLight};

const SPECTRUM: Declaration = extending("Spectrum", &TUPLE_3D);
const SPECTRUM_3D: Declaration = extending("Spectrum3d", &SPECTRUM);

const LIGHT_MODEL: Declaration = record(
    "LightModel",
    &[
        field("rayCount", "long", Literal::Int(30_000)),
        field("depth", "int", Literal::Int(10)),
        field("minPower", "double", Literal::Double(0.001)),
        field("seed", "long", Literal::Int(0)),
        hidden("$totals"),
        // The sorted serial numbers of the nodes that received light, and a record for each.
        hidden("$serials"),
        hidden("$records"),
    ],
);
const RAYS: usize = 0;
const DEPTH: usize = 1;
const MIN_POWER: usize = 2;
const SEED: usize = 3;
const TOTALS: usize = 4;
const SERIALS: usize = 5;
const RECORDS: usize = 6;

/// The offset of each quantity within a node's record, or within the totals.
const ABSORBED: usize = 0;
const RECEIVED: usize = 3;
const SENSED: usize = 6;
const HITS: usize = 9;
const RECORD_LENGTH: usize = 10;
const EMITTED: usize = 3;
const ESCAPED: usize = 6;

pub(super) const CLASSES: &[NativeClass] = &[
    class(
        &SPECTRUM,
        Usage::Abstract,
        &[pure("double integrate()", |_, a| {
            ok(a[0].numbers().unwrap_or_default().iter().sum::<f64>())
        })],
    ),
    class(
        &SPECTRUM_3D,
        Usage::Plain,
        &[
            mutating("Spectrum3d()", nothing),
            mutating("Spectrum3d(double, double, double)", configure),
        ],
    ),
    class(
        &LIGHT_MODEL,
        Usage::Plain,
        &[
            mutating("LightModel()", nothing),
            mutating("LightModel(long, int)", configure),
            mutating("LightModel(long, int, double)", configure),
            mutating("void setRandomSeed(long)", |_, a| {
                set(&a[0], SEED, a[1].clone())
            }),
            Native::new("void compute()", Effect::Writes, compute),
            Native::new("void compute(boolean)", Effect::Writes, compute),
            sensing(
                "Spectrum3d getAbsorbedPower(Node)",
                node_spectrum::<ABSORBED>,
            ),
            sensing(
                "Spectrum3d getAbsorbedPower3d(Node)",
                node_spectrum::<ABSORBED>,
            ),
            sensing(
                "Spectrum3d getReceivedPower(Node)",
                node_spectrum::<RECEIVED>,
            ),
            sensing(
                "Spectrum3d getReceivedPower3d(Node)",
                node_spectrum::<RECEIVED>,
            ),
            sensing(
                "Spectrum3d getSensedIrradiance(Node)",
                node_spectrum::<SENSED>,
            ),
            sensing(
                "Spectrum3d getSensedIrradiance3d(Node)",
                node_spectrum::<SENSED>,
            ),
            sensing("int getHitCount(Node)", |run, a| {
                ok(record_of(run, a)?[HITS].int())
            }),
            sensing(
                "Spectrum3d getTotalAbsorbedPower()",
                total_spectrum::<ABSORBED>,
            ),
            sensing("Spectrum3d getEmittedPower()", total_spectrum::<EMITTED>),
            sensing("Spectrum3d getEscapedPower()", total_spectrum::<ESCAPED>),
        ],
    ),
];

/// Fills the receiver's first fields with the arguments.
fn configure(_: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    for (index, value) in arguments[1..].iter().enumerate() {
        set(&arguments[0], index, value.clone())?;
    }
    ok(())
}

fn compute(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let model = &arguments[0];
    let (Ok(rays @ 1..), Ok(depth)) = (
        u64::try_from(get(model, RAYS).long()),
        u32::try_from(get(model, DEPTH).int()),
    ) else {
        return Err(
            Error::new("a light model needs at least one ray, and a depth of at least 0")
                .hint("try new LightModel(100000, 5)"),
        );
    };
    let settings = LightModelSettings {
        rays,
        max_depth: depth,
        min_power_fraction: get(model, MIN_POWER).float(),
        key: Key(run.seed()).child(get(model, SEED).long() as u64),
        span: run.span(),
    };
    let LightModelResult {
        emitted,
        absorbed,
        escaped,
        nodes,
    } = run.senses().light(run, settings)?;
    // Key by serial number, since a node's id is reused after the node is freed.
    let mut nodes: Vec<_> = nodes
        .into_iter()
        .map(|(node, light)| (run.graph().serial(node), light))
        .collect();
    nodes.sort_unstable_by_key(|&(serial, _)| serial);
    let totals = channels([absorbed, emitted, escaped]);
    let serials = nodes
        .iter()
        .map(|(serial, _)| Value::Long((*serial).into()));
    let records = nodes.iter().flat_map(|(_, light)| record_values(light));
    set(model, TOTALS, Value::array(totals.collect()))?;
    set(model, SERIALS, Value::array(serials.collect()))?;
    set(model, RECORDS, Value::array(records.collect()))
}

fn record_values(node: &NodeLight) -> impl Iterator<Item = Value> {
    let hits = Value::Double(node.hits as f64);
    channels([node.absorbed, node.received, node.sensed]).chain([hits])
}

fn channels(powers: [DVec3; 3]) -> impl Iterator<Item = Value> {
    powers
        .into_iter()
        .flat_map(|power| power.to_array())
        .map(Value::Double)
}

/// The light record of the node in `arguments[1]`. It is all zeros if the node received no light.
fn record_of(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<[Value; RECORD_LENGTH]> {
    let node = run.node_argument(&arguments[1])?;
    let serial = i64::from(run.graph().serial(node));
    let index = match get(&arguments[0], SERIALS) {
        Value::Array(serials) => serials
            .borrow()
            .binary_search_by_key(&serial, Value::long)
            .ok(),
        _ => None,
    };
    Ok(read_values(
        &get(&arguments[0], RECORDS),
        index.map(|index| index * RECORD_LENGTH),
    ))
}

/// `COUNT` values of an array from index `first` on, or zeros if there is no array or no index.
fn read_values<const COUNT: usize>(array: &Value, first: Option<usize>) -> [Value; COUNT] {
    std::array::from_fn(|index| match (array, first) {
        (Value::Array(values), Some(first)) => values.borrow()[first + index].clone(),
        _ => Value::Double(0.0),
    })
}

fn node_spectrum<const FIRST: usize>(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let record = record_of(run, arguments)?;
    run.make(SPECTRUM_3D.name, &record[FIRST..FIRST + 3])
}

fn total_spectrum<const FIRST: usize>(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    run.make(
        SPECTRUM_3D.name,
        &read_values::<3>(&get(&arguments[0], TOTALS), Some(FIRST)),
    )
}
