"""A logic program as a PyTorch layer: see `Reasoner`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import torch
from torch import Tensor, nn

from . import _torch_ops as ops
from . import _torch_shapes as shapes
from ._engine import Settings, Value, value_of
from ._library import Error, warn
from ._solving import Program
from ._torch_autograd import run
from ._torch_engines import Engines, Observed, Rules

__all__ = ["Reasoner", "spread_loss"]


Result = TypeVar("Result")


class _Given(NamedTuple):
    """What a call has besides its inputs."""

    observed: Observed | None
    rules: Rules | None
    question: int = ops.NO_QUESTION
    world: Sequence[Tensor] | None = None
    draws: int = 1


def _degrees(call: ops.Call) -> Tensor:
    return run(ops.degrees, ops.degrees_op, call)


def _likelihood(call: ops.Call) -> Tensor:
    return run(ops.likelihood, ops.likelihood_op, call)


def _answers(call: ops.Call) -> list[Tensor]:
    # Without the policy. PyTorch 2.4 cannot trace _replace.
    return ops.answers_op(ops.Call([own.detach() for own in call.inputs], None, *call[2:]))


class Reasoner(nn.Module):
    """From the probabilities of a program's inputs to those of its output, with gradients.

    Args:
        program: Its text, or a `pathlib.Path`. The layer keeps the text, and that of included files.
        inputs: Patterns such as "digit(0,_)", each of #external atoms of which exactly one is true; or single
            atoms, which are true or false. A * is an axis, as in "digit(*,_)" and "label(*)". By default, the
            slots of the program's nn(...) declarations.
        output: The pattern or atom whose values `forward` gives and `observed` names.
        reasoning: "exact"; "sampled", which estimates; "piecewise", whose likelihood is an approximation and
            whose outputs are those of the most probable model; or "fuzzy", whose degrees are not
            probabilities.
        optimal: Whether only the cheapest models count.
        max_nodes: The budget of exact reasoning. Here and below, 0 is the default.
        samples: Worlds for each example, in sampled reasoning.
        logic: "godel", "product", "lukasiewicz" or "sum-product", in fuzzy reasoning.
        iterations, hidden, lanes: NDProp's decisions, the size of its state and its lanes, likewise.
        threads: That evaluate large circuits on the CPU; 0 is all.
        logits: Whether the inputs are logits, of a softmax or for single atoms a sigmoid. Nothing then
            underflows, however sure they are.
        cache_megabytes: Roughly what is kept of the circuits of examples' rules; by default 1024.

    Attributes:
        inputs: The pattern of each input.
        classes: For each input, the value that each of its columns stands for.
        values: The same for the output. Those that only some examples' rules give are added as they come.
        learnt: The logits of the probabilities that the program writes as t(_) or t(0.4), as one parameter,
            or None if it has none. See `probabilities`.
        policy: The weights of NDProp's GRU, as one flat parameter, or None if it makes no decisions.

    Example:
        >>> text = "#external d(0..1, 0..1). sum(A+B) :- d(0,A), d(1,B)."
        >>> layer = Reasoner(text, inputs=["d(0,_)", "d(1,_)"], output="sum(_)")
        >>> layer.classes, layer.values
        ([[0, 1], [0, 1]], [0, 1, 2])
    """

    def __init__(
        self,
        program: Program,
        inputs: Sequence[str] = (),
        output: str | None = None,
        *,
        reasoning: str = "exact",
        optimal: bool = False,
        max_nodes: int = 0,
        samples: int = 0,
        logic: str | None = None,
        iterations: int = 0,
        hidden: int = 0,
        lanes: int = 0,
        threads: int = 1,
        logits: bool = False,
        cache_megabytes: int = 0,
    ) -> None:
        super().__init__()
        patterns, outputs = (
            (inputs,) if isinstance(inputs, str) else tuple(inputs),
            () if output is None else (output,),
        )
        sizes = max_nodes, samples, logic, iterations, hidden, lanes, threads, logits, cache_megabytes
        self._engines = Engines(Settings(program, patterns, outputs, reasoning, optimal, *sizes))
        self._draws = reasoning in ("sampled", "fuzzy")
        engine = self._engines.cpu
        self.inputs: list[str] = [pattern for pattern, _ in engine.inputs]
        self.classes: list[list[Value]] = _classes_of(self._engines)
        self.values: list[Value] = self._engines.values
        self.policy = nn.Parameter(torch.tensor(engine.first_policy)) if engine.first_policy else None
        self.learnt = nn.Parameter(shapes.learnt_logits(engine.learnt)) if engine.learnt else None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Layers from ndprop 0.1 hold only the names of their files, which may have changed."""
        super().__setstate__(state)
        if not hasattr(self, "learnt"):
            self.learnt = None
        saved_values, self.values = self.values, self._engines.values
        if not self._engines.has_read_files:
            return
        if (self.classes, saved_values) != (_classes_of(self._engines), self._engines.values):
            raise Error(
                "this layer was saved without its program's text, and the program's files now give other "
                f"classes or values than its own, {self.classes} and {saved_values}; restore the files"
            )
        warn("this layer was saved without its program's text, so its files were read anew; save it again")

    @property
    def axes(self) -> list[list[list[Value]]]:
        """For each input and each of its *s, the value at each place along that axis.

        Example:
            >>> Reasoner("#external d(1..3, 0..9).", ["d(*,_)"]).axes
            [[[1, 2, 3]]]
        """
        return [[list(map(value_of, axis)) for axis in axes] for axes in self._engines.cpu.axes]

    @property
    def probabilities(self) -> list[tuple[str, float]]:
        """Each head that has a learnt probability, with its value now, in the program's order.

        Example:
            >>> [(head, round(p, 2)) for head, p in Reasoner("t(0.25)::rain.", output="rain").probabilities]
            [('rain', 0.25)]
        """
        learnt = self._engines.cpu.learnt
        values = [] if self.learnt is None else shapes.learnt_probabilities(learnt, self.learnt).tolist()
        return [(own.head, value) for own, value in zip(learnt, values, strict=True)]

    def extra_repr(self) -> str:
        settings = self._engines.settings
        return f"{len(self.inputs)} inputs, outputs={list(settings.outputs)}, reasoning={settings.reasoning}"

    def forward(self, *inputs: Tensor, rules: Rules | None = None) -> Tensor:
        """The probability of each of the output's values, given that the program has a stable model.

        Args:
            *inputs: For each input, probabilities `[batch, classes]` whose rows add up to 1; for a single
                atom, `[batch]` or `[batch, 1]`. The axes of *s follow the batch. A tensor without the batch
                is shared by all examples.
            rules: For each example, facts, constraints or other rules that hold for it alone; or their
                numbers from `prepare`.

        Returns:
            `[batch, len(self.values)]`, in the first input's type and on its device.

        Example:
            >>> text = "#external rain. #external tap. wet :- rain. wet :- tap."
            >>> layer = Reasoner(text, ["rain", "tap"], "wet")
            >>> layer(torch.tensor([0.5, 0.5]), torch.tensor([0.5, 0.5]), rules=["", ":- rain."])
            tensor([[0.7500],
                    [0.5000]])
        """
        if not self._engines.cpu.outputs:
            raise Error("this layer has no output; name one, or use log_likelihood with rules")
        degrees = self._run(_degrees, inputs, _Given(None, rules)).to(_type_of(inputs))
        # Reading the length makes a graph be traced again if the output gains values.
        return degrees[:, : len(self.values)] if torch.compiler.is_compiling() else degrees

    def log_likelihood(
        self,
        *inputs: Tensor,
        observed: Observed | None = None,
        rules: Rules | None = None,
    ) -> Tensor:
        """The log-probability of a stable model with what each example observes. Train on minus its mean.

        Args:
            *inputs, rules: As for `forward`.
            observed: For each example, the output's true value, not its index: a tensor `[batch]` of
                numbers, a list of other terms, or True and False for a single atom.

        Returns:
            `[batch]`.

        Example:
            >>> layer = Reasoner("#external rain. wet :- rain.", ["rain"], "wet")
            >>> layer.log_likelihood(torch.tensor([0.25, 0.25]), observed=[True, False]).exp()
            tensor([0.2500, 0.7500])
        """
        return self._run(_likelihood, inputs, _Given(observed, rules)).to(_type_of(inputs))

    def log_prob(
        self,
        *inputs: Tensor,
        world: Tensor | Sequence[Tensor],
        observed: Observed | None = None,
        rules: Rules | None = None,
    ) -> Tensor:
        """The log-probability of a world, given that there is a stable model. Train on minus its mean.

        Args:
            *inputs, observed, rules: As for `log_likelihood`. The last two are further evidence.
            world: For each input, class indices, or 0 and 1, shaped as it is less its class axis. A slot with
                -1 is not observed.

        Returns:
            `[batch]`; minus infinity for a world that has no model.

        Example:
            >>> layer = Reasoner("#external on(1..2). :- on(1), on(2).", ["on(*)"], logits=True)
            >>> layer.log_prob(torch.zeros(2), world=torch.tensor([[1, 0], [0, -1], [1, 1]])).exp()
            tensor([0.3333, 0.6667, 0.0000])
        """
        given = _Given(observed, rules, ops.LOG_PROBABILITY, [world] if isinstance(world, Tensor) else world)
        return self._run(_likelihood, inputs, given).to(_type_of(inputs))

    def entropy(
        self, *inputs: Tensor, observed: Observed | None = None, rules: Rules | None = None
    ) -> Tensor:
        """The entropy of the worlds that have a stable model, in nats, with its gradient.

        Args:
            *inputs, observed, rules: As for `log_prob`.

        Returns:
            `[batch]`.

        Example:
            >>> layer = Reasoner("#external on(1..2). :- on(1), on(2).", ["on(*)"], logits=True)
            >>> layer.entropy(torch.zeros(1, 2))
            tensor([1.0986])
        """
        return self._run(_likelihood, inputs, _Given(observed, rules, ops.ENTROPY)).to(_type_of(inputs))

    def marginals(
        self, *inputs: Tensor, observed: Observed | None = None, rules: Rules | None = None
    ) -> shapes.ByInput:
        """Each input's probabilities, given that there is a stable model. They have no gradient.

        Args:
            *inputs, observed, rules: As for `log_prob`.

        Returns:
            One tensor for one input, and otherwise a tuple, shaped as the inputs with their batch.

        Example:
            >>> layer = Reasoner("#external on(1..2). :- on(1), on(2).", ["on(*)"], logits=True)
            >>> layer.marginals(torch.zeros(1, 2))
            tensor([[0.3333, 0.3333]])
        """
        results = self._run(_answers, inputs, _Given(observed, rules, ops.MARGINALS))
        return shapes.by_input(
            [own.to(_type_of(inputs)) for own in results[: len(inputs)]], shapes.input_shapes(self._engines)
        )

    def most_probable(
        self, *inputs: Tensor, observed: Observed | None = None, rules: Rules | None = None
    ) -> shapes.ByInput:
        """The likeliest world that has a stable model. Where nothing compiles, the search finds it.

        Args:
            *inputs, observed, rules: As for `log_prob`.

        Returns:
            A world as `log_prob` takes it: one tensor for one input, and otherwise a tuple.

        Example:
            >>> layer = Reasoner("#external on(1..2). :- on(1), on(2).", ["on(*)"])
            >>> layer.most_probable(torch.tensor([[0.8, 0.9]]))
            tensor([[0, 1]])
        """
        results = self._run(_answers, inputs, _Given(observed, rules, ops.MOST_PROBABLE))
        return shapes.by_input([own[0].long() for own in results], self._engines.shapes)

    def sample(
        self, *inputs: Tensor, count: int = 1, observed: Observed | None = None, rules: Rules | None = None
    ) -> shapes.ByInput:
        """Worlds that have a stable model, drawn by their probabilities, from PyTorch's seed.

        Args:
            *inputs, observed, rules: As for `log_prob`.
            count: How many for each example.

        Returns:
            As `most_probable` does, with `count` as the first axis.

        Example:
            >>> layer = Reasoner("#external on(1..2). :- on(1), on(2).", ["on(*)"])
            >>> worlds = layer.sample(torch.full((4, 2), 0.9), count=8)
            >>> list(worlds.shape), int(worlds.sum(2).max())
            ([8, 4, 2], 1)
        """
        if count < 1:
            raise Error(f"count: {count} is not positive")
        results = self._run(_answers, inputs, _Given(observed, rules, ops.SAMPLES, draws=count))
        return shapes.by_input([own.long() for own in results], self._engines.shapes)

    def prepare(self, observed: Observed | None = None, rules: Sequence[str] | None = None) -> Tensor | None:
        """Compiles a whole data set's observations at once, which is quicker than batch by batch.

        Args:
            observed, rules: As for `log_likelihood`, for all the examples.

        Returns:
            A number for each of `rules`, which can stand for it later. With these, a model under
            `torch.compile(fullgraph=True)` is compiled once, whatever the rules.

        Example:
            >>> layer = Reasoner("#external d(0..9).", ["d(_)"])
            >>> at_most = layer.prepare(rules=[f":- d(D), D > {most}." for most in range(10)])
            >>> layer.log_likelihood(torch.full((2, 10), 0.1), rules=at_most[[1, 4]]).exp()
            tensor([0.2000, 0.5000])
        """
        numbers = None if rules is None else self._numbered(rules)
        if observed is not None:
            self._check_observed(observed, len(observed))
        self._engines.prepare(len(rules or ()) if observed is None else len(observed), observed, numbers)
        return numbers

    def _check_observed(self, observed: Observed, examples: int) -> None:
        if not self._engines.cpu.outputs:
            raise Error("observed needs the layer to have an output")
        if isinstance(observed, Tensor) and observed.dim() not in (1, 2) or len(observed) != examples:
            raise Error(f"observed must have a value for each of the {examples} examples")

    def _numbered(self, rules: Rules) -> Tensor:
        if isinstance(rules, str):
            raise TypeError("rules must be a list, with a text for each example")
        if isinstance(rules, Tensor):
            return rules
        return torch.tensor(_numbers_for(self._engines.number, tuple(rules)), dtype=torch.int64, device="cpu")

    def _run(self, work: Callable[[ops.Call], Result], inputs: Sequence[Tensor], given: _Given) -> Result:
        """A traced graph holds lists as constants, and is traced again when they change. So a call with a
        list stays outside the graph, where that is allowed."""
        has_list = _is_list(given.rules) or _is_list(given.observed)
        if torch.compiler.is_compiling() and has_list and _may_break_graph():
            result: Result = _run_untraced(self, work, inputs, given)
            return result
        return work(self._call(inputs, given))

    def _call(self, inputs: Sequence[Tensor], given: _Given) -> ops.Call:
        observed, rules, question, world, draws = given
        batch = None if world is None else shapes.world_batch(self._engines, world)
        for listed in (observed, rules):
            if batch is None and listed is not None and (_is_list(listed) or torch.as_tensor(listed).dim()):
                batch = len(listed)
        tensors = shapes.flat_inputs(self._engines, self.inputs, inputs, 1 if batch is None else batch)
        if self.learnt is not None:
            learnt = shapes.learnt_probabilities(self._engines.cpu.learnt, self.learnt)
            examples = tensors[0].shape[0] if tensors else 1 if batch is None else batch
            tensors.append((learnt.to(tensors[0]) if tensors else learnt).expand(examples, -1))
        numbers = None if rules is None else self._numbered(rules)  # first, as they may give new values
        by_index, is_random = False, self._draws or question == ops.SAMPLES
        if observed is not None:
            self._check_observed(observed, tensors[0].shape[0])
        if observed is not None and not isinstance(observed, Tensor):
            # Whole numbers can be variables of a graph, unless they are looked up here.
            by_index = not (
                torch.compiler.is_compiling() and all(isinstance(value, int) for value in observed)
            )
            observed = torch.tensor(
                self._engines.labels_for(observed) if by_index else observed, dtype=torch.int64, device="cpu"
            )
        return ops.Call(
            inputs=tensors,
            policy=None if self.policy is None else self.policy.to(tensors[0]),
            seed=torch.randint(1 << 31, (), device="cpu") if is_random else None,
            layer=self._engines.number,
            rules=numbers,
            observed=observed,
            by_index=by_index,
            is_half=_type_of(inputs) == torch.float16 and inputs[0].requires_grad,
            question=question,
            world=None if world is None else shapes.flat_world(self._engines, world, tensors[0]),
            draws=draws,
        )


