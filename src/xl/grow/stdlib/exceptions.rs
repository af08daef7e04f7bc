//! The exceptions that the library throws, and that scenes commonly throw or catch.

use super::prelude::*;
use crate::xl::declare::Declaration;

const THROWABLE: Declaration = record("Throwable", &[hidden("$message"), hidden("$cause")]);
const EXCEPTION: Declaration = extending("Exception", &THROWABLE);
const ERROR: Declaration = extending("Error", &THROWABLE);
const RUNTIME: Declaration = extending("RuntimeException", &EXCEPTION);
const IO_EXCEPTION: Declaration = extending("IOException", &EXCEPTION);
const ARGUMENT: Declaration = extending("IllegalArgumentException", &RUNTIME);
const INDEX: Declaration = extending("IndexOutOfBoundsException", &RUNTIME);

macro_rules! exception {
    ($name:literal, $base:expr) => {
        class(
            &extending($name, &$base),
            Usage::Plain,
            &[
                mutating(concat!($name, "()"), nothing),
                mutating(concat!($name, "(String)"), with_message),
                mutating(concat!($name, "(String, Throwable)"), with_message),
                mutating(concat!($name, "(Throwable)"), with_cause),
            ],
        )
    };
}

pub(super) const CLASSES: &[NativeClass] = &[
    class(
        &THROWABLE,
        Usage::Plain,
        &[
            mutating("Throwable()", nothing),
            mutating("Throwable(String)", with_message),
            pure("String getMessage()", |_, a| Ok(get(&a[0], 0))),
            pure("String getLocalizedMessage()", |_, a| Ok(get(&a[0], 0))),
            pure("Throwable getCause()", |_, a| Ok(get(&a[0], 1))),
            pure("String toString()", |run, a| ok(describe(run, &a[0]))),
            Native::new("void printStackTrace()", Effect::Prints, |run, a| {
                run.job().print(&(describe(run, &a[0]) + "\n"));
                ok(())
            }),
        ],
    ),
    exception!("Exception", THROWABLE),
    exception!("Error", THROWABLE),
    exception!("AssertionError", ERROR),
    exception!("RuntimeException", EXCEPTION),
    exception!("InterruptedException", EXCEPTION),
    exception!("CloneNotSupportedException", EXCEPTION),
    exception!("IOException", EXCEPTION),
    exception!("FileNotFoundException", IO_EXCEPTION),
    exception!("ArithmeticException", RUNTIME),
    exception!("ClassCastException", RUNTIME),
    exception!("IllegalArgumentException", RUNTIME),
    exception!("IllegalStateException", RUNTIME),
    exception!("IndexOutOfBoundsException", RUNTIME),
    exception!("NegativeArraySizeException", RUNTIME),
    exception!("NoSuchElementException", RUNTIME),
    exception!("NullPointerException", RUNTIME),
    exception!("SingularMatrixException", RUNTIME),
    exception!("UnsupportedOperationException", RUNTIME),
    exception!("NumberFormatException", ARGUMENT),
    exception!("ArrayIndexOutOfBoundsException", INDEX),
];

fn with_message(_: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    set(&arguments[0], 0, arguments[1].clone())?;
    set(&arguments[0], 1, arguments.get(2).cloned().value())
}

fn with_cause(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    set(&arguments[0], 0, describe(run, &arguments[1]).into())?;
    set(&arguments[0], 1, arguments[1].clone())
}

fn describe(run: &Run<'_, '_>, exception: &Value) -> String {
    let class = run.class_of(exception);
    let name = class.map_or("null", |class| &run.program().class(class).name);
    match get(exception, 0).text() {
        Some(message) => format!("{name}: {message}"),
        None => name.to_owned(),
    }
}
