//! Builds a scene from text, counts its triangles, and writes a picture and a GLB into `out/`.

use std::process::ExitCode;

use boscage::{ExportSettings, Job, Model, RenderSettings, Settings, Source};

const SCENE: &str = "
    const float age = 20;
    Axiom ==> for (int i : 0:5) ([Translate(6 * i, 0, 0) Birch(age)]);";

fn avenue(job: &Job) -> boscage::Result<()> {
    let mut settings = Settings::default();
    settings.constants.push(("age".into(), "35".into()));
    let model = Model::compile(&Source::Text(SCENE.into()), &settings, job)?;
    println!("{} triangles", model.stats(job)?.triangles);

    let scene = model.scene(job)?;
    let mut picture = RenderSettings::default();
    (picture.width, picture.height, picture.samples) = (640, 360, Some(8));
    boscage::render(&scene, &picture, job)?.save("out/avenue.png")?;
    boscage::export(&scene, "out/avenue.glb", &ExportSettings::default(), job)
}

fn main() -> ExitCode {
    let job = Job::default();
    if let Err(error) = avenue(&job) {
        eprintln!("{}", job.describe(&error));
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
