//! Benchmarks Boscage's derivation against the five algorithms of Wijnja's "L-systems as Rose
//! Trees".
//!
//! The five use one byte per symbol, with exact or reused allocations, and all cores where the
//! algorithm is parallel. Each run is a separate process, measured by GNU time.

use std::io::Write;
use std::process::{Command, Stdio};
use std::time::Instant;

use rayon::prelude::*;

/// Each symbol's production, indexed by symbol.
type Rules = Vec<Vec<u8>>;
type Algorithm = fn(&Rules, &[u8], u32) -> Vec<u8>;

const ALGORITHMS: [(&str, Algorithm); 5] = [
    ("sequential", sequential),
    ("Lipp-Wonka-Wimmer", lipp_wonka_wimmer),
    ("TreeConquer", tree_conquer),
    ("Penultimate", penultimate),
    ("PenultimateSquaring", penultimate_squaring),
];
/// The number of symbols that one thread rewrites at a time.
const CHUNK: usize = 1 << 16;

struct System {
    name: &'static str,
    /// Each symbol in XL. The first is the axiom.
    symbols: Vec<String>,
    rules: Rules,
    depth: u32,
}

impl System {
    /// `alphabet` has one letter for each of `symbols`. A symbol without a rule rewrites to itself.
    fn new(
        name: &'static str,
        alphabet: &str,
        symbols: &[&str],
        rules: &[&str],
        depth: u32,
    ) -> System {
        let encode = |text: &str| {
            text.chars()
                .map(|letter| alphabet.find(letter).unwrap() as u8)
                .collect()
        };
        let rule = |index: usize| {
            rules
                .get(index)
                .map_or(vec![index as u8], |text| encode(text))
        };
        System {
            name,
            symbols: symbols.iter().map(|&symbol| symbol.into()).collect(),
            rules: (0..symbols.len()).map(rule).collect(),
            depth,
        }
    }

    fn all() -> [System; 4] {
        const LARGE: usize = 200;
        let large = System {
            name: "large alphabet",
            symbols: (0..LARGE).map(|index| format!("S{index}")).collect(),
            rules: (0..LARGE)
                .map(|index| {
                    [1, 2, 3, 4]
                        .map(|step| ((index * 7 + step * 13) % LARGE) as u8)
                        .into()
                })
                .collect(),
            depth: 13,
        };
        [
            System::new("algae", "AB", &["A", "B"], &["B", "AB"], 38),
            System::new(
                "Koch",
                "F+-",
                &["K", "RU(60)", "RU(-120)"],
                &["F+F-F+F"],
                13,
            ),
            System::new(
                "plant",
                "XF+-[]",
                &["X", "G", "RU(25)", "RU(-25)", "[", "]"],
                &["F+[[X]-X]-F[-FX]+X", "FF"],
                12,
            ),
            large,
        ]
    }

    fn scene(&self) -> String {
        let rewritten = || {
            self.rules
                .iter()
                .enumerate()
                .filter(|(index, rule)| **rule != [*index as u8])
        };
        let mut text = String::new();
        for (index, rule) in rewritten() {
            let right: Vec<&str> = rule
                .iter()
                .map(|&symbol| self.symbols[symbol as usize].as_str())
                .collect();
            text += &format!(
                "module {0};\n{0} ==> {1};\n",
                self.symbols[index],
                right.join(" ")
            );
        }
        text + &format!("protected void init() [ Axiom ==> {}; ]", self.symbols[0])
    }
}

fn length(rules: &Rules, string: &[u8]) -> usize {
    string
        .iter()
        .map(|&symbol| rules[symbol as usize].len())
        .sum()
}

fn rewrite_into(rules: &Rules, string: &[u8], mut out: &mut [u8]) {
    for &symbol in string {
        let rule = &rules[symbol as usize];
        let head;
        (head, out) = out.split_at_mut(rule.len());
        head.copy_from_slice(rule);
    }
}

fn rewrite(rules: &Rules, string: &[u8]) -> Vec<u8> {
    let mut out = vec![0; length(rules, string)];
    rewrite_into(rules, string, &mut out);
    out
}

fn sequential(rules: &Rules, axiom: &[u8], depth: u32) -> Vec<u8> {
    (0..depth).fold(axiom.to_vec(), |string, _| rewrite(rules, &string))
}

fn lipp_wonka_wimmer(rules: &Rules, axiom: &[u8], depth: u32) -> Vec<u8> {
    (0..depth).fold(axiom.to_vec(), |string, _| {
        let lengths: Vec<usize> = string
            .par_chunks(CHUNK)
            .map(|chunk| length(rules, chunk))
            .collect();
        let mut out = vec![0; lengths.iter().sum()];
        let mut rest = out.as_mut_slice();
        let parts: Vec<_> = lengths
            .iter()
            .map(|&length| rest.split_off_mut(..length).unwrap())
            .collect();
        string
            .par_chunks(CHUNK)
            .zip(parts)
            .for_each(|(chunk, part)| rewrite_into(rules, chunk, part));
        out
    })
}

