#include "engine/perception/expectation.hpp"

#include "engine/random.hpp"
#include "engine/reasoner/chance_degrees.hpp"

namespace ndprop {

Expectation::Expectation(Device& device, const Task& task, const Reasoner& reasoner)
    : task_(task),
      reasoner_(reasoner),
      passes_(device, task, reasoner, first_integers(reasoner.layout().plan_of.size())),
      losses_(reasoner.layout().plan_of.size()) {}

std::vector<double> Expectation::step(const std::vector<double>& learnt) {
  constexpr double kLeastShare = 1e-12;  // so that no example becomes impossible by rounding
  InputDegrees degrees;
  std::vector<std::vector<double>> of_one, counts;  // by family, [slot][class]
  for (const std::vector<Chance>& family : task_.chances) {
    std::vector<double>& own = of_one.emplace_back();
    for (const Chance& chance : family)
      std::ranges::copy(degrees_of(chance, learnt), std::back_inserter(own));
    counts.emplace_back(own.size());
    std::vector<float>& all = degrees.emplace_back();
    for (std::size_t example = 0; example < losses_.size(); ++example)
      all.insert(all.end(), own.begin(), own.end());
  }
  passes_.run(degrees, [&](const Pass& pass, std::span<const std::size_t> positions) {
    const Tensor sums = pass.tape.zeroed(pass.tape.constant(1, pass.batch.example_count));
    reasoner_.add_loss(pass, {.scale = -1, .values = sums.data});
    pass.tape.backward();
    const std::vector<float> values = pass.tape.read(sums);
    for (std::size_t i = 0; i < positions.size(); ++i) losses_[positions[i]] = values[i];
    for (std::size_t f = 0; f < counts.size(); ++f) {
      const Tensor& input = pass.inputs[f];
      const std::vector<float> grads = download(pass.tape.device(), input.grad, input.size());
      const std::size_t classes = input.rows, slots = task_.chances[f].size();
      for (std::size_t row = 0; row < classes * slots; ++row) {
        const std::span<const float> own = std::span(grads).subspan(row * positions.size(), positions.size());
        const std::size_t outcome = row % slots * classes + row / slots;
        counts[f][outcome] += of_one[f][outcome] * std::accumulate(own.begin(), own.end(), 0.0);
      }
    }
  });

  std::vector<double> taken(learnt.size()), of_rule(learnt.size());
  for (std::size_t f = 0; f < counts.size(); ++f) {
    auto count = counts[f].begin();
    for (const Chance& chance : task_.chances[f]) {
      int rule = -1;
      for (const Chance::Outcome& outcome : chance.outcomes) {
        const double own = *count++;
        if (outcome.learnt >= 0) rule = task_.learnt[outcome.learnt].rule;
        if (outcome.learnt >= 0) taken[outcome.learnt] += own;
        if (outcome.learnt != Chance::kFixed && rule >= 0) of_rule[rule] += own;
      }
    }
  }
  std::vector<double> next = learnt;
  unseen_.clear();
  for (std::size_t i = 0; i < next.size(); ++i) {
    const LearntProbability& own = task_.learnt[i];
    if (of_rule[own.rule] > 0)
      next[i] = own.room * std::clamp(taken[i] / of_rule[own.rule], kLeastShare, 1 - kLeastShare);
    else
      unseen_.push_back(i);
  }
  return next;
}

}  // namespace ndprop
