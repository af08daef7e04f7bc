//! Paints one scene: a coarse sketch after each move, then better frames while the camera rests.
//!
//! Refining has threads of its own, so that a sketch never waits for a large frame to be denoised.

use std::io::Cursor;
use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

use super::Viewer;
use super::easel::{Frame, Label, Pose, Subject, Wishes};
use super::navigation::camera_line;
use super::site::Site;
use super::status::View;
use crate::app::shot::Shot;
use crate::base::error::Result;
use crate::base::sync::lock;
use crate::render::{Development, Film, Format};
use crate::scene::{Camera, Projection, Viewpoint};

/// The sides that a sketch's pixel may have. It takes the first that fits in `SKETCH_SECONDS`.
const COARSENESSES: [u32; 8] = [4, 5, 6, 8, 10, 12, 16, 32];
const SKETCH_SECONDS: f64 = 0.05;
/// The camera counts as resting after this long, so that the picture does not flicker in a drag.
const REST: Duration = Duration::from_millis(60);
/// Samples of each coarse frame between the sketch and the full size.
const COARSE_SAMPLES: u32 = 2;
/// A tile is not interrupted, so it gets few samples at a time.
const PASS: u32 = 2;

struct Painter<'a> {
    viewer: &'a Viewer,
    revision: u64,
    site: &'a Site<'a>,
    shot: &'a Shot,
    /// The exposure of the last frame.
    white: Mutex<Option<f32>>,
}

/// Returns when another revision of the scene is to be painted.
pub(super) fn paint(viewer: &Viewer, revision: u64, site: &Site, shot: &Shot) {
    let painter = Painter {
        viewer,
        revision,
        site,
        shot,
        white: Mutex::default(),
    };
    thread::scope(|scope| {
        scope.spawn(|| painter.keep_refining());
        painter.keep_sketching();
    });
}

