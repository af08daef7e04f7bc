//! The sandbox. A scene cannot write files, start processes or open connections, and the clock and
//! the environment read the same on every run.

use super::prelude::*;
use crate::base::error::Error;

macro_rules! forbidden {
    ($($name:ident)*) => {
        &[$(class(&named(stringify!($name)), Usage::Forbidden, &[])),*]
    };
}

pub(super) const FORBIDDEN: &[NativeClass] = forbidden! {
    Writer FileWriter PrintWriter BufferedWriter OutputStreamWriter OutputStream FileOutputStream
    BufferedOutputStream DataOutputStream ObjectOutputStream RandomAccessFile Files FileChannel
    ImageIO Runtime Process ProcessBuilder Desktop ClassLoader
    URL URI URLConnection HttpURLConnection HttpClient InetAddress
    Socket ServerSocket DatagramSocket SocketChannel DriverManager
};

const fn refused(signature: &'static str) -> Native {
    Native::new(signature, Effect::Forbidden, nothing)
}

pub(super) const CLASSES: &[NativeClass] = &[
    functions(&[
        Native::new("static void reset()", Effect::Writes, |_, _| {
            Err(
                Error::new("a model cannot reset itself, as it can in GroIMP")
                    .hint("stop it earlier with --steps, and run it once for each --seed or --set"),
            )
        }),
        refused("static void export3DScene(Object...)"),
        refused("static void exportGraphToFile(Object...)"),
        refused("static void makeSnapshot(String)"),
        refused("static void makeRenderedImage(Object...)"),
    ]),
    class(
        &named("PrintStream"),
        Usage::Plain,
        &[refused("PrintStream(Object...)")],
    ),
    class(
        &named("Class"),
        Usage::Abstract,
        &[refused("static Class forName(String)")],
    ),
    class(
        &named("System"),
        Usage::Plain,
        &[
            Native::new(
                "static long currentTimeMillis()",
                Effect::Writes,
                |run, _| ok(read_clock(run)),
            ),
            Native::new("static long nanoTime()", Effect::Writes, |run, _| {
                ok(read_clock(run).wrapping_mul(1_000_000))
            }),
            pure("static String getProperty(String)", property),
            pure("static String getProperty(String, String)", property),
            pure("static String getenv(String)", nothing),
            pure("static void gc()", nothing),
            Native::new("static void exit(int)", Effect::Writes, |_, _| {
                Err(Error::new("the model ended itself with System.exit")
                    .hint("stop it earlier with --steps, or remove this call"))
            }),
            refused("static void load(String)"),
            refused("static void loadLibrary(String)"),
        ],
    ),
    class(
        &named("Main"),
        Usage::Plain,
        &[
            pure("static String getProperty(String)", nothing),
            pure("static String getArg(int)", nothing),
            pure("static int getArgCount()", |_, _| ok(0)),
        ],
    ),
    class(
        &named("Thread"),
        Usage::Plain,
        &[Native::new(
            "static void sleep(long)",
            Effect::GuiOnly,
            nothing,
        )],
    ),
];

/// A deterministic clock in milliseconds, which advances by one at each reading.
#[derive(Default)]
struct FakeClock(i64);

fn read_clock(run: &mut Run<'_, '_>) -> i64 {
    let clock = run.library_state::<FakeClock>();
    clock.0 += 1;
    clock.0
}

fn property(_: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    match arguments[0].text() {
        Some("line.separator") => ok("\n"),
        Some("file.separator") => ok("/"),
        Some("user.dir") => ok("."),
        _ => ok(arguments.get(1).cloned()),
    }
}
