//! Reading text files line by line. A scene may be untrusted, so it can read only the files in and
//! below its own folder this way.

use std::io::Read;
use std::path::{Component, Path};

use super::prelude::*;
use crate::base::error::Error;
use crate::base::limits::Limit;
use crate::xl::declare::Declaration;

const FILE: Declaration = record("File", &[hidden("$path")]);
const READER: Declaration = record("Reader", &[hidden("$linesLastFirst")]);

pub(super) const CLASSES: &[NativeClass] = &[
    class(
        &FILE,
        Usage::Plain,
        &[
            mutating("File(String)", |_, a| set(&a[0], 0, a[1].clone())),
            mutating("File(Object, String)", |run, a| {
                let path = format!("{}/{}", run.display(&a[1])?, run.display(&a[2])?);
                set(&a[0], 0, path.into())
            }),
            pure("static String separator", |_, _| ok("/")),
            pure("String getPath()", path),
            pure("String getAbsolutePath()", path),
            pure("String toString()", path),
            pure("String getName()", |run, a| {
                ok(run
                    .display(&a[0])?
                    .rsplit(['/', '\\'])
                    .next()
                    .map(Value::from))
            }),
            pure("boolean exists()", |run, a| {
                let name = run.display(&a[0])?;
                ok(is_within_scene(&name) && run.files().exists(&name))
            }),
            Native::new("boolean createNewFile()", Effect::Forbidden, nothing),
            Native::new("boolean mkdir()", Effect::Forbidden, nothing),
            Native::new("boolean mkdirs()", Effect::Forbidden, nothing),
            Native::new("boolean delete()", Effect::Forbidden, nothing),
            Native::new("boolean renameTo(File)", Effect::Forbidden, nothing),
        ],
    ),
    class(
        &READER,
        Usage::Abstract,
        &[
            mutating("String readLine()", |_, a| {
                ok(items(&a[0]).borrow_mut().pop())
            }),
            pure("boolean ready()", has_line),
            pure("void close()", nothing),
        ],
    ),
    class(
        &extending("FileReader", &READER),
        Usage::Plain,
        &[
            mutating("FileReader(String)", open),
            mutating("FileReader(File)", open),
        ],
    ),
    class(
        &extending("BufferedReader", &READER),
        Usage::Plain,
        &[mutating("BufferedReader(Reader)", wrap)],
    ),
    class(
        &extending("Scanner", &READER),
        Usage::Plain,
        &[
            mutating("Scanner(File)", open),
            mutating("Scanner(Reader)", wrap),
            pure("boolean hasNextLine()", has_line),
            mutating("String nextLine()", super::lists::remove_last),
        ],
    ),
];

fn path(_: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    Ok(get(&arguments[0], 0))
}

fn has_line(_: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    ok(!items(&arguments[0]).borrow().is_empty())
}

fn wrap(_: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    set(&arguments[0], 0, Value::Array(items(&arguments[1])))
}

fn is_within_scene(name: &str) -> bool {
    let name = name.replace('\\', "/");
    let mut parts = Path::new(&name).components();
    !name.contains(':')
        && parts.all(|part| matches!(part, Component::Normal(_) | Component::CurDir))
}

/// Reads a whole file into a reader. A missing file is an uncatchable error: models tend to catch
/// it and carry on without their data, which would silently give a different plant.
fn open(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let name = run.display(&arguments[1])?;
    if !is_within_scene(&name) {
        let message = format!("a scene cannot read {name}, which is outside its folder");
        return Err(
            Error::new(message).hint("put the file beside the scene, and name it from there")
        );
    }
    let max_bytes = run.job().limits.get(Limit::Array);
    let mut bytes = Vec::new();
    let mut input = run.files().open(&name)?.take(max_bytes.saturating_add(1));
    let outcome = input.read_to_end(&mut bytes);
    outcome.map_err(|cause| Error::new(format!("cannot read {name}: {cause}")))?;
    run.check_length(bytes.len())?;
    let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
    set(&arguments[0], 0, run.string_array(text.lines().rev())?)
}
