//! Ray throughput of the BVH8 kernel, against the scalar reference and Embree on the same rays.
//!
//!     cargo bench --bench rays --features bench,embree [-- SCENE.rgg ...]

use std::path::{Path, PathBuf};
use std::time::Instant;

use boscage::ray_bench::Kernel;
use boscage::{Backend, Job, Model, Result, Settings, Source};

const SCENES: [&str; 4] = ["forest", "meadow", "greenlab", "nested"];
const RAYS: usize = 200_000;
/// The back ends take turns, and the fastest round of each counts.
const ROUNDS: usize = 5;

fn main() -> Result<()> {
    let named = std::env::args().skip(1).filter(|it| !it.starts_with("--"));
    let mut paths: Vec<PathBuf> = named.map(PathBuf::from).collect();
    if paths.is_empty() {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/scenes");
        paths.extend(SCENES.map(|name| folder.join(format!("{name}.rgg"))));
    }
    println!(
        "| Scene | Back end | Build, s | Million rays a second | Builtin is faster by | Other hits |"
    );
    println!("|---|---|---|---|---|---|");
    paths.iter().try_for_each(|path| compare(path))
}

fn compare(path: &Path) -> Result<()> {
    let job = Job::default();
    let source = Source::File(path.to_owned());
    let scene = Model::compile(&source, &Settings::default(), &job)?.scene(&job)?;
    let embree = cfg!(feature = "embree").then_some(Backend::Embree);
    let mut kernels = Vec::new();
    for backend in [Backend::Builtin, Backend::Scalar]
        .into_iter()
        .chain(embree)
    {
        let start = Instant::now();
        let kernel = Kernel::new(&scene, backend, &job)?;
        kernels.push((backend, kernel, start.elapsed().as_secs_f64()));
    }
    let rays = kernels[0].1.record(&scene, RAYS)?;
    let mut seconds = vec![f64::INFINITY; kernels.len()];
    let mut distances = vec![Vec::new(); kernels.len()];
    for round in 0..ROUNDS {
        for (index, (backend, kernel, _)) in kernels.iter().enumerate() {
            // One round of the reference takes longer than all the rest together.
            if *backend != Backend::Scalar || round == 0 {
                let start = Instant::now();
                distances[index] = kernel.trace(&rays, usize::MAX);
                seconds[index] = seconds[index].min(start.elapsed().as_secs_f64());
            }
        }
    }
    let name = path.file_stem().unwrap_or_default().display();
    for (index, (backend, _, build)) in kernels.iter().enumerate() {
        let speed = rays.count() as f64 / seconds[index] / 1e6;
        let ratio = seconds[index] / seconds[0];
        let other = 100.0 * disagreement(&distances[0], &distances[index]);
        println!("| {name} | {backend:?} | {build:.2} | {speed:.3} | {ratio:.2} | {other:.3}% |");
    }
    Ok(())
}

/// The fraction of rays whose hit distances differ by more than a millimetre plus a thousandth of
/// the distance.
fn disagreement(ours: &[f32], theirs: &[f32]) -> f64 {
    let agree = |a: f32, b: f32| a == b || (a - b).abs() <= 1e-3 * (1.0 + a.min(b));
    let pairs = ours.iter().zip(theirs);
    let same = pairs.filter(|&(&a, &b)| agree(a, b)).count();
    1.0 - same as f64 / ours.len() as f64
}
