#!/usr/bin/env python3
"""Writes pairs of MNIST images, with a share of their sums replaced at random, for noisy_labels.lp.

python3 noisy_labels.py train-labels-idx1-ubyte 0.2 > train.txt
"""

import gzip
import random
import sys
from pathlib import Path

IDX_HEADER_BYTES = 8


def main(path: str, share: str) -> None:
    data, rng = Path(path).read_bytes(), random.Random(0)
    digits = (gzip.decompress(data) if path.endswith(".gz") else data)[IDX_HEADER_BYTES:]
    order = rng.sample(range(len(digits)), len(digits))
    print("image:digit(0,_) image:digit(1,_) label(_)")
    for a, b in zip(order[::2], order[1::2], strict=False):
        print(a, b, rng.randrange(19) if rng.random() < float(share) else digits[a] + digits[b])


if __name__ == "__main__":
    main(*sys.argv[1:])