impl Painter<'_> {
    fn is_replaced(&self, wishes: &Wishes) -> bool {
        wishes.wanted.revision != self.revision
    }

    fn keep_sketching(&self) {
        let (easel, mut done) = (&self.viewer.easel, Pose::default());
        loop {
            let mut wishes = easel.wait_until(|wishes| {
                self.is_replaced(wishes) || (wishes.watchers > 0 && wishes.wanted != done)
            });
            if self.is_replaced(&wishes) {
                return;
            }
            done = wishes.wanted;
            let subject = self.next_subject(&mut wishes);
            drop(wishes);
            match subject {
                Ok(subject) => self.sketch(subject),
                Err(error) => (self.viewer.bulletin)
                    .post(|status| status.error = Some(format!("error: {error}"))),
            }
        }
    }

    /// Follows the gestures that are waiting, and tells the page where they led.
    fn next_subject(&self, wishes: &mut Wishes) -> Result<Subject> {
        let (gestures, aspect) = (std::mem::take(&mut wishes.gestures), wishes.aspect());
        let camera = wishes.visitor.follow(&gestures, self.site, aspect)?;
        let view = self.describe(wishes, &camera);
        self.viewer.bulletin.post(|status| status.view = Some(view));
        let seconds = wishes.pace * f64::from(wishes.size.element_product());
        let fits = |side: &u32| seconds / f64::from(side * side) <= SKETCH_SECONDS;
        let [finer @ .., coarsest] = COARSENESSES;
        Ok(Subject {
            pose: wishes.wanted,
            camera,
            size: wishes.size,
            coarseness: finer.into_iter().find(fits).unwrap_or(coarsest),
        })
    }

    fn describe(&self, wishes: &Wishes, camera: &Camera) -> View {
        let (viewpoint, cameras) = (&wishes.visitor.viewpoint, &self.site.scene.cameras);
        let mut shot = self.shot.clone();
        shot.viewpoint = viewpoint.clone();
        (shot.picture.width, shot.picture.height) = wishes.size.into();
        let is_unmoved = *viewpoint == Viewpoint::named(viewpoint.camera.as_deref());
        View {
            cameras: cameras.iter().map(|camera| camera.name.clone()).collect(),
            camera: viewpoint.camera.clone().filter(|_| is_unmoved),
            gait: wishes.visitor.gait,
            lens: (camera.projection == Projection::Perspective).then_some(camera.lens),
            camera_line: camera_line(camera, cameras),
            command: shot.command(),
        }
    }

    /// No move interrupts a sketch, or a steady drag would never be shown.
    fn sketch(&self, subject: Subject) {
        let start = Instant::now();
        let size = subject.size.map(|side| side.div_ceil(subject.coarseness));
        let mut film = Film::blank(size.x, size.y);
        (self.site.renderer).expose(&mut film, &subject.camera, 1, |_| true);
        self.show(&film, &subject, 0);
        let pace = start.elapsed().as_secs_f64() / f64::from(size.element_product());
        self.viewer.easel.change(|wishes| {
            wishes.pace = (wishes.pace * pace).sqrt();
            if !self.is_replaced(wishes) {
                wishes.sketched = Some(subject);
            }
        });
    }

    fn keep_refining(&self) {
        let (easel, mut done) = (&self.viewer.easel, Pose::default());
        loop {
            let fresh = |wishes: &Wishes| {
                let subject = wishes.sketched.clone();
                subject.filter(|subject| subject.pose == wishes.wanted && subject.pose != done)
            };
            let wishes = easel.wait_until(|w| self.is_replaced(w) || fresh(w).is_some());
            let Some(subject) = fresh(&wishes).filter(|_| !self.is_replaced(&wishes)) else {
                return;
            };
            drop(wishes);
            done = subject.pose;
            thread::sleep(REST);
            self.refine(&subject);
        }
    }

    /// Ends early, with `None`, if another picture is wanted.
    fn refine(&self, subject: &Subject) -> Option<()> {
        let is_watched = |wishes: &Wishes| wishes.watchers > 0;
        let mut coarseness = subject.coarseness;
        while coarseness > 2 {
            coarseness = coarseness.div_ceil(2);
            let size = subject.size.map(|side| side.div_ceil(coarseness));
            let mut film = Film::blank(size.x, size.y);
            self.expose(&mut film, subject, COARSE_SAMPLES, is_watched)?;
            self.viewer
                .refiners
                .install(|| self.show(&film, subject, 0));
        }
        // The long part leaves the processor to a build.
        let is_free = |wishes: &Wishes| is_watched(wishes) && wishes.building.is_none();
        let (goal, mut samples) = (self.shot.picture.sample_goal(), 0);
        let mut film = Film::blank(subject.size.x, subject.size.y);
        while samples < goal {
            // Fewer than a third more samples are not worth developing.
            samples = goal.min(samples + samples.clamp(1, 8).max(samples / 3));
            self.expose(&mut film, subject, samples, is_free)?;
            (self.viewer.refiners).install(|| self.show(&film, subject, samples));
        }
        Some(())
    }

    /// Brings a film up to `samples`, pausing whenever `may_work` says no.
    fn expose(
        &self,
        film: &mut Film,
        subject: &Subject,
        samples: u32,
        may_work: impl Fn(&Wishes) -> bool + Sync,
    ) -> Option<()> {
        let easel = &self.viewer.easel;
        let is_wanted = |wishes: &Wishes| wishes.wanted == subject.pose;
        let go_on = |_| {
            let wishes = easel.wishes();
            is_wanted(&wishes) && may_work(&wishes)
        };
        while is_wanted(&easel.wait_until(|wishes| !is_wanted(wishes) || may_work(wishes))) {
            if film.samples() >= samples {
                return Some(());
            }
            let (renderer, next) = (self.site.renderer, samples.min(film.samples() + PASS));
            (self.viewer.refiners).install(|| renderer.expose(film, &subject.camera, next, go_on));
        }
        None
    }

    /// `samples` is 0 for a coarse film.
    fn show(&self, film: &Film, subject: &Subject, samples: u32) {
        let mut print = film.develop(Development::new(&self.shot.picture, &subject.camera));
        {
            // A coarse film meters unsteadily, so the exposure follows it only part of the way.
            let mut last = lock(&self.white);
            if let Some(last) = last.filter(|_| samples == 0) {
                print.white = last.powf(0.6) * print.white.powf(0.4);
            }
            *last = Some(print.white);
        }
        let label = Label {
            number: 0,
            pose: subject.pose,
            size: subject.size.into(),
            samples,
            goal: self.shot.picture.sample_goal(),
        };
        let mut bytes = Cursor::new(Vec::new());
        if print.write(label.format(), &mut bytes).is_ok() {
            let image = bytes.into_inner().into();
            self.viewer.easel.hang(Frame { label, image });
        }
    }
}

impl Label {
    pub fn format(&self) -> Format {
        if self.samples < self.goal {
            Format::Jpeg
        } else {
            Format::Png
        }
    }
}
