//! `statistics(…)`: the moments and extremes of a generator's values.

use super::prelude::*;
use crate::xl::declare::{Attribute, Declaration};

const fn double_field(name: &'static str) -> Attribute {
    field(name, "double", Literal::Double(0.0))
}

const STATISTICS: Declaration = record(
    "Statistics",
    &[
        field("count", "int", Literal::Int(0)),
        double_field("sum"),
        double_field("min"),
        double_field("max"),
        double_field("mean"),
        double_field("variance"),
        double_field("deviation"),
        double_field("skewness"),
    ],
);

pub(super) const CLASSES: &[NativeClass] = &[
    functions(&[pure("static Statistics statistics(double*)", summarise)]),
    class(
        &STATISTICS,
        Usage::Plain,
        &[pure("String toString()", describe)],
    ),
];

fn summarise(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let values = arguments[0].numbers().unwrap_or_default();
    let count = values.len() as f64;
    let sum: f64 = values.iter().sum();
    let mean = sum / count;
    let moment = |power| values.iter().map(|x| (x - mean).powi(power)).sum::<f64>() / count;
    let variance = moment(2);
    let results = [
        sum,
        values.iter().copied().fold(f64::INFINITY, f64::min),
        values.iter().copied().fold(f64::NEG_INFINITY, f64::max),
        mean,
        variance,
        variance.sqrt(),
        moment(3) / variance.powf(1.5),
    ];
    let mut fields = vec![values.len().value()];
    fields.extend(results.map(Value::Double));
    run.make(STATISTICS.name, &fields)
}

fn describe(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let mut parts = Vec::new();
    for (index, attribute) in STATISTICS.attributes.iter().enumerate() {
        let figure = run.display(&get(&arguments[0], index))?;
        parts.push(format!("{} = {figure}", attribute.name));
    }
    ok(parts.join(", "))
}
