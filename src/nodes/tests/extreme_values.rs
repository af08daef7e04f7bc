//! Robustness tests that give extreme values to every attribute of every built-in, and to the
//! library's parameters. The cases are generated from the declarations, so they cover any new
//! built-in.

use std::time::Duration;

use crate::nodes::BUILT_INS;
use crate::nodes::framework::declaration::extends;
use crate::nodes::framework::node::Node;
use crate::xl::declare::{Attribute, AttributeKind, Declaration};
use crate::xl::value::ClassId;
use crate::{Job, Limit, Model, Settings, Source};

const NUMBERS: [&str; 5] = ["-1", "0", "1e-30", "1e30", "2000000000"];
const INTEGERS: [&str; 4] = ["-1", "0", "2000000000", "-2147483648"];
const NOT_FINITE: [&str; 2] = ["nan", "infinity"];
/// The values are variables, so that compile-time checks of constants do not hide the run-time
/// checks.
const PRELUDE: &str = "float nan = 0/0f; float infinity = 1/0f; String nothing = null;";

const TERRAIN: &str =
    r#"Terrain("scenes/images/fields.png", size = 9, heights = {0, 2}, encoding = "grey")"#;
const CURVE: &str = "new BezierCurve(new float[] {0,0, 1,1, 2,0}, 2)";
const GRID: &str = "new float[] {0,0,0, 1,0,0, 0,1,0, 1,1,1}, 3, 2";

