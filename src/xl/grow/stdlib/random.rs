//! Random numbers: GroIMP's functions, and `java.util.Random`. Each consumes the random stream
//! exactly as the original does, since seeded models depend on that.

use super::prelude::*;
use crate::base::random::Key;
use crate::xl::declare::Declaration;
use crate::xl::grow::JavaRandom;

const RANDOM: Declaration = record("Random", &[hidden("$state"), hidden("$spareGaussian")]);

const fn random_native(signature: &'static str, run: NativeFn) -> Native {
    Native::new(signature, Effect::Random, run)
}

pub(super) const CLASSES: &[NativeClass] = &[
    functions(&[
        Native::new("static void setSeed(long)", Effect::Writes, |run, a| {
            *run.random() = JavaRandom::new(a[0].long());
            ok(())
        }),
        random_native("static float random(float, float)", uniform),
        random_native("static int irandom(int, int)", irandom),
        random_native("static float normal(float, float)", |run, a| {
            ok(normal(run, a))
        }),
        random_native("static float lognormal(float, float)", |run, a| {
            ok(normal(run, a).exp())
        }),
        random_native("static boolean probability(float)", |run, a| {
            ok(a[0].float() >= 1.0 || run.random().next_float() < a[0].float())
        }),
        random_native("static int distribution(float[])", distribution),
        random_native("static int distribution(double[])", distribution),
    ]),
    // The functions of GROGRA, which older models still call.
    class(
        &named("LSystem"),
        Usage::Plain,
        &[random_native("static float uniform(float, float)", uniform)],
    ),
    class(&RANDOM, Usage::Plain, RANDOM_MEMBERS),
];

const RANDOM_MEMBERS: &[Native] = &[
    Native::new("Random()", Effect::Writes, unseeded),
    mutating("Random(long)", reseed),
    mutating("void setSeed(long)", reseed),
    mutating("int nextInt()", |_, a| {
        draw(&a[0], |generator| generator.next_bits(32))
    }),
    mutating("int nextInt(int)", |run, a| match a[1].int() {
        bound @ 1.. => draw(&a[0], |generator| generator.next_int_below(bound)),
        _ => Err(run.throw("IllegalArgumentException", "the bound must be positive")),
    }),
    mutating("long nextLong()", |_, a| {
        draw(&a[0], |generator| {
            (i64::from(generator.next_bits(32)) << 32).wrapping_add(generator.next_bits(32).into())
        })
    }),
    mutating("boolean nextBoolean()", |_, a| {
        draw(&a[0], |generator| generator.next_bits(1) != 0)
    }),
    mutating("float nextFloat()", |_, a| {
        draw(&a[0], JavaRandom::next_float)
    }),
    mutating("double nextDouble()", |_, a| {
        draw(&a[0], JavaRandom::next_double)
    }),
    mutating("double nextGaussian()", |_, a| {
        draw(&a[0], JavaRandom::next_gaussian)
    }),
];

fn uniform(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let (low, high) = (arguments[0].float(), arguments[1].float());
    ok(low + run.random().next_float() * (high - low))
}

fn irandom(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let (low, high) = (arguments[0].int(), arguments[1].int());
    match high.wrapping_sub(low).wrapping_add(1) {
        count @ 1.. => ok(low.wrapping_add(run.random().next_int_below(count))),
        _ => {
            let message = format!("irandom cannot choose a number from {low} to {high}");
            Err(run.throw("IllegalArgumentException", message))
        }
    }
}

fn normal(run: &mut Run<'_, '_>, arguments: &[Value]) -> f32 {
    arguments[0].float() + arguments[1].float() * run.random().next_gaussian() as f32
}

/// Samples an index from an array of probabilities. If they sum to less than 1, the last index gets
/// the remainder.
fn distribution(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let probabilities = run.array_argument(&arguments[0])?;
    let probabilities = probabilities.borrow();
    let mut remaining = run.random().next_float();
    let chosen = probabilities.iter().position(|probability| {
        remaining -= probability.float();
        remaining < 0.0
    });
    ok(chosen.or(probabilities.len().checked_sub(1)))
}

/// How many generators a scene has made without a seed.
#[derive(Default)]
struct UnseededCount(u64);

/// `new Random()`. Java seeds it from the clock; here the seed is derived from the scene's seed,
/// without drawing from the model's own generator.
fn unseeded(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let seed = Key(run.seed());
    let counter = run.library_state::<UnseededCount>();
    counter.0 += 1;
    store(
        &arguments[0],
        &JavaRandom::new(seed.child(counter.0).0 as i64),
    )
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
pub(super) fn draw<T: IntoValue>(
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
