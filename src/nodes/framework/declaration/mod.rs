//! The `built_in!` macro, which declares a built-in type once and generates typed accessors for its
//! fields.

mod checks;
mod const_eval;
mod curve_setters;
mod field;

use std::cell::Ref;

pub(crate) use checks::{
    finite, finite_vector, magnitude, positive, positive_if_given, unsigned, warn_if_given, within,
};
pub(crate) use const_eval::{
    ConstString, DefaultValue, concat_methods, index_of, method_count, narrow,
};
pub(crate) use curve_setters::curve_setters;
pub(crate) use field::{
    Any, Bool, Double, FieldType, Float, Floats, Int, Optional, Text, choice, choice_index, typed,
};

use super::stage::Behaviour;
use crate::xl::declare::Declaration;
use crate::xl::value::Value;

/// What a built-in type passes on to its subtypes: its declaration, fields and behaviours.
pub(crate) trait Declared<'a>: Copy {
    const DECLARED: Option<&'static Declaration>;
    const FIELD_COUNT: usize;
    const ENTER: Option<Behaviour>;
    const ACT: Option<Behaviour>;

    fn of(fields: &'a [Value]) -> Self;
    fn fields(self) -> &'a [Value];
}

/// The base of a type that extends no other.
#[derive(Clone, Copy)]
pub(crate) struct Plain<'a>(&'a [Value]);

impl<'a> Declared<'a> for Plain<'a> {
    const DECLARED: Option<&'static Declaration> = None;
    const FIELD_COUNT: usize = 0;
    const ENTER: Option<Behaviour> = None;
    const ACT: Option<Behaviour> = None;

    fn of(fields: &'a [Value]) -> Self {
        Plain(fields)
    }

    fn fields(self) -> &'a [Value] {
        self.0
    }
}

/// Whether the built-in type `declaration` is `wanted` or a subtype of it.
pub(crate) fn extends(declaration: &Declaration, wanted: &Declaration) -> bool {
    std::iter::successors(Some(declaration), |declaration| declaration.base)
        .any(|declaration| std::ptr::eq(declaration, wanted))
}

/// Whether `value` is an object of the built-in type `wanted`, or of one that extends it.
pub(crate) fn is_a(value: &Value, wanted: &'static Declaration) -> bool {
    match value {
        Value::Object(object) => object.built_in.is_some_and(|own| extends(own, wanted)),
        _ => false,
    }
}

/// The fields of `value`, if it is an object of the built-in type `wanted`.
pub(crate) fn fields_of<'a>(
    value: &'a Value,
    wanted: &'static Declaration,
) -> Option<Ref<'a, Vec<Value>>> {
    match value {
        Value::Object(object) if is_a(value, wanted) => Some(object.fields.borrow()),
        _ => None,
    }
}

