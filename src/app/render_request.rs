//! A render request: everything that determines an image, and the command line that reproduces it.

use std::path::{MAIN_SEPARATOR, Path};

use glam::DVec3;

use crate::base::limits::{Limit, Limits};
use crate::pipeline::model::{Settings, Source};
use crate::render::RenderSettings;
use crate::scene::Viewpoint;
use crate::trace::Backend;

/// A scene, a viewpoint and render settings.
#[derive(Clone, Debug)]
pub(crate) struct RenderRequest {
    pub source: Source,
    pub settings: Settings,
    pub limits: Limits,
    pub viewpoint: Viewpoint,
    pub render: RenderSettings,
}

/// Builds a command line, quoted for a POSIX shell.
struct CommandBuilder(String);

impl RenderRequest {
    /// The `boscage render` command that reproduces this image when run from the current folder.
    pub fn command(&self) -> String {
        let mut command = CommandBuilder("boscage render".into());
        match &self.source {
            Source::File(path) => command.0 += &format!(" {}", path_for_shell(path)),
            Source::Axiom(text) | Source::Text(text) => command.flag("--expression", Some(text)),
        }
        command.scene(&self.settings, &self.limits);
        command.viewpoint(&self.viewpoint);
        command.render(&self.render);
        let noise = unless_default(self.render.seed, self.settings.seed as u64);
        command.flag("--noise-seed", noise);
        command.0
    }
}

impl CommandBuilder {
    fn scene(&mut self, settings: &Settings, limits: &Limits) {
        for (name, value) in &settings.constants {
            self.flag("--set", Some(format!("{name}={value}")));
        }
        self.flag("--steps", settings.steps);
        self.flag("--run", settings.method.as_ref());
        self.flag(
            "--seed",
            unless_default(settings.seed, Settings::default().seed),
        );
        for limit in Limit::ALL {
            let value = unless_default(limits.get(limit), Limits::default().get(limit));
            let assignment = value.map(|value| format!("{}={value}", limit.name()));
            self.flag("--limit", assignment);
        }
    }

    fn viewpoint(&mut self, viewpoint: &Viewpoint) {
        let point = |DVec3 { x, y, z }| format!("{x},{y},{z}");
        self.flag("--camera", viewpoint.camera.as_ref());
        self.flag("--at", viewpoint.aim.map(|aim| point(aim.0)));
        self.flag("--look-at", viewpoint.aim.map(|aim| point(aim.1)));
        self.flag("--lens", viewpoint.lens);
        self.flag("--plan-width", viewpoint.plan_width);
    }

    fn render(&mut self, render: &RenderSettings) {
        let defaults = RenderSettings::default();
        let size = format!("{}x{}", render.width, render.height);
        self.flag("--size", Some(size));
        self.flag("--samples", render.samples);
        self.flag("--time", render.time.map(|time| time.as_secs_f64()));
        self.flag(
            "--bounces",
            unless_default(render.bounces, defaults.bounces),
        );
        self.flag("--exposure", unless_default(render.exposure.stops, 0.0));
        self.flag("--white", render.exposure.white);
        let is_embree = render.backend == Backend::Embree;
        self.flag("--backend", is_embree.then_some("embree"));
        if !render.denoise {
            self.push("--no-denoise");
        }
        if render.transparent {
            self.push("--transparent");
        }
    }

    /// Adds a flag if it has a value.
    fn flag(&mut self, name: &str, value: Option<impl ToString>) {
        match value.map(|value| value.to_string()) {
            Some(value) if value.starts_with('-') => self.push(&format!("{name}={value}")),
            Some(value) => {
                self.push(name);
                self.push(&value);
            }
            None => {}
        }
    }

    fn push(&mut self, word: &str) {
        self.0.push(' ');
        self.0 += &quoted(word);
    }
}

/// Formats a path as one shell argument: quoted if necessary, and never starting with `-`.
pub(crate) fn path_for_shell(path: &Path) -> String {
    // Windows accepts either separator, and its shells treat a backslash differently.
    match path.to_string_lossy().replace(MAIN_SEPARATOR, "/") {
        name if name.starts_with('-') => quoted(&format!("./{name}")),
        name => quoted(&name),
    }
}

fn quoted(word: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_.,/:=+".contains(c);
    if word.chars().all(is_plain) && !word.is_empty() && !word.starts_with('=') {
        return word.to_owned();
    }
    let quoter = shlex::Quoter::new().allow_nul(true);
    quoter.quote(word).unwrap_or_default().into_owned()
}

fn unless_default<T: PartialEq>(value: T, default: T) -> Option<T> {
    (value != default).then_some(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_command_round_trips_through_shell_quoting() {
        let name = "it's $(here); \"now\"";
        let request = RenderRequest {
            source: Source::File("-my site.rgg".into()),
            settings: Settings {
                constants: vec![("age".into(), "5".into())],
                ..Settings::default()
            },
            limits: Limits::default(),
            viewpoint: Viewpoint {
                aim: Some((DVec3::new(-1.5, 2.0, 3.0), DVec3::ZERO)),
                ..Viewpoint::named(Some(name))
            },
            render: RenderSettings {
                seed: 7,
                ..RenderSettings::default()
            },
        };
        let words = shlex::split(&request.command()).unwrap();
        assert_eq!(
            words[2..7],
            ["./-my site.rgg", "--set", "age=5", "--camera", name]
        );
        assert_eq!(
            words[7..].join(" "),
            "--at=-1.5,2,3 --look-at 0,0,0 --size 1280x720 --noise-seed 7"
        );
    }
}
