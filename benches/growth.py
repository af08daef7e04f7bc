"""The general graph engine: its speed, its memory, and how its costs scale."""

import tempfile
from pathlib import Path

from measure import SHARED, boscage

ALGAE = SHARED / "listings/algae.rgg"
# GroIMP 1.4.3 on 30 steps of the same file, on a two-core computer, without its start-up.
GROIMP_SECONDS, GROIMP_MEGABYTES = 23.0, 1900.0
RUNS = 3

# One bud, whose rule queries its ancestors, grows beside `size` nodes that no rule rewrites.
BYSTANDERS = """
const int size = 1;
module Base; module Bud(int age); module Twig;
protected void init() [ Axiom ==> Base for (1:size) ([Twig]) Twig Bud(0); ]
public void run() [
  (* Twig *) b:Bud(age), (count((* b (<--)+ Base *)) == 1) ==> Bud(age + 1);
]
"""


def fibonacci(n: int) -> int:
    a, b = 0, 1
    for _ in range(n):
        a, b = b, a + b
    return a


def algae() -> None:
    print("algae.rgg --no-factorize\nsteps      nodes  seconds  ns/node     MB")
    for steps in (26, 28, 30, 32):
        cost = boscage("run", ALGAE, "--steps", steps, "--no-factorize", runs=RUNS)
        nodes = fibonacci(steps + 1)
        each = cost.seconds / nodes * 1e9
        print(
            f"{steps:5} {nodes:10} {cost.seconds:8.3f} {each:8.0f} {cost.megabytes:6.0f}"
        )
        if steps == 30:
            speed, memory = (
                GROIMP_SECONDS / cost.seconds,
                GROIMP_MEGABYTES / cost.megabytes,
            )
            print(
                f"      {speed:.0f} times GroIMP's recorded speed, 1/{memory:.0f} of its memory"
            )


def bystanders() -> None:
    steps = 200_000
    print("\none match a step\nother nodes  microseconds a step")
    with tempfile.TemporaryDirectory() as folder:
        scene = Path(folder) / "scene.rgg"
        scene.write_text(BYSTANDERS)
        for size in (1_000, 1_000_000):
            command = (
                "run",
                scene,
                "--no-factorize",
                "--set",
                f"size={size}",
                "--steps",
            )
            start, whole = (boscage(*command, n, runs=RUNS).seconds for n in (0, steps))
            print(f"{size:11} {(whole - start) / steps * 1e6:20.2f}")


if __name__ == "__main__":
    algae()
    bystanders()
