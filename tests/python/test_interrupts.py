"""Ctrl-C ends every call, and no callback loses an exception."""

import _thread
import threading
import unittest
from unittest import mock

import ndprop
import torch
from ndprop import _library, _solving
from ndprop.torch import Reasoner

PIGEONS = "1{in(P,1..14)}1 :- P=1..15. :- in(P,H), in(Q,H), P<Q."
ENDLESS = "p(0). p(X+1) :- p(X)."


class Interrupts(unittest.TestCase):
    def test_ctrl_c_ends_every_call_and_the_next_one_works(self):
        """None of these would ever end. The timer's thread runs only if the GIL is released."""
        layer, half = Reasoner("#external a.", ["a"]), torch.tensor([0.5])
        for name, call in {
            "searching": lambda: ndprop.solve(PIGEONS),
            "listing": lambda: ndprop.solve("{p(1..60)}.", 0),
            "grounding": lambda: ndprop.solve(ENDLESS),
            "sampling": lambda: ndprop.query("#external a. " + PIGEONS, {"a": 0.5}, reasoning="sampled"),
            "ranking": lambda: ndprop.most_probable(PIGEONS),
            "making a layer": lambda: Reasoner(ENDLESS),
            "preparing": lambda: layer.prepare(rules=[ENDLESS]),
            "a step": lambda: layer.log_likelihood(half, rules=[ENDLESS]),
        }.items():
            with self.subTest(name):
                layer.log_likelihood(half)
                threading.Timer(0.5, _thread.interrupt_main).start()
                self.assertRaises(KeyboardInterrupt, call)
                for thread in threading.enumerate():
                    if thread.name == "ndprop":
                        thread.join()
                self.assertEqual(ndprop.solve("{a}. :- not a."), [["a"]])
                self.assertAlmostEqual(float(layer.log_likelihood(half, rules=[":- a."]).exp()), 0.5)

    def test_a_call_that_never_looks_up_is_left_behind(self):
        release = threading.Event()
        self.addCleanup(release.set)

        def work():
            _thread.interrupt_main()
            release.wait()

        self.assertRaises(KeyboardInterrupt, _library.interruptible, work)

    def test_an_exception_in_a_callback_reaches_the_caller(self):
        for call in [ndprop.solve, ndprop.query, ndprop.most_probable]:
            with mock.patch.object(_solving, "decoded", side_effect=["a", ZeroDivisionError, "c", "d"]):
                self.assertRaises(ZeroDivisionError, call, "a. b. c. d.")
