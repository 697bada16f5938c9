#include "engine/perception/learnt_weights.hpp"

#include <cmath>

namespace ndprop {
namespace {

constexpr float kInput = 4, kLargestLogit = 1e30F;
constexpr double kLeastShare = 1e-13;  // of a head that a rule lacks

int rules_in(const std::vector<LearntProbability>& learnt) { return learnt.back().rule + 1; }

std::vector<int> rows_of(const std::vector<LearntProbability>& learnt) {
  std::vector<int> rows, heads(rules_in(learnt));
  rows.reserve(learnt.size());
  for (const LearntProbability& own : learnt) rows.push_back(heads[own.rule]++ * rules_in(learnt) + own.rule);
  return rows;
}

int heads_in(const std::vector<LearntProbability>& learnt) {
  return std::ranges::max(rows_of(learnt)) / rules_in(learnt) + 2;
}

LinearMap map_for(Device& device, const std::vector<LearntProbability>& learnt) {
  std::vector<LinearMap::Entry> entries;
  for (const int row : rows_of(learnt))
    entries.push_back(
        {static_cast<int>(entries.size()), row, static_cast<float>(learnt[entries.size()].room)});
  return {device, std::move(entries), std::vector<float>(learnt.size())};
}

}  // namespace

void LearntWeights::declare(std::vector<ParameterSpec>& specs, const std::vector<LearntProbability>& learnt) {
  const Size rows = Size{heads_in(learnt)} * rules_in(learnt);
  specs.push_back({concat(kName, ".weight"), {rows, 1}, 1, 0.0F});
  specs.push_back({concat(kName, ".bias"), {rows}, 1, 0.0F});
}

LearntWeights::LearntWeights(Device& device, const std::vector<LearntProbability>& learnt)
    : learnt_(learnt),
      rows_(rows_of(learnt)),
      rules_(rules_in(learnt)),
      heads_(heads_in(learnt)),
      shares_(map_for(device, learnt)) {
  first_logits_ = {device, logits_of(starting_values(learnt))};
}

std::vector<float> LearntWeights::logits_of(const std::vector<double>& values) const {
  std::vector<double> shares(static_cast<std::size_t>(heads_) * rules_);
  const std::span<double> of_none = std::span(shares).last(rules_);
  std::ranges::fill(of_none, 1);
  for (std::size_t i = 0; i < values.size(); ++i)
    of_none[learnt_[i].rule] -= shares[rows_[i]] = learnt_[i].room > 0 ? values[i] / learnt_[i].room : 0;
  std::vector<float> logits;
  logits.reserve(shares.size());
  for (const double share : shares)
    logits.push_back(static_cast<float>(std::log(std::max(share, kLeastShare))));
  return logits;
}

Tensor LearntWeights::operator()(Tape& tape, const Layer& layer, int examples) const {
  const Tensor input = tape.constant(1, examples);
  tape.run(Mix{examples, nullptr, nullptr, 0, 0, kInput, input.data});
  const Tensor logits = linear(tape, input, layer, /*relu=*/false);
  tape.run(
      BiasClamp{logits.rows, examples, first_logits_.data(), -kLargestLogit, kLargestLogit, logits.data});
  const Tensor shares = softmax(tape, {logits.data, logits.grad, heads_, rules_ * examples});
  return shares_(tape, {shares.data, shares.grad, logits.rows, examples});
}

std::vector<double> LearntWeights::read(const Parameters& parameters) const {
  const Layer layer = Layer::named(parameters, kName);
  std::vector<float> logits = first_logits_.read();
  const std::vector<float> weights = download(parameters.device(), layer.weight.data, logits.size()),
                           biases = download(parameters.device(), layer.bias.data, logits.size());
  for (std::size_t row = 0; row < logits.size(); ++row) logits[row] += kInput * weights[row] + biases[row];
  std::vector<double> values;
  for (std::size_t i = 0; i < learnt_.size(); ++i) {
    double sum = 0;
    for (int head = 0; head < heads_; ++head)
      sum += std::exp(double{logits[head * rules_ + learnt_[i].rule]} - logits[rows_[i]]);
    values.push_back(learnt_[i].room / sum);
  }
  return values;
}

void LearntWeights::write(const std::vector<double>& values, Parameters& parameters) const {
  const Layer layer = Layer::named(parameters, kName);
  std::vector<float> biases = logits_of(values);
  std::ranges::transform(biases, first_logits_.read(), biases.begin(), std::minus{});
  parameters.device().zero(layer.weight.data, biases.size() * sizeof(float));
  parameters.device().upload(layer.bias.data, biases.data(), biases.size() * sizeof(float));
}

}  // namespace ndprop
