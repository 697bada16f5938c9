#include "autodiff/questions.hpp"

#include <algorithm>

namespace ndprop {

Tensor surprises_of(Tape& tape, const Tensor& scores, bool are_logits) {
  const Tensor out = tape.variable(scores.rows, scores.columns);
  const Surprises op{scores.rows, scores.columns, scores.data, are_logits, out.data};
  tape.run(op);
  if (scores.grad) tape.record(SurprisesGrad{op, out.grad, scores.grad});
  return out;
}

Questions::Questions(Tape& tape, const Batch& batch, std::vector<RowTable> tables, ByFamily surprises)
    : tape_(tape),
      batch_(batch),
      tables_(std::move(tables)),
      surprises_(std::move(surprises)),
      losses_(tape.zeroed(tape.constant(1, batch.example_count))) {}

SlotTable Questions::table(std::size_t family) const {
  return {surprises_[family].rows, surprises_[family].columns, surprises_[family].data};
}

Tensor Questions::cells_of(const ByFamily& values) const {
  const Tensor cells = tape_.zeroed(tape_.variable(1, batch_.cells));
  for (std::size_t f = 0; f < values.size(); ++f) add_facts(tape_, batch_, tables_[f], values[f], cells);
  return cells;
}

Tensor Questions::family_from(float* cells, std::size_t family) const {
  const NoGrad guard(tape_);
  return gather_rows(tape_, batch_, tables_[family], {cells, nullptr, 1, batch_.cells});
}

void Questions::add_over_slots(const Tensor& by_column, const Tensor& sums) const {
  const int examples = batch_.example_count;
  tape_.run(AddRows{by_column.columns / examples, examples, examples, by_column.data, sums.data});
}

// The probability of the observed classes, times that of the evidence given them, over that of the evidence.
Tensor Questions::log_probability(const ByFamily& world) {
  const int examples = batch_.example_count;
  const Tensor logs = tape_.zeroed(tape_.constant(1, examples)),
               given = tape_.zeroed(tape_.constant(1, examples));
  ByFamily observed;
  for (std::size_t f = 0; f < surprises_.size(); ++f) {
    const Tensor own = tape_.constant(1, surprises_[f].columns),
                 out = observed.emplace_back(tape_.variable(surprises_[f].rows, own.columns));
    const Observe op{table(f), world[f].data, out.data, own.data};
    tape_.run(op);
    tape_.record(ObserveGrad{op, out.grad, surprises_[f].grad});
    add_over_slots(own, logs);
  }
  add_weigh_loss(tape_, batch_, cells_of(observed), {.scale = -1, .values = given.data},
                 /*of_surprises=*/true);
  add_weigh_loss(tape_, batch_, cells_of(surprises_), {.scale = 1, .values = losses_.data},
                 /*of_surprises=*/true);
  tape_.backward();
  tape_.run(Mix{examples, losses_.data, given.data, 1, -1, 0, given.data});
  tape_.run(Mix{examples, logs.data, given.data, 1, 1, 0, logs.data});
  return logs;
}

// The gradient of the loss by a surprise is the share of the worlds that go through it.
Questions::ByFamily Questions::marginals() {
  add_weigh_loss(tape_, batch_, cells_of(surprises_), {.scale = 1, .values = losses_.data},
                 /*of_surprises=*/true);
  tape_.backward();
  ByFamily out;
  for (std::size_t f = 0; f < surprises_.size(); ++f)
    tape_.run(Marginals{table(f), surprises_[f].grad,
                        out.emplace_back(tape_.constant(surprises_[f].rows, surprises_[f].columns)).data});
  return out;
}

Questions::ByFamily Questions::recentred(bool on_mean, const Tensor& sums) const {
  ByFamily out;
  for (std::size_t f = 0; f < surprises_.size(); ++f) {
    const Tensor centres = tape_.constant(1, surprises_[f].columns);
    tape_.run(Recentre{table(f), on_mean,
                       out.emplace_back(tape_.constant(surprises_[f].rows, centres.columns)).data,
                       centres.data});
    add_over_slots(centres, sums);
  }
  return out;
}

// It takes as many examples at once as a bound on the scratch allows.
Walk Questions::walk(Walk op) const {
  constexpr Size kMostRows = Size{1} << 23;
  const int at_once =
      static_cast<int>(std::clamp<Size>(kMostRows / batch_.most.rows, 1, batch_.example_count));
  op.batch = batch_;
  op.scratch = tape_.temporary<Walk::Row>(Size{at_once} * batch_.most.rows);
  op.losses = losses_.data;
  op.flows = tape_.zeroed(tape_.constant(op.draws, batch_.cells)).data;
  for (op.first_example = 0; op.first_example < batch_.example_count; op.first_example += at_once) {
    op.examples = std::min(at_once, batch_.example_count - op.first_example);
    tape_.run(op);
  }
  return op;
}

Questions::ByFamily Questions::world_from(const Walk& walked, int draw) const {
  ByFamily world;
  for (std::uint32_t f = 0; f < surprises_.size(); ++f)
    tape_.run(CompleteWorld{.table = table(f),
                            .placements = batch_.placements,
                            .examples = batch_.example_count,
                            .taken = family_from(walked.flows + Size{draw} * batch_.cells, f).data,
                            .draws = walked.goal == Walk::Goal::draws,
                            .key = subkey(subkey(~walked.key, draw), f),
                            .world = world.emplace_back(tape_.constant(1, surprises_[f].columns)).data});
  return world;
}

Questions::ByFamily Questions::likeliest_world() {
  const NoGrad guard(tape_);
  const Tensor unwanted = tape_.zeroed(tape_.constant(1, batch_.example_count));
  return world_from(walk({.goal = Walk::Goal::likeliest,
                          .surprises = cells_of(recentred(/*on_mean=*/false, unwanted)).data}),
                    0);
}

std::vector<Questions::ByFamily> Questions::draw_worlds(int count, std::uint32_t key) {
  const NoGrad guard(tape_);
  const Walk walked =
      walk({.goal = Walk::Goal::draws, .surprises = cells_of(surprises_).data, .draws = count, .key = key});
  std::vector<ByFamily> worlds;
  for (int draw = 0; draw < count; ++draw) worlds.push_back(world_from(walked, draw));
  return worlds;
}

// The mean of minus the logarithm of a world's probability, plus the logarithm of the evidence.
Tensor Questions::entropy() {
  const int examples = batch_.example_count;
  const Tensor entropies = tape_.zeroed(tape_.constant(1, examples));
  const ByFamily costs = recentred(/*on_mean=*/true, entropies);
  const Walk walked = [&] {
    const NoGrad guard(tape_);
    return walk({.goal = Walk::Goal::entropy,
                 .surprises = cells_of(surprises_).data,
                 .costs = cells_of(costs).data,
                 .mean_costs = tape_.constant(1, examples).data,
                 .flow_rates = tape_.zeroed(tape_.constant(1, batch_.cells)).data});
  }();
  tape_.run(Mix{examples, walked.mean_costs, losses_.data, 1, -1, 0, walked.mean_costs});
  tape_.run(Mix{examples, entropies.data, walked.mean_costs, 1, 1, 0, entropies.data});
  for (std::size_t f = 0; f < surprises_.size(); ++f)
    tape_.record(EntropyGrad{table(f), costs[f].data, family_from(walked.flows, f).data,
                             family_from(walked.flow_rates, f).data, surprises_[f].grad});
  tape_.backward();
  return entropies;
}

}  // namespace ndprop
