//! Random numbers: GroIMP's functions, and `java.util.Random`. Each draws exactly what the original
//! draws, since a seeded model depends on it.

use super::table::*;
use crate::base::random::Key;
use crate::xl::declare::Declaration;
use crate::xl::grow::JavaRandom;

const RANDOM: Declaration = record("Random", &[hidden("$state"), hidden("$spareGaussian")]);

const fn drawing(signature: &'static str, run: NativeFn) -> Native {
    Native::new(signature, Effect::Random, run)
}

pub(super) const CLASSES: &[NativeClass] = &[
    functions(&[
        Native::new("static void setSeed(long)", Effect::Writes, |run, a| {
            *run.random() = JavaRandom::new(a[0].long());
            ok(())
        }),
        drawing("static float random(float, float)", uniform),
        drawing("static int irandom(int, int)", whole_between),
        drawing("static float normal(float, float)", |run, a| {
            ok(normal(run, a))
        }),
        drawing("static float lognormal(float, float)", |run, a| {
            ok(normal(run, a).exp())
        }),
        drawing("static boolean probability(float)", |run, a| {
            ok(a[0].float() >= 1.0 || run.random().float() < a[0].float())
        }),
        drawing("static int distribution(float[])", distribution),
        drawing("static int distribution(double[])", distribution),
    ]),
    // The functions of GROGRA, which older models still call.
    class(
        &named("LSystem"),
        Usage::Plain,
        &[drawing("static float uniform(float, float)", uniform)],
    ),
    class(&RANDOM, Usage::Plain, GENERATOR),
];

const GENERATOR: &[Native] = &[
    Native::new("Random()", Effect::Writes, unseeded),
    mutating("Random(long)", reseed),
    mutating("void setSeed(long)", reseed),
    mutating("int nextInt()", |_, a| draw(&a[0], |from| from.bits(32))),
    mutating("int nextInt(int)", |run, a| match a[1].int() {
        bound @ 1.. => draw(&a[0], |from| from.below(bound)),
        _ => Err(run.throw("IllegalArgumentException", "the bound must be positive")),
    }),
    mutating("long nextLong()", |_, a| {
        draw(&a[0], |from| {
            (i64::from(from.bits(32)) << 32).wrapping_add(from.bits(32).into())
        })
    }),
    mutating("boolean nextBoolean()", |_, a| {
        draw(&a[0], |from| from.bits(1) != 0)
    }),
    mutating("float nextFloat()", |_, a| draw(&a[0], JavaRandom::float)),
    mutating("double nextDouble()", |_, a| {
        draw(&a[0], JavaRandom::double)
    }),
    mutating("double nextGaussian()", |_, a| {
        draw(&a[0], JavaRandom::gaussian)
    }),
];

fn uniform(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let (low, high) = (arguments[0].float(), arguments[1].float());
    ok(low + run.random().float() * (high - low))
}

fn whole_between(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let (low, high) = (arguments[0].int(), arguments[1].int());
    match high.wrapping_sub(low).wrapping_add(1) {
        count @ 1.. => ok(low.wrapping_add(run.random().below(count))),
        _ => {
            let message = format!("irandom cannot choose a number from {low} to {high}");
            Err(run.throw("IllegalArgumentException", message))
        }
    }
}

fn normal(run: &mut Run<'_, '_>, arguments: &[Value]) -> f32 {
    arguments[0].float() + arguments[1].float() * run.random().gaussian() as f32
}

/// An index, by the probabilities in an array. What they leave short of 1 goes to the last.
fn distribution(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let shares = run.array_argument(&arguments[0])?;
    let shares = shares.borrow();
    let mut left = run.random().float();
    let chosen = shares.iter().position(|share| {
        left -= share.float();
        left < 0.0
    });
    ok(chosen.or(shares.len().checked_sub(1)))
}

/// How many generators a scene has made without a seed.
#[derive(Default)]
struct Unseeded(u64);

/// Java takes the clock. Here the scene's seed decides, and the model's own draws are left alone.
fn unseeded(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let seed = Key(run.seed());
    let made = run.kept::<Unseeded>();
    made.0 += 1;
    store(&arguments[0], &JavaRandom::new(seed.child(made.0).0 as i64))
}

fn reseed(_: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    store(&arguments[0], &JavaRandom::new(arguments[1].long()))
}

fn store(object: &Value, generator: &JavaRandom) -> Result<Value> {
    set(object, 0, Value::Long(generator.state as i64))?;
    set(
        object,
        1,
        generator.spare_gaussian.map(Value::Double).value(),
    )
}

/// Draws from a `Random` object.
pub(super) fn draw<T: Returned>(
    object: &Value,
    next: impl FnOnce(&mut JavaRandom) -> T,
) -> Result<Value> {
    let mut generator = JavaRandom {
        state: get(object, 0).long() as u64,
        spare_gaussian: get(object, 1).number(),
    };
    let drawn = next(&mut generator);
    store(object, &generator)?;
    ok(drawn)
}
