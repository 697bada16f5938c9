"""NeurASP's interface on ndprop's reasoning: `from ndprop.neurasp import NeurASP`. See docs/neurasp.md."""

from __future__ import annotations

import contextlib
import math
import re
import sys
import time
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

import torch
from torch import Tensor, nn

from ._library import Error
from ._neurasp_program import CHOICE, ParsedProgram, ProbabilisticRule
from ._neurasp_slots import Call, Likelihood, Slots, quietly
from ._small_steps import small_steps
from ._solving import most_probable, solve

__all__ = ["NeurASP"]

Data = Mapping[str, Any]
SMALLEST_OUTPUT = 1e-7  # outputs are kept this far from 0 and from 1


class NeurASP:
    """Networks learn through a program, from observations that are ASP text.

    Args:
        dprogram: The program, with nn(NAME(COUNT, TERM), [VALUES]) declarations and probabilistic rules.
        nnMapping: The network of each NAME. From a term's data it gives probabilities `[COUNT, len(VALUES)]`,
            or with two values the first's alone, `[COUNT]`.
        optimizers: Those that `learn` steps, by any names.
        gpu: Whether the networks go to a GPU, if there is one.

    Attributes:
        mvpp: Under "program" and "program_asp", the rules without their declarations.
        reasoning_seconds: Spent outside PyTorch, in all calls of `learn`.

    Example:
        >>> net = nn.Sequential(nn.Linear(1, 3), nn.Softmax(-1))
        >>> text = "nn(digit(1, img), [0, 1, 2]).\\nodd :- digit(0, img, 1)."
        >>> model = NeurASP(text, {"digit": net}, {"digit": torch.optim.SGD(net.parameters(), 1)})
        >>> data = [{"img": torch.ones(1, 1)}]

        The methods' examples go on from here.
    """

    def __init__(
        self,
        dprogram: str,
        nnMapping: Mapping[str, nn.Module],
        optimizers: Mapping[str, torch.optim.Optimizer] | None,
        gpu: bool = False,
    ) -> None:
        self.device = torch.device("cuda" if gpu and torch.cuda.is_available() else "cpu")
        self.dprogram, self.optimizers = dprogram, optimizers
        self.nnMapping = {name: network.to(self.device) for name, network in nnMapping.items()}
        self._program = ParsedProgram.parse(dprogram)
        # Scripts pass these two back, to `infer` and `testConstraint`.
        rules_alone = "\n".join(line for line in dprogram.split("\n") if not line.lstrip().startswith("nn("))
        self.mvpp = {"program": rules_alone, "program_asp": rules_alone}
        self.reasoning_seconds = 0.0  # of all calls of `learn`
        self._slots = Slots(self._program, self.nnMapping)

    @property
    def normalProbs(self) -> list[list[float]] | None:
        """For each probabilistic rule, the probability of each of its atoms; None if there is no such rule.

        Example:
            >>> NeurASP("@0.25 heads; @0.75 tails.", {}, {}).normalProbs
            [[0.25, 0.75]]
        """
        return [list(rule.probabilities) for rule in self._program.rules] or None

    def learn(
        self,
        dataList: Collection[Data],
        obsList: Collection[str],
        epoch: int,
        alpha: float = 0,
        lossFunc: str | Callable[[Tensor, Tensor], Tensor] = "cross",
        method: str = "exact",
        lr: float = 0.01,
        opt: bool = False,
        storeSM: bool = False,
        smPickle: str | None = None,
        accEpoch: int = 0,
        batchSize: int = 1,
        bar: bool = False,
    ) -> None:
        """Trains the networks, and the probabilities that are marked with @.

        Args:
            dataList: For each example, each TERM's tensor, or its (tensor, {NAME: labels `[COUNT]`}).
                Whatever has `to(device)` can stand for a tensor, and a DataLoader for the list.
            obsList: For each example, the constraints that its stable models meet.
            epoch: Passes over the examples, in their order.
            alpha: The weight of the labels' loss, from 0 to 1; the observations get the rest.
            lossFunc: The labels' loss: "cross", or a function of outputs `[COUNT, values]` and labels.
            method: Only "exact".
            lr: The learning rate of the probabilistic rules.
            opt: Whether only the cheapest models count.
            storeSM, smPickle: Not needed, as circuits are always kept. No pickle is touched.
            accEpoch: Examples between reports of `testConstraint`; 0 is none.
            batchSize: Examples in a step of the optimizers.
            bar: Whether to count the examples on a terminal.

        Example:
            >>> model.learn(data, [":- not odd."], epoch=20)
        """
        _expect_pairs(dataList, obsList)
        observations = list(obsList)
        if method != "exact":
            raise NotImplementedError(
                f"method={method!r} is not supported; 'exact' enumerates no models here"
            )
        if isinstance(lossFunc, str) and lossFunc != "cross":
            raise NotImplementedError(f"lossFunc={lossFunc!r} is not supported; give 'cross' or a function")
        if not 0 <= alpha <= 1 or batchSize < 1:
            raise Error("alpha must be from 0 to 1, and batchSize at least 1")
        if not opt and any(":~" in text for text in [self._program.text, *observations]):
            warnings.warn("weak constraints play no part without opt=True", stacklevel=2)
        start, impossible = time.perf_counter(), set()
        likelihood = self._slots.likelihood(opt) if alpha < 1 else None
        self.reasoning_seconds += time.perf_counter() - start
        optimizers = list((self.optimizers or {}).values())
        with contextlib.ExitStack() as settings:
            for epochs_done in range(epoch):
                self._set_training(True)
                prepared = 0
                for index, data in enumerate(_counted(dataList) if bar else dataList):
                    if likelihood and index == prepared:
                        start, prepared = time.perf_counter(), likelihood.prepare(observations, index)
                        self.reasoning_seconds += time.perf_counter() - start
                    if epochs_done == index == 0:
                        settings.enter_context(
                            small_steps(self._inputs(data, 0), self.nnMapping.values(), optimizers)
                        )
                    outputs = [
                        output.clamp(SMALLEST_OUTPUT, 1 - SMALLEST_OUTPUT)
                        for output in self._run_networks(data, index)
                    ]
                    losses = self._label_losses(data, outputs, lossFunc) if alpha > 0 else []
                    roots = [(alpha * loss, torch.ones_like(loss)) for loss in losses]
                    if likelihood:
                        grads = self._reason(likelihood, outputs, observations[index], index, alpha, lr)
                        if grads is None:
                            impossible.add(index)
                        else:
                            roots += zip(outputs, grads, strict=True)
                    if roots := [(root, grad) for root, grad in roots if root.requires_grad]:
                        torch.autograd.backward([root for root, _ in roots], [grad for _, grad in roots])
                    if (index + 1) % batchSize == 0:
                        for optimizer in optimizers:
                            optimizer.step()
                            optimizer.zero_grad()
                    if accEpoch and (index + 1) % accEpoch == 0:
                        print(f"Training accuracy after {index + 1} examples:")
                        self.testConstraint(dataList, obsList, [self.mvpp["program"]])
                        self._set_training(True)
        if impossible:
            warnings.warn(
                f"{len(impossible)} observations have no stable model and taught nothing, "
                f"first obsList[{min(impossible)}]",
                stacklevel=2,
            )

    def infer(
        self, dataDic: Data, obs: str = "", mvpp: str = "", postProcessing: object = None
    ) -> list[list[str]]:
        """Finds an example's most probable stable model.

        Args:
            dataDic: One example, as in `learn`.
            obs: Its constraints.
            mvpp: The rules over the networks' atoms.
            postProcessing: Only None.

        Returns:
            A list of that model's atoms, in a list; an empty list if there is no model.

        Example:
            >>> sorted(model.infer(data[0], ":- not odd.", model.mvpp["program"])[0])
            ['digit(0,img,1)', 'odd']
        """
        if postProcessing is not None:
            raise NotImplementedError("postProcessing is for yolo networks, which are not supported")
        program = self._slots.with_slots(mvpp)
        self._read(dataDic, 0, [])
        groups = self._slots.groups() + [
            {f"{CHOICE}({r},{i})": p for i, p in enumerate(rule.probabilities)}
            for r, rule in enumerate(self._rules_of(program))
        ]
        with quietly():
            ranking = most_probable(re.sub(r"#show\b(?:\.\.|[^.])*\.", "", program.text + obs), groups=groups)
        return [[atom for atom in model.atoms if not atom.startswith(CHOICE)] for model in ranking]

    def testNN(self, nn: str, testLoader: Iterable[tuple[Tensor, Tensor]]) -> tuple[float, float]:
        """Scores one network on labelled data.

        Args:
            nn: Its name.
            testLoader: Batches of inputs and labels. Labels are classes, shaped as the outputs without their
                last axis; or 0 and 1, shaped as the outputs.

        Returns:
            The percentages of examples that are all right, and of single predictions that are.

        Example:
            >>> model.testNN("digit", [(torch.ones(2, 1), torch.tensor([1, 0]))])
            (50.0, 50.0)
        """
        network, rows = self.nnMapping[nn].eval(), []
        for data, target in testLoader:
            with torch.no_grad():
                output = network(data.to(self.device)).cpu()
            if target.shape not in (output.shape, output.shape[:-1]):
                raise Error(f"outputs of {list(output.shape)} do not go with labels of {list(target.shape)}")
            predicted = output >= 0.5 if target.shape == output.shape else output.argmax(-1)
            rows.append((predicted.int() == target.cpu().int()).reshape(len(target), -1))
        right = torch.cat(rows)
        return 100 * int(right.all(1).sum()) / len(right), 100 * int(right.sum()) / right.numel()

    def testInferenceResults(self, dataList: Collection[Data], obsList: Collection[str]) -> float:
        """The percentage of examples whose most probable model without `mistake` meets their observation.

        Args:
            dataList, obsList: As for `learn`.

        Example:
            >>> model.testInferenceResults(data, [":- not odd."])
            100.0
        """
        _expect_pairs(dataList, obsList)
        right = 0
        for data, observation in zip(dataList, obsList, strict=True):
            for model in self.infer(data, ":- mistake.", self.mvpp["program_asp"]):
                with quietly():
                    right += len(solve("".join(f"{atom}.\n" for atom in model) + observation))
        return 100 * right / len(dataList)

    def testConstraint(
        self, dataList: Collection[Data], obsList: Collection[str], mvppList: Sequence[str]
    ) -> list[float]:
        """Prints and returns, by program, the share of examples read as one of its optimal models.

        Args:
            dataList, obsList: As for `learn`.
            mvppList: Programs over the networks' atoms.

        Example:
            >>> model.testConstraint(data, [":- not odd."], [model.mvpp["program"]])
            The accuracy for constraint 1 is 1.0
            [1.0]
        """
        _expect_pairs(dataList, obsList)
        readings = []
        for index, data in enumerate(dataList):
            self._read(data, index, [])
            readings.append(self._slots.likeliest())
        shares = []
        for number, text in enumerate(mvppList, 1):
            # Any outcome of a probabilistic rule will do, so each is a free choice here.
            program = self._slots.with_slots(text)
            free = re.sub(rf"#external {CHOICE}\(\d+,\d+\)\.", "", program.text)
            free += "".join(
                f"1 {{ {CHOICE}({r},0..{len(rule.atoms) - 1}) }} 1.\n" for r, rule in enumerate(program.rules)
            )
            shares.append(self._slots.count_optimal(free, readings, list(obsList)) / len(dataList))
            print(f"The accuracy for constraint {number} is {shares[-1]}")
        return shares

    def _reason(
        self, likelihood: Likelihood, outputs: list[Tensor], obs: str, index: int, alpha: float, lr: float
    ) -> list[Tensor] | None:
        """The gradient of each output, or None if the observation is impossible."""
        start, grads = time.perf_counter(), None
        self._slots.set_degrees(outputs, index, self._program.rules)
        try:
            if likelihood(obs) > -math.inf:
                grads = self._slots.ascend(likelihood.grads, outputs, alpha - 1, lr)
        except Error:
            self._slots.check(outputs, index)  # which names the network
            raise
        self.reasoning_seconds += time.perf_counter() - start
        return grads

    def _rules_of(self, program: ParsedProgram) -> list[ProbabilisticRule]:
        """With what has been learnt of those that are the main program's too."""
        learnt = {tuple(rule.atoms): rule for rule in self._program.rules}
        return [learnt.get(tuple(rule.atoms), rule) for rule in program.rules]

    def _set_training(self, training: bool) -> None:
        for network in self.nnMapping.values():
            network.train(training)

    def _entry(self, data: Data, call: Call, index: int | None) -> Any:
        if call.term in data:
            return data[call.term]
        for key, entry in data.items():
            if self._program.ground(key) == call.term:
                return entry
        raise Error(f"example {index} has no data for the term {call.term!r} of {call.network}")

    def _inputs(self, data: Data, index: int) -> list[Any]:
        entries = [self._entry(data, call, index) for call in self._slots.calls]
        inputs = [entry[0] if _has_labels(entry) else entry for entry in entries]
        return [
            own.to(self.device) if hasattr(own, "to") else torch.as_tensor(own, device=self.device)
            for own in inputs
        ]

    def _run_networks(self, data: Data, index: int) -> list[Tensor]:
        return [
            self.nnMapping[call.network](tensor)
            for call, tensor in zip(self._slots.calls, self._inputs(data, index), strict=True)
        ]

    def _read(self, data: Data, index: int, rules: Sequence[ProbabilisticRule]) -> None:
        self._set_training(False)
        with torch.no_grad():
            outputs = self._run_networks(data, index)
        self._slots.set_degrees(outputs, index, rules)
        self._slots.check(outputs, index)

    def _label_losses(
        self, data: Data, outputs: Sequence[Tensor], loss: str | Callable[[Tensor, Tensor], Tensor]
    ) -> Iterable[Tensor]:
        for call, output in zip(self._slots.calls, outputs, strict=True):
            entry, scores = self._entry(data, call, None), output.reshape(-1, call.width)
            if _has_labels(entry) and call.network in entry[1]:
                labels = entry[1][call.network].to(self.device)
                yield (
                    nn.functional.nll_loss(scores.log(), labels.long().view(-1))
                    if isinstance(loss, str)
                    else loss(scores, labels)
                )


def _has_labels(entry: object) -> bool:
    """A DataLoader turns the tuple into a list."""
    return isinstance(entry, tuple) or (
        isinstance(entry, list) and len(entry) == 2 and isinstance(entry[1], Mapping)
    )


def _expect_pairs(data: Collection[Data], observations: Collection[str]) -> None:
    if len(data) != len(observations):
        raise Error(f"dataList has {len(data)} examples, but obsList has {len(observations)}")


def _counted(examples: Collection[Data]) -> Iterable[Data]:
    """Shows how far it is, on a terminal."""
    for done, example in enumerate(examples, 1):
        yield example
        if (done % 100 == 0 or done == len(examples)) and sys.stderr.isatty():
            print(f"\r{done}/{len(examples)}", end="\n" if done == len(examples) else "", file=sys.stderr)
