#include "autodiff/worlds.hpp"

#include <algorithm>

namespace ndprop {

Tensor weigh(Tape& tape, const Batch& batch, const Tensor& facts, bool of_surprises) {
  expect_shape(facts, 1, batch.cells, "weigh: the facts");
  const Tensor out = tape.variable(1, batch.cells);
  const Weigh op{batch, facts.data, out.data, of_surprises};
  tape.run(op);
  if (facts.grad) tape.record(WeighGrad{op, out.grad, facts.grad});
  return out;
}

void add_weigh_loss(Tape& tape, const Batch& batch, const Tensor& facts, const LossSink& sink,
                    bool of_surprises) {
  expect_shape(facts, 1, batch.cells, "add_weigh_loss: the facts");
  tape.record(WeighLoss{.batch = batch,
                        .facts = facts.data,
                        .scale = sink.scale,
                        .loss = sink.values,
                        .grad_facts = facts.grad,
                        .of_surprises = of_surprises});
}

RunWorlds sample_worlds(Tape& tape, const Batch& batch, const Sampling& sampling,
                        std::span<const Tensor> scores, std::uint32_t key, const int* wanted) {
  if (scores.size() != sampling.families.size())
    throw Error("sample_worlds: each family needs its scores", Error::Kind::internal);
  Size cells = 0;
  for (const Tensor& family : scores) cells += family.size();
  Word* const worlds = tape.temporary<Word>(cells * sampling.words);
  Word* next = worlds;
  for (std::uint32_t f = 0; f < scores.size(); ++f) {
    const auto [classes, slots] = sampling.families[f];
    expect_shape(scores[f], classes, Size{slots} * batch.example_count, "sample_worlds: the scores");
    tape.run(DrawWorlds{.batch = batch,
                        .classes = classes,
                        .slots = slots,
                        .words = sampling.words,
                        .key = subkey(key, f),
                        .scores = scores[f].data,
                        .worlds = next,
                        .wanted = wanted});
    next += scores[f].size() * sampling.words;
  }
  return run_worlds(tape, batch, sampling, worlds, wanted);
}

RunWorlds run_worlds(Tape& tape, const Batch& batch, const Sampling& sampling, const Word* worlds,
                     const int* wanted) {
  const int most_rows = std::min(batch.most.rows, sampling.most_rows);
  const Size words = Size{batch.example_count} * sampling.words;
  const RunWorlds run{.batch = batch,
                      .words = sampling.words,
                      .most_rows = most_rows,
                      .input_row = sampling.input_row,
                      .worlds = worlds,
                      .groups = sampling.groups,
                      .members = sampling.members,
                      .labels = sampling.labels,
                      .truth = tape.temporary<Word>(words * most_rows),
                      .fits = tape.temporary<Word>(words),
                      .wanted = wanted};
  tape.run(run);
  return run;
}

Tensor world_shares(Tape& tape, const RunWorlds& run) {
  const Tensor out = tape.constant(1, run.batch.cells);
  tape.run(WorldShares{run, out.data});
  return out;
}

void add_world_loss(Tape& tape, const RunWorlds& run, const Sampling& sampling,
                    std::span<const Tensor> scores, const LossSink& sink) {
  const Word* worlds = run.worlds;
  for (std::size_t f = 0; f < scores.size(); ++f) {
    tape.record(WorldLoss{.rows = sampling.families[f].classes * sampling.families[f].slots,
                          .examples = run.batch.example_count,
                          .words = run.words,
                          .worlds = worlds,
                          .fits = run.fits,
                          .scores = scores[f].data,
                          .scale = sink.scale,
                          .loss = f == 0 ? sink.values : nullptr,
                          .grad = scores[f].grad});
    worlds += scores[f].size() * run.words;
  }
}

void add_rescue(Tape& tape, const RunWorlds& first, const Sampling& sampling, std::span<const Tensor> scores,
                std::uint32_t key, float scale) {
  const int examples = first.batch.example_count;
  int* const unfitted = tape.temporary<int>(examples);
  std::vector<Tensor> flatter, log_ratios;
  for (std::size_t f = 0; f < scores.size(); ++f)
    tape.run(
        Flatten{.first = first,
                .classes = sampling.families[f].classes,
                .slots = sampling.families[f].slots,
                .key = key,
                .scores = scores[f].data,
                .flatter = flatter.emplace_back(tape.constant(scores[f].rows, scores[f].columns)).data,
                .log_ratios = log_ratios.emplace_back(tape.constant(scores[f].rows, scores[f].columns)).data,
                .unfitted = unfitted});
  const RunWorlds run = sample_worlds(tape, first.batch, sampling, flatter, ~key, unfitted);
  const Tensor weights = tape.zeroed(tape.constant(run.words * kWorldsInWord, examples));
  const Word* worlds = run.worlds;
  for (std::size_t f = 0; f < scores.size(); ++f) {
    const int rows = sampling.families[f].classes * sampling.families[f].slots;
    tape.run(WorldWeights{run, rows, worlds, log_ratios[f].data, weights.data});
    tape.record(RescueGrad{run, rows, worlds, weights.data, scores[f].data, scale, scores[f].grad});
    worlds += scores[f].size() * run.words;
  }
  tape.run(Softmax{weights.rows, examples, weights.data, weights.data});
}

}  // namespace ndprop