def spread_loss(probabilities: Tensor) -> Tensor:
    """A remedy for a network that learns to ignore its input, so that the loss stays at chance.

    It is the readings' mean entropy less the entropy of their mean, which is least when each reading is sure
    and all classes are used alike. Add it to the loss with a weight that falls from 1 to 0 over the first
    half of training, and from 10 if that is not enough. Leave it out of a task that starts by itself.

    Args:
        probabilities: `[..., classes]`: all that one network read in a batch.

    Example:
        >>> blind, sure = torch.full((2, 2), 0.5), torch.eye(2)
        >>> round(spread_loss(blind).item(), 3), round(spread_loss(sure).item(), 3)
        (0.0, -0.693)
    """

    def entropy(rows: Tensor) -> Tensor:
        return -(rows * rows.clamp_min(torch.finfo(rows.dtype).tiny).log()).sum(-1)

    readings = probabilities.reshape(-1, probabilities.shape[-1])
    return entropy(readings).mean() - entropy(readings.mean(0))


_run_untraced = torch.compiler.disable(Reasoner._run)


def _classes_of(engines: Engines) -> list[list[Value]]:
    return [list(map(value_of, texts)) for _, texts in engines.cpu.inputs]


def _type_of(inputs: Sequence[Tensor]) -> torch.dtype:
    return inputs[0].dtype if inputs else torch.float32


def _is_list(argument: object) -> bool:
    return argument is not None and not isinstance(argument, Tensor)


@torch.compiler.assume_constant_result
def _may_break_graph() -> bool:
    """Not under fullgraph=True or torch.export. PyTorch has no public way to ask."""
    try:
        return not torch._dynamo.symbolic_convert.InstructionTranslator.current_tx().one_graph
    except AttributeError:
        return False


@torch.compiler.assume_constant_result
def _numbers_for(layer: int, rules: tuple[str, ...]) -> tuple[int, ...]:
    return tuple(Engines.numbered(layer).numbers_for(rules))
