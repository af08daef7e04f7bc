//! The arguments that choose a camera, or move it.

use clap::Args;
use glam::DVec3;

use crate::scene::Viewpoint;

#[derive(Args)]
#[command(next_help_heading = "Viewpoint")]
pub(super) struct ViewpointArgs {
    /// One of the scene's cameras [default: its first]
    #[arg(long, value_name = "NAME")]
    camera: Option<String>,
    /// Moves the camera here
    #[arg(long, value_name = "X,Y,Z", requires = "look_at", allow_hyphen_values = true, value_parser = point)]
    at: Option<DVec3>,
    /// Turns the camera to this point
    #[arg(long, value_name = "X,Y,Z", requires = "at", allow_hyphen_values = true, value_parser = point)]
    look_at: Option<DVec3>,
    /// The focal length, on a frame 36 mm wide
    #[arg(long, value_name = "MM", value_parser = length)]
    lens: Option<f64>,
    /// Looks straight down on this many metres, with north at the top
    #[arg(long, value_name = "M", value_parser = length)]
    plan_width: Option<f64>,
}

impl ViewpointArgs {
    pub fn viewpoint(&self) -> Viewpoint {
        Viewpoint {
            camera: self.camera.clone(),
            aim: self.at.zip(self.look_at),
            lens: self.lens,
            plan_width: self.plan_width,
        }
    }
}

fn point(text: &str) -> Result<DVec3, &'static str> {
    let number = |text: &str| {
        text.trim()
            .parse()
            .ok()
            .filter(|number: &f64| number.abs() < 1e30)
    };
    match text.split(',').map(number).collect::<Vec<_>>()[..] {
        [Some(x), Some(y), Some(z)] => Ok(DVec3::new(x, y, z)),
        _ => Err("write three numbers, such as 20,-250,1.6"),
    }
}

fn length(text: &str) -> Result<f64, &'static str> {
    let length = text
        .parse()
        .ok()
        .filter(|length| (1e-6..1e30).contains(length));
    length.ok_or("give a number above 0")
}