/// Declares a built-in type `Name`, and generates:
///
/// - `Name::BUILT_IN`, for the list in `nodes/mod.rs`, and `Name::DECLARATION`;
/// - `Name<'a>`, a view of an instance's fields, with a getter for each own or inherited attribute;
/// - `Name::index("attribute")`, for methods that write fields.
///
/// An attribute is written `name: FieldType = default, unit "m", check function;`, where the
/// default, unit and check are optional. `look_at` is `lookAt` in a scene. A leading underscore
/// marks an attribute that scenes may use but Rust code never reads.
/// `enter` and `act` are `fn(Name<'_>, &mut dyn Stage) -> Result<()>`, and are inherited if absent.
/// `role` is a [`NodeRole`](super::stage::NodeRole), and `has_sites` is [`Declaration::has_sites`].
macro_rules! built_in {
    (
        $(#[doc = $help:expr])*
        $name:ident $(as $shown:literal)?: $base:ident {$(
            $(#[doc = $attribute_help:expr])*
            $attribute:ident: $field:ty $(= $default:expr)?
            $(, unit $unit:literal)? $(, check $check:expr)?;
        )*}
        $(role: $role:ident,)?
        $(has_sites: $has_sites:literal,)?
        $(example: $example:expr,)?
        $(constructors: [$(($($parameter:ident),*)),* $(,)?],)?
        $(methods: $methods:expr,)?
        $(enter: $enter:expr,)?
        $(act: $act:expr,)?
    ) => {
        $(#[doc = $help])*
        #[derive(Clone, Copy)]
        pub(crate) struct $name<'a>($base<'a>);

        const _: () = {
            use $crate::xl::declare::Declaration;
            use $crate::nodes::framework::declaration::{self, Declared};
            use $crate::nodes::framework::stage::{Behaviour, BuiltIn, NodeRole};

            const METHODS: &[&[$crate::xl::declare::BuiltInMethod]] = &[
                $($methods,)?
                $($crate::nodes::built_in!(@curve_setters $name $attribute $field),)*
            ];

            static DECLARATION: Declaration = Declaration {
                name: [$($shown,)? stringify!($name)][0],
                base: <$base>::DECLARED,
                help: concat!($($help, "\n"),*),
                example: [$($example,)? ""][0],
                attributes: &[$($crate::xl::declare::Attribute {
                    name: $crate::nodes::built_in!(@camel $attribute),
                    kind: <$field as declaration::FieldType>::KIND,
                    default: declaration::narrow(
                        [$(declaration::DefaultValue($default).literal(),)? $crate::xl::declare::Literal::Unset][0],
                        <$field as declaration::FieldType>::KIND,
                    ),
                    unit: [$($unit,)? ""][0],
                    help: concat!($($attribute_help, "\n"),*),
                    check: $crate::nodes::built_in!(@either $(Some($check),)? <$field as declaration::FieldType>::CHECK),
                }),*],
                constructors: &[$($(&[$($crate::nodes::built_in!(@camel $parameter)),*]),*)?],
                methods: &declaration::concat_methods::<{ declaration::method_count(METHODS) }>(METHODS),
                has_sites: [$($has_sites,)? false][0],
            };

            impl<'a> Declared<'a> for $name<'a> {
                const DECLARED: Option<&'static Declaration> = Some(&DECLARATION);
                const FIELD_COUNT: usize = <$base>::FIELD_COUNT + $name::ATTRIBUTES.len();
                const ENTER: Option<Behaviour> = $crate::nodes::built_in!(@either
                    $(Some(|fields, stage| $enter($name::of(fields), stage)),)? <$base>::ENTER);
                const ACT: Option<Behaviour> = $crate::nodes::built_in!(@either
                    $(Some(|fields, stage| $act($name::of(fields), stage)),)? <$base>::ACT);

                #[inline]
                fn of(fields: &'a [$crate::xl::value::Value]) -> Self {
                    $name($base::of(fields))
                }

                #[inline]
                fn fields(self) -> &'a [$crate::xl::value::Value] {
                    self.0.fields()
                }
            }

            impl<'a> std::ops::Deref for $name<'a> {
                type Target = $base<'a>;

                fn deref(&self) -> &$base<'a> {
                    &self.0
                }
            }

            impl<'a> $name<'a> {
                const ATTRIBUTES: &'static [&'static str] = &[$(stringify!($attribute)),*];
                pub(crate) const DECLARATION: &'static Declaration = &DECLARATION;
                pub(crate) const BUILT_IN: &'static BuiltIn = &BuiltIn {
                    declaration: $name::DECLARATION,
                    enter: $name::ENTER,
                    act: $name::ACT,
                    role: [$(NodeRole::$role,)? NodeRole::Plain][0],
                };

                /// The index in the field list of one of this type's own (not inherited)
                /// attributes.
                pub(crate) const fn index(attribute: &str) -> usize {
                    <$base>::FIELD_COUNT + declaration::index_of($name::ATTRIBUTES, attribute)
                }

                $(
                    $(#[doc = $attribute_help])*
                    #[inline]
                    pub(crate) fn $attribute(self) -> <$field as declaration::FieldType>::Read<'a> {
                        let index = const { $name::index(stringify!($attribute)) };
                        let name = $crate::nodes::built_in!(@camel $attribute);
                        <$field as declaration::FieldType>::read(&self.fields()[index], name)
                    }
                )*
            }

            // Avoids a dead-code warning: a type without attributes never calls `index`.
            const _: fn(&str) -> usize = $name::index;
        };
    };
    (@either $first:expr $(, $second:expr)?) => { $first };
    (@camel $name:ident) => {{
        use $crate::nodes::framework::declaration::ConstString;
        const NAME: &ConstString = &ConstString::camel(stringify!($name));
        const { NAME.as_str() }
    }};
    (@curve_setters $name:ident $attribute:ident $field:ty) => {{
        use $crate::nodes::framework::declaration::{FieldType, ConstString};
        const INDEX: usize = $name::index(stringify!($attribute));
        const SIGNATURES: &[ConstString; 3] = &ConstString::curve_setters(stringify!($attribute));
        const SETTERS: &[$crate::xl::declare::BuiltInMethod] = &$crate::nodes::framework::declaration::curve_setters::<INDEX>(SIGNATURES);
        if <$field>::IS_CURVE { SETTERS } else { &[] }
    }};
}

pub(crate) use built_in;
