"""What can be known without a GPU of the layer's ways on one."""

import contextlib
import os
import subprocess
import sys
import types
import unittest
from pathlib import Path
from unittest import mock

import ndprop
import torch
from ndprop import _torch_engines
from ndprop._library import ffi
from ndprop.torch import Reasoner

INTERPRETER = Path(ndprop.__file__).parent / "lib/libndprop-ptx-runtime.so"
# The interpreter's cudaMalloc stands for PyTorch's pool.
WITH_A_POOL = """
import ctypes, gc
from ndprop._engine import Engine, Gpu, Settings, batch_of
from ndprop._library import callback, encoded, ffi

cuda, live = ctypes.CDLL(None), set()

def allocate(size, _=None):
    memory = ctypes.c_void_p()
    assert cuda.cudaMalloc(ctypes.byref(memory), ctypes.c_size_t(size)) == 0
    live.add(memory.value)
    return memory

def release(memory, _):
    live.remove(int(ffi.cast("size_t", memory)))

functions = (
    callback("void*(size_t, void*)", lambda *own: ffi.cast("void*", allocate(*own).value)),
    callback("void(void*, void*)", release),
)
pool = ffi.new("ndprop_allocator*", functions)
value, degrees, log = ctypes.c_float(0.25), allocate(4), allocate(4)
live.clear()
cuda.cudaMemcpy(degrees, ctypes.byref(value), ctypes.c_size_t(4), 1)
engine = Engine(Settings("#external a.", ("a",)), Gpu(ffi.cast("void*", 1), pool))
batch = batch_of(1, [degrees.value], [encoded(":- a.")])
batch["check"] = True
engine.prepare(batch)
engine.log_likelihood(batch, log.value)
cuda.cudaMemcpy(ctypes.byref(value), log, ctypes.c_size_t(4), 2)
print(round(2.718281828 ** value.value, 4), len(live) > 0)
del engine
gc.collect()
print(len(live))
"""


class Gpus(unittest.TestCase):
    @unittest.skipUnless(hasattr(torch.Tag, "cudagraph_unsafe"), "this PyTorch has no such tag")
    def test_the_operators_are_kept_out_of_cuda_graphs(self):
        for name in ["degrees", "likelihood", "degrees_grad", "policy_grad"]:
            self.assertIn(torch.Tag.cudagraph_unsafe, getattr(torch.ops.ndprop, name).default.tags)

    @unittest.skipUnless(INTERPRETER.exists(), "this build has no CUDA module")
    def test_an_engine_takes_its_memory_from_the_pool_and_gives_it_back(self):
        env = {**os.environ, "LD_PRELOAD": str(INTERPRETER)}
        run = subprocess.run([sys.executable, "-c", WITH_A_POOL], env=env, capture_output=True, text=True)
        self.assertEqual(run.stdout, "0.75 True\n0\n", run.stderr)

    def test_each_gpus_engine_gets_pytorchs_pool_and_what_was_prepared(self):
        layer, cuda = Reasoner("#external a.", ["a"]), mock.Mock()
        cuda.device, cuda.current_stream = (
            contextlib.nullcontext,
            lambda _: types.SimpleNamespace(cuda_stream=0),
        )
        cuda.caching_allocator_alloc.return_value = 512
        with mock.patch.object(torch, "cuda", cuda), mock.patch.object(_torch_engines, "Engine") as made:
            layer.prepare(rules=[":- a."])
            engine = layer._engines.on(torch.device("cuda", 0))
            layer.prepare(rules=[":- not a."])
            pool = made.call_args.args[1].allocator
            pool.release(pool.allocate(100, ffi.NULL), ffi.NULL)
        prepared = [ffi.string(call.args[0].native.rules[0]) for call in engine.prepare.call_args_list]
        self.assertEqual(prepared, [b":- a.", b":- not a."])
        cuda.caching_allocator_alloc.assert_called_once_with(100)
        cuda.caching_allocator_delete.assert_called_once_with(512)