fn tree_conquer(rules: &Rules, axiom: &[u8], depth: u32) -> Vec<u8> {
    // The pieces are joined once at the end, and not at every level.
    fn pieces(rules: &Rules, string: &[u8], depth: u32) -> Vec<Vec<u8>> {
        if depth == 0 {
            return vec![string.to_vec()];
        }
        if string.len() <= CHUNK {
            return pieces(rules, &rewrite(rules, string), depth - 1);
        }
        let (left, right) = string.split_at(string.len() / 2);
        let (mut left, right) = rayon::join(
            || pieces(rules, left, depth),
            || pieces(rules, right, depth),
        );
        left.extend(right);
        left
    }
    pieces(rules, axiom, depth).concat()
}

/// The rules that apply `first` and then `second`.
fn compose(first: &Rules, second: &Rules) -> Rules {
    first.par_iter().map(|rule| rewrite(second, rule)).collect()
}

/// Flattens the rules to one step less than the depth, so that the last step is done only for the
/// axiom and not for every symbol.
fn penultimate(rules: &Rules, axiom: &[u8], depth: u32) -> Vec<u8> {
    let flat = (2..depth).fold(rules.clone(), |flat, _| compose(rules, &flat));
    rewrite(&flat, &rewrite(rules, axiom))
}

/// Flattens the rules to half the depth by repeated squaring, and applies them twice.
fn penultimate_squaring(rules: &Rules, axiom: &[u8], depth: u32) -> Vec<u8> {
    fn power(rules: &Rules, exponent: u32) -> Rules {
        if exponent == 1 {
            return rules.clone();
        }
        let half = power(rules, exponent / 2);
        let square = compose(&half, &half);
        if exponent % 2 == 1 {
            compose(rules, &square)
        } else {
            square
        }
    }
    let half = power(rules, depth / 2);
    rewrite(&half, &rewrite(&half, &sequential(rules, axiom, depth % 2)))
}

/// The wall time in seconds and the peak memory in megabytes of the fastest of three runs.
fn measure(program: &str, arguments: &[&str]) -> (f64, f64) {
    let once = |_| {
        let start = Instant::now();
        let mut timed = Command::new("/usr/bin/time");
        let output = timed
            .args(["-f", "%M", program])
            .args(arguments)
            .stdout(Stdio::null())
            .output()
            .unwrap();
        assert!(output.status.success(), "{output:?}");
        let kibibytes: f64 = String::from_utf8(output.stderr)
            .unwrap()
            .trim()
            .parse()
            .unwrap();
        (start.elapsed().as_secs_f64(), kibibytes * 1024.0 / 1e6)
    };
    (0..3).map(once).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
}

fn compare(index: usize, system: &System) {
    let small = sequential(&system.rules, &[0], 7);
    assert!(
        ALGORITHMS
            .iter()
            .all(|(_, algorithm)| algorithm(&system.rules, &[0], 7) == small)
    );
    let symbols = penultimate_squaring(&system.rules, &[0], system.depth).len();
    println!("{}, {} steps, {symbols} symbols", system.name, system.depth);

    let mut scene = tempfile::Builder::new().suffix(".rgg").tempfile().unwrap();
    scene.write_all(system.scene().as_bytes()).unwrap();
    let steps = system.depth.to_string();
    let derive = ["run", scene.path().to_str().unwrap(), "--steps", &steps];
    let ours = measure(env!("CARGO_BIN_EXE_boscage"), &derive);
    let show = |name: &str, (seconds, megabytes): (f64, f64)| {
        println!(
            "  {name:24} {seconds:7.4} s {megabytes:6.0} MB {:7.1}x {:6.1}x",
            seconds / ours.0,
            megabytes / ours.1
        );
    };
    show("Boscage", ours);
    let this = std::env::current_exe().unwrap();
    for (name, _) in ALGORITHMS {
        show(
            name,
            measure(this.to_str().unwrap(), &[name, &index.to_string()]),
        );
    }
    show(
        "Boscage, written out",
        measure(
            env!("CARGO_BIN_EXE_boscage"),
            &[&derive[..], &["--print-graph"]].concat(),
        ),
    );
}

fn main() {
    let (arguments, systems) = (std::env::args().collect::<Vec<_>>(), System::all());
    match ALGORITHMS
        .iter()
        .find(|(name, _)| arguments.get(1).is_some_and(|wanted| wanted == name))
    {
        Some((_, algorithm)) => {
            let system = &systems[arguments[2].parse::<usize>().unwrap()];
            std::hint::black_box(algorithm(&system.rules, &[0], system.depth));
        }
        None => systems
            .iter()
            .enumerate()
            .for_each(|(index, system)| compare(index, system)),
    }
}
