//! The setters that give a numeric attribute a curve by its two ends.

use super::ConstString;
use crate::base::error::Result;
use crate::xl::declare::BuiltInMethod;
use crate::xl::value::Value;

/// `setName(first, last)`, `setName1(first)` and `setName2(last)` for the field `INDEX`. Their help
/// is empty, since the manual explains them once for all attributes.
pub(crate) const fn curve_setters<const INDEX: usize>(
    signatures: &'static [ConstString; 3],
) -> [BuiltInMethod; 3] {
    [
        BuiltInMethod {
            signature: signatures[0].as_str(),
            help: "",
            run: |fields, ends| set_ends(&mut fields[INDEX], ends.first(), ends.last()),
        },
        BuiltInMethod {
            signature: signatures[1].as_str(),
            help: "",
            run: |fields, ends| set_ends(&mut fields[INDEX], ends.first(), None),
        },
        BuiltInMethod {
            signature: signatures[2].as_str(),
            help: "",
            run: |fields, ends| set_ends(&mut fields[INDEX], None, ends.last()),
        },
    ]
}

/// Makes `field` a two-point curve. An end that is not given keeps its value, if it had one.
fn set_ends(field: &mut Value, first: Option<&Value>, last: Option<&Value>) -> Result<Value> {
    let old = field.number().map(|number| vec![number]);
    let old = old.or_else(|| field.numbers()).unwrap_or_default();
    let (first, last) = (first.and_then(Value::number), last.and_then(Value::number));
    let ends = [
        first.or(old.first().copied()).or(last),
        last.or(old.last().copied()).or(first),
    ];
    let ends = ends.into_iter().flatten();
    *field = Value::array(ends.map(|end| Value::Float(end as f32)).collect());
    Ok(Value::Null)
}
