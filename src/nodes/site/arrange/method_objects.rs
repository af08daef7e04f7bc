//! The objects that `setArrangeMethod` takes, as the paper on Xfrog's components names them.

use super::Arrange;
use crate::base::error::{Error, Result};
use crate::nodes::framework::declaration::{Declared, Optional, Plain, Text, is_a};
use crate::nodes::{BuiltIn, built_in};
use crate::xl::value::Value;

built_in! {
    /// The base of the objects that `setArrangeMethod` of an `Arrange` takes.
    ArrangeMethod: Plain {
        /// Exactly how many copies.
        number: Optional;
        /// Any `method` of an `Arrange`; by default the first of its family.
        method: Text;
    }
}

macro_rules! family {
    ($(#[doc = $help:literal])* $name:ident) => {
        built_in! {
            $(#[doc = $help])*
            $name: ArrangeMethod {}
            constructors: [(number), (number, method)],
        }
    };
}

family! {
    /// For `setArrangeMethod`: a grid.
    GeometricArrange
}
family! {
    /// For `setArrangeMethod`: uniformly random places.
    ProbabilityArrange
}
family! {
    /// For `setArrangeMethod`: a halftone of the density.
    HalftoningArrange
}
family! {
    /// For `setArrangeMethod`: dart throwing.
    AdditionalArrange
}

pub(crate) const ARRANGEMENTS: &[&BuiltIn] = &[
    ArrangeMethod::BUILT_IN,
    GeometricArrange::BUILT_IN,
    ProbabilityArrange::BUILT_IN,
    HalftoningArrange::BUILT_IN,
    AdditionalArrange::BUILT_IN,
];

/// Implements `setArrangeMethod`.
pub(super) fn adopt(fields: &mut [Value], arguments: &[Value]) -> Result<Value> {
    let Value::Object(object) = &arguments[0] else {
        return Err(Error::new("setArrangeMethod got null")
            .hint("give it an object such as new AdditionalArrange(30)"));
    };
    let families = [
        (GeometricArrange::DECLARATION, "grid"),
        (HalftoningArrange::DECLARATION, "halftone"),
        (AdditionalArrange::DECLARATION, "dart"),
    ];
    let family = families
        .into_iter()
        .find(|(family, _)| is_a(&arguments[0], family));
    let own = object.fields.borrow();
    let given = ArrangeMethod::of(&own);
    fields[Arrange::index("method")] = given
        .method()
        .or(family.map(|family| family.1))
        .unwrap_or("random")
        .into();
    if let Some(number) = given.number() {
        fields[Arrange::index("number")] = Value::Double(number);
    }
    Ok(Value::Null)
}