/// Rule right-hand sides in which the type's attributes have an effect. `@` stands for a setter.
fn uses(declaration: &'static Declaration) -> Vec<String> {
    let name = declaration.name;
    let is_a = |base: &str| {
        std::iter::successors(Some(declaration), |own| own.base).any(|own| own.name == base)
    };
    let new = format!("new {name}().(@)");
    let phong = |map: &str| format!("Sphere.(setShader(new Phong().(setDiffuse({map}))))");
    let image = r#"new ImageMap(image("scenes/images/fields.png"))"#;
    let only = match name {
        "Arrange" => return arranges(),
        "Terrain" => format!("{TERRAIN}.(@)"),
        "Water" => return vec!["Water().(@)".into(), format!("{TERRAIN} Water(1).(@)")],
        "SpeciesChoice" => r#"SpeciesChoice("oak").(@) -multiply-> Box"#.into(),
        "Model" => r#"Model("scenes/models/bench.obj").(@)"#.into(),
        "Material" => "Material(color2 = 0.5).(@) Sphere".into(),
        "Camera" => {
            let viewpoints = [
                "azimuth = 200, fStop = 2",
                "lookAt = {0, 0}",
                "projection = \"plan\"",
            ];
            return viewpoints
                .map(|viewpoint| format!("Camera(at = {{3, 4}}, {viewpoint}).(@) Sphere"))
                .into();
        }
        "Variation" => {
            let variation =
                |mode| format!("Variation(\"{mode}\").(@) [-multiply-> Box] [-multiply-> Cone]");
            return ["sequential", "spread", "exceptional", "random"]
                .map(variation)
                .into();
        }
        "Sun" => {
            let timed = r#"Sun(51, 9, "2026-06-21T12:00Z").(@) Sphere"#;
            return vec!["Sun().(@) Sphere".into(), timed.into()];
        }
        "Sky" => r#"Sky(image = "scenes/images/fields.png").(@) Sphere"#.into(),
        "Tree" => r#"Tree(3, arrangement = "whorled", whorl = 2).(@) -multiply-> Blade"#.into(),
        "HeightField" => "HeightField({0, 1, 2, 0}, 2).(@)".into(),
        "NURBSSurface" => "Mark F RU(30) F NURBSSurface().(@)".into(),
        "RD" | "RO" | "RP" => format!("RU(30) {name}(new Vector3d(1, 2, 3), 1).(@) F"),
        "RN" => "[M(2) n:Null] RU(30) RN(n, 1).(@) F".into(),
        "AreaLight" => format!("Parallelogram.(setLight({new}))"),
        "ImageMap" => phong(&format!("{image}.(@)")),
        "ImageRef" => phong(r#"new ImageMap(image("scenes/images/fields.png").(@))"#),
        "AffineUVTransformation" => phong(&format!("{image}.(setInput({new}))")),
        "PolygonMesh" => "MeshNode(new PolygonMesh().(setVertexData(new float[9]), @))".into(),
        "ExtrudedSurface" => format!("NURBSSurface(new {name}({CURVE}, {CURVE}).(@))"),
        "BSplineSurface" => format!("NURBSSurface(new {name}({GRID}).(@))"),
        "BSplineCurve" => format!("Mark F NURBSSurface(new {name}(new float[6], 2).(@))"),
        "VertexList" => {
            let list = "new VertexListImpl(new float[] {0,0, 1,1, 2,0}, 2).(@)";
            format!("Mark F NURBSSurface(new BSplineOfVertices({list}, 2, true, false))")
        }
        "Light" => "Sphere M(3) LightNode(new PointLight().(@))".into(),
        "ArrangeMethod" => {
            "Arrange().(setArrangeMethod(new GeometricArrange(9).(@))) -multiply-> Box".into()
        }
        "Assignment" => "L(1).(@) F0".into(),
        "Rotation" => "RU().(@) F".into(),
        "Axis" => "Cone().(@)".into(),
        "TubeComponent" => "Horn(crookedness = 5).(@) -multiply-> Blade".into(),
        "Component" => "Wreath().(@) -multiply-> Box".into(),
        "Shoot" => "F().(@)".into(),
        _ if is_a("Light") => format!("Sphere M(3) RL(180) LightNode({new})"),
        _ if is_a("Shader") => format!("Sphere.(setShader({new}))"),
        _ if is_a("ChannelMap") => phong(&new),
        _ if extends(declaration, Node::DECLARATION) => {
            format!("{name}().(@) [-multiply-> Box] F(1)")
        }
        _ => panic!("say here how a scene uses a {name}"),
    };
    vec![only]
}

fn arranges() -> Vec<String> {
    let mut attributes = crate::nodes::site::Arrange::DECLARATION.attributes.iter();
    let Some(AttributeKind::Choice(methods)) = attributes
        .find(|attribute| attribute.name == "method")
        .map(|attribute| attribute.kind)
    else {
        panic!("an Arrange has a choice of methods");
    };
    let arrange = |method| format!("Arrange(method = \"{method}\").(@) -multiply-> Box");
    let mapped = r#"Arrange(densityMap = "scenes/images/fields.png").(@) -multiply-> Box"#;
    methods.iter().map(arrange).chain([mapped.into()]).collect()
}

/// The values to try, each with whether it is finite.
fn extremes(kind: AttributeKind) -> Vec<(String, bool)> {
    let each = |values: &[&str]| Vec::from_iter(values.iter().map(|&it| (it.to_owned(), true)));
    let numbers = || {
        let others = NOT_FINITE.map(|value| (value.to_owned(), false));
        [each(&NUMBERS), others.into()].concat()
    };
    let arrays = |lengths: &[usize]| {
        let mut arrays = each(&["new float[0]"]);
        for (number, is_finite) in numbers() {
            for &length in lengths {
                let items = ["1", "2", "3", "5", "7"][..length - 1].join(", ");
                let array = format!("new float[] {{{items}, {number}}}");
                arrays.push((array, is_finite));
            }
        }
        arrays
    };
    match kind {
        AttributeKind::Typed("boolean") => each(&["true", "false"]),
        AttributeKind::Typed("int") => each(&INTEGERS),
        AttributeKind::Typed("float" | "double") => numbers(),
        AttributeKind::Typed("String") | AttributeKind::Choice(_) => each(&["\"\"", "nothing"]),
        AttributeKind::Typed("float[]") => [arrays(&[2, 3, 6]), each(&["(float[]) null"])].concat(),
        AttributeKind::Typed("Object") => [arrays(&[3]), each(&["(Object) null", "\"\""])].concat(),
        AttributeKind::Typed(name) => each(&[&format!("({name}) null")]),
        AttributeKind::Flexible => {
            let formulas = [
                ("\"1e308*(i - p)\"".into(), true),
                ("\"0/0\"".into(), false),
            ];
            [
                numbers(),
                arrays(&[2]),
                each(&["\"\"", "nothing"]),
                formulas.into(),
            ]
            .concat()
        }
    }
}

fn job() -> Job {
    Job::default()
        .with_limit(Limit::Placements, 20_000)
        .with_limit(Limit::Recursion, 200)
        .with_timeout(Duration::from_secs(600))
}

fn compile(axiom: &str, job: &Job) -> crate::Result<Model> {
    let source = Source::Text(format!("{PRELUDE} Axiom ==> {axiom};"));
    Model::compile(&source, &Settings::default(), job)
}

/// Runs scenes, and collects every failure.
#[derive(Default)]
struct SceneChecker {
    failures: Vec<String>,
}

impl SceneChecker {
    /// Whether the scene is accepted. An error must have a hint, and a span in the scene's own
    /// text.
    fn is_accepted(&mut self, axiom: &str) -> bool {
        // Printed so that a panic shows which case caused it.
        println!("{axiom}");
        let job = job();
        let Err(error) = compile(axiom, &job).and_then(|model| model.stats(&job)) else {
            return true;
        };
        let text = job.describe(&error);
        if !text.contains("--> scene.rgg:1:") || !text.contains("help:") || text.contains("timeout")
        {
            self.failures.push(format!("{axiom} gets\n{text}"));
        }
        false
    }

    fn expect_accepted(&mut self, axiom: &str) {
        if !self.is_accepted(axiom) {
            self.failures.push(format!("{axiom} is refused"));
        }
    }

    fn expect_rejected(&mut self, axiom: &str) {
        if self.is_accepted(axiom) {
            self.failures.push(format!("{axiom} is taken"));
        }
    }

    /// Tries each extreme value in each of `uses`, until one rejects it. A non-finite value must be
    /// rejected.
    fn sweep(&mut self, uses: &[String], attribute: &Attribute, owner: &str) {
        /// Types and attributes that drawing does not read, or can do without.
        const UNREAD: [&str; 3] = ["SensorNode", "raylength", "normalData"];
        let is_read = !UNREAD.contains(&owner) && !UNREAD.contains(&attribute.name);
        let (first, rest) = attribute.name.split_at(1);
        for (value, is_finite) in extremes(attribute.kind) {
            let setter = format!("set{}{rest}({value})", first.to_uppercase());
            let mut cases = uses.iter().map(|axiom| axiom.replace('@', &setter));
            if cases.all(|case| self.is_accepted(&case)) && !is_finite && is_read {
                self.failures.push(format!("{owner} takes {setter}"));
            }
        }
    }

    fn finish(self) {
        assert!(self.failures.is_empty(), "{}", self.failures.join("\n"));
    }
}

#[test]
fn no_attribute_can_crash_or_accepts_a_non_finite_value() {
    let mut checker = SceneChecker::default();
    let declarations = BUILT_INS.iter().map(|built_in| built_in.declaration);
    for declaration in declarations.filter(|it| !it.attributes.is_empty()) {
        let uses = uses(declaration);
        for axiom in &uses {
            checker.expect_accepted(&axiom.replace(".(@)", "").replace(", @", ""));
        }
        for attribute in declaration.attributes {
            checker.sweep(&uses, attribute, declaration.name);
        }
    }
    checker.finish();
}

#[test]
fn the_library_takes_any_size_that_is_finite_and_not_negative() {
    let model = compile("F", &job()).unwrap();
    let program = model.program();
    let classes = (0..program.class_count() as u32).map(|id| program.class(ClassId(id)));
    let (mut checker, mut count) = (SceneChecker::default(), 0);
    for name in classes
        .filter(|class| class.is_library)
        .map(|class| &class.name)
    {
        // Only modules with a default for every parameter are meant for scenes; skip the others.
        let Ok(model) = compile(name, &job()) else {
            continue;
        };
        let class = model
            .program()
            .class(model.program().class_named(name).unwrap());
        for parameter in class.parameters.iter().map(|&at| &class.field_names[at]) {
            let case = |value: &str| format!("{}({parameter} = {value})", class.name);
            // A `crowding` of -1 is its default, which leaves it to the neighbours.
            let negative = if &**parameter == "crowding" {
                "-2"
            } else {
                "-1"
            };
            for value in [negative, "nan", "infinity"] {
                checker.expect_rejected(&case(value));
            }
            // Trees are slow to grow and compute their sizes alike, so the hazel stands for all.
            if !class.field_names.contains(&"dbh".into()) || class.name == "Hazel" {
                for value in &NUMBERS[1..] {
                    count += usize::from(checker.is_accepted(&case(value)));
                }
            }
        }
    }
    assert!(count >= 40, "only {count} sizes were taken");
    checker.finish();
}
