"""Runs in place of each link step of a wheel, so that the wheel needs only an old glibc and no libstdc++.

A binary asks for the newest version of each symbol in the glibc that it was linked against. Zig's linker has
a stand-in for every release of glibc, so it links the objects that GCC and nvcc have compiled.
"""

import re
import subprocess
import sys
from pathlib import Path

GLIBC = "2.17"
# CMake's options for the compiler, and one for the linker that only serves later builds.
NOT_FOR_ZIG = re.compile(r"-O\d|-D.*|-fPIC|-Wl,--dependency-file.*|-L.*/gcc/.*|-lstdc\+\+")


def main(program: str, *arguments: str) -> int:
    if "-o" not in arguments:  # a step of making an archive
        return subprocess.call([program, *arguments])

    def file_of_gcc(name: str) -> str:
        return subprocess.check_output([program, f"-print-file-name={name}"], text=True).strip()

    newer_glibc = f"{arguments[arguments.index('-o') + 1]}.newer_glibc.o"
    source = Path(__file__).with_name("newer_glibc.c")
    subprocess.check_call([program, "-x", "c", "-O2", "-fPIC", "-c", source, "-o", newer_glibc])
    zig = [
        sys.executable,
        "-m",
        "ziglang",
        "cc",
        "-target",
        f"x86_64-linux-gnu.{GLIBC}",
        "-s",
        "-Wl,-z,defs,-z,nodelete,--allow-shlib-undefined",
    ]
    if "-shared" in arguments and not any("--version-script" in word for word in arguments):
        # Or another libstdc++ in the process would take the place of parts of ours.
        zig.append(f"-Wl,--version-script={source.parents[2] / 'api/exports.map'}")
    own = [word for word in arguments if not NOT_FOR_ZIG.fullmatch(word)]
    # The unwinder stays shared, as exceptions pass between the library and its CUDA module.
    runtime = map(file_of_gcc, ["libstdc++.a", "libgcc.a", "libgcc_s.so.1"])
    return subprocess.call([*zig, *own, newer_glibc, *runtime])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
