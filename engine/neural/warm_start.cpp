#include "engine/neural/warm_start.hpp"

namespace ndprop {
namespace {

// The rows of the state that hold hints.
enum Hint { kMembership, kRounded, kConflict, kBlameForDerived, kBlameForUnsupported };

// An atom is in conflict if it is derived but false, or true but unsupported. The blame for each kind goes
// back along the rules as a gradient does, to the negated atoms that could most easily change it.
void write_hints(Tape& tape, const Cells& cells, const Tensor& membership, const Tensor& is_false,
                 const Tensor& derived, const Tensor& state) {
  const int count = cells.count();
  const auto row = [&](Hint hint) { return state.data + Size{hint} * count; };
  tape.run(Mix{count, membership.data, nullptr, 2, 0, -1, row(kMembership)});
  tape.run(Mix{count, is_false.data, nullptr, -2, 0, 1, row(kRounded)});
  tape.run(Mix{count, is_false.data, derived.data, 1, 1, -1, row(kConflict)});
  const Tensor falsity = complement(tape, membership), truth = tape.constant(1, count),
               broken = tape.constant(1, count);
  const Propagate soft{cells.batch,  cells.lanes, cells.logic, cells.sweeps,
                       falsity.data, nullptr,     truth.data};
  tape.run(soft);
  tape.run(Threshold{count, row(kConflict), nullptr, 0.5F, 1, broken.data});
  tape.run(PropagateGrad{soft, broken.data, row(kBlameForDerived), nullptr});
  tape.run(Threshold{count, nullptr, row(kConflict), 0.5F, 1, broken.data});
  tape.run(PropagateGrad{soft, broken.data, row(kBlameForUnsupported), nullptr});
}

}  // namespace

Degrees warm_start(Tape& tape, const Cells& cells, const Warming& warming, const Tensor& membership,
                   const Tensor& state) {
  const NoGrad guard(tape);
  const int count = cells.count();
  if (warming.hints) {
    if (state.rows <= Warming::kHints) fail("hints need a hidden size above ", Warming::kHints);
    tape.zeroed({state.data, nullptr, Warming::kHints, count});
  }
  if (!membership.data || !warming.is_on()) return {};
  expect_shape(membership, 1, count, "warm_start: the membership");
  const Tensor is_false = tape.constant(1, count), falsity = tape.constant(1, count);
  tape.run(Threshold{count, nullptr, membership.data, -0.5F, 1, is_false.data});
  const Tensor derived = propagate(tape, cells, is_false, {});
  tape.run(Threshold{count, is_false.data, derived.data, 0.5F, warming.falsity, falsity.data});
  if (warming.hints) write_hints(tape, cells, membership, is_false, derived, state);
  return {propagate(tape, cells, falsity, {}), falsity};
}

}  // namespace ndprop
