//! Every public item of the crate, used as a program may use it.
//!
//! If a line here no longer compiles, the item in it was released and must stay as it was.
//!
//! No released struct can be written as a literal, and no released enum can be matched without a
//! `_` arm. So each may gain fields or variants, and nothing here stops that.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use boscage::{
    Backend, Consumer, Diagnostic, Error, ExportSettings, Exposure, Job, Limit, Listener, Model,
    Picture, RenderSettings, Result, Scene, Settings, Shard, Source, Stats, export, merge, render,
};
use serde::Serialize;

/// Compiles only if each item has exactly its type.
macro_rules! released {
    ($($item:expr => $type:ty;)*) => { $(const _: $type = $item;)* };
}

/// Compiles only if each field is public and has exactly its type.
macro_rules! released_fields {
    ($owner:ty { $($field:ident: $type:ty,)* }) => {
        $(const _: fn($owner) -> $type = |owner| owner.$field;)*
    };
}

/// Compiles only if each type has the traits.
macro_rules! released_traits {
    ($($type:ty),* => $($bounds:tt)*) => {
        const _: () = {
            const fn released<T: $($bounds)*>() {}
            $(released::<$type>();)*
        };
    };
}

released! {
    render => fn(&Scene, &RenderSettings, &Job) -> Result<Picture>;
    export => fn(&Scene, &'static str, &ExportSettings, &Job) -> Result<()>;
    export => fn(&Scene, AnyPath, &ExportSettings, &Job) -> Result<()>;
    merge => fn(&[PathBuf], &Job) -> Result<Picture>;
    merge => fn(&[AnyPath], &Job) -> Result<Picture>;

    Model::compile => fn(&Source, &Settings, &Job) -> Result<Model>;
    Model::scene => fn(&Model, &Job) -> Result<Scene>;
    Model::scene_with_rows => fn(&Model, Option<&str>, &Job) -> Result<Scene>;
    Model::stats => fn(&Model, &Job) -> Result<Stats>;
    Job::new => fn(()) -> Job;
    Job::new => fn(Deaf) -> Job;
    Job::new => fn(Attentive) -> Job;
    Job::with_limit => fn(Job, Limit, u64) -> Job;
    Job::with_timeout => fn(Job, Duration) -> Job;
    Job::cancel => fn(&Job);
    Job::describe => fn(&Job, &Error) -> String;
    Picture::save => fn(&Picture, AnyPath) -> Result<()>;
    Picture::samples => fn(&Picture) -> u32;
    Shard::new => fn(u32, u32) -> Option<Shard>;
    Error::diagnostics => fn(&Error) -> &[Diagnostic];
    Error::is_cancelled => fn(&Error) -> bool;
    Diagnostic::message => fn(&Diagnostic) -> &str;
    |result| result => fn(Result<u8>) -> std::result::Result<u8, Error>;
    |result| result => fn(Result<u8, String>) -> std::result::Result<u8, String>;
    &Deaf => &dyn Listener;

    Source::File => fn(PathBuf) -> Source;
    Source::Text => fn(String) -> Source;
    Source::Axiom => fn(String) -> Source;
    [Backend::Builtin, Backend::Embree] => [Backend; 2];
    [Consumer::Blender, Consumer::Godot, Consumer::Unity, Consumer::Unreal] => [Consumer; 4];
    Consumer::Web => Consumer;
    [Limit::Nesting, Limit::Recursion, Limit::Nodes, Limit::Placements] => [Limit; 4];
    [Limit::Triangles, Limit::Array, Limit::Pixels, Limit::Archive] => [Limit; 4];
    [Limit::Source, Limit::Memory] => [Limit; 2];
}

released_fields!(Settings {
    steps: Option<u64>,
    method: Option<String>,
    seed: i64,
    constants: Vec<(String, String)>,
    factorize: bool,
});
released_fields!(RenderSettings {
    width: u32,
    height: u32,
    samples: Option<u32>,
    time: Option<Duration>,
    bounces: u32,
    camera: Option<String>,
    denoise: bool,
    transparent: bool,
    exposure: Exposure,
    backend: Backend,
    shard: Option<Shard>,
    seed: u64,
});
released_fields!(Exposure {
    white: Option<f32>,
    stops: f32,
});
released_fields!(ExportSettings {
    target: Option<Consumer>,
    max_triangles: Option<u32>,
    lods: u8,
});
released_fields!(Stats {
    counts: std::collections::BTreeMap<String, u128>,
    triangles: u128,
    prototypes: usize,
    meshes: usize,
    instances: usize,
    stored_triangles: usize,
    graph_nodes: usize,
});

released_traits!(
    Backend, Consumer, Diagnostic, Error, ExportSettings, Exposure, Limit, RenderSettings,
    Settings, Shard, Source, Stats
    => Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static
);
released_traits!(Picture, Scene => Debug + Send + Sync + Unpin + 'static);
released_traits!(Picture, Scene => UnwindSafe + RefUnwindSafe);
released_traits!(Job, Box<dyn Listener> => Send + Sync + Unpin + 'static);
released_traits!(Model => Unpin + 'static);
released_traits!(Backend, ExportSettings, Exposure, Job, RenderSettings, Settings => Default);
released_traits!(Backend, Consumer, Exposure, Limit, Shard => Copy);
released_traits!(Backend, Consumer, Diagnostic, Limit, Shard => Eq);
released_traits!(ExportSettings, Exposure, RenderSettings => PartialEq);
released_traits!(Diagnostic => Hash);
released_traits!(Error => std::error::Error + From<Diagnostic>);
released_traits!(Shard => Display + FromStr<Err = Error>);
released_traits!(Stats => Serialize);

/// A path with no other trait.
struct AnyPath;

impl AsRef<Path> for AnyPath {
    fn as_ref(&self) -> &Path {
        Path::new("")
    }
}

/// A listener needs no method.
struct Deaf;

impl Listener for Deaf {}

struct Attentive;

impl Listener for Attentive {
    fn progress(&self, _task: &str, _done: u64, _total: u64) {}
    fn warning(&self, _text: &str) {}
    fn print(&self, _text: &str) {}
}

#[test]
fn every_setting_keeps_its_default() {
    macro_rules! assert_defaults {
        ($owner:ident { $($field:ident: $value:expr,)* }) => {$(
            let name = concat!(stringify!($owner), "::", stringify!($field));
            let (present, released) = ($owner::default().$field, $value);
            assert_eq!(present, released, "{name} was released with the default on the right");
        )*};
    }
    assert_defaults!(Settings {
        steps: None,
        method: None,
        seed: 0,
        constants: Vec::new(),
        factorize: true,
    });
    assert_defaults!(RenderSettings {
        width: 1280,
        height: 720,
        samples: None,
        time: None,
        bounces: 8,
        camera: None,
        denoise: true,
        transparent: false,
        exposure: Exposure::default(),
        backend: Backend::Builtin,
        shard: None,
        seed: 0,
    });
    assert_defaults!(Exposure {
        white: None,
        stops: 0.0,
    });
    assert_defaults!(ExportSettings {
        target: None,
        max_triangles: None,
        lods: 0,
    });
}
