#include <cmath>

#include "autodiff/reasoning.hpp"
#include "engine/check/cases.hpp"

namespace ndprop {

Tensor Workbench::input(int rows, int columns, double low, double high) {
  std::vector<float> values(Size{rows} * columns);
  for (float& value : values) value = static_cast<float>(random.real(low, high));
  if (nudge_.input == inputs.size() && nudge_.index < values.size()) values[nudge_.index] += nudge_.amount;
  inputs.push_back({upload(values), upload(std::vector<float>(values.size())), rows, columns});
  first_values.push_back(std::move(values));
  return inputs.back();
}

CaseResult run_case(const std::function<Tensor(Workbench&)>& run, Device& device,
                    const Workbench::Nudge& nudge) {
  Workbench bench(device, nudge);
  const Tensor out = run(bench);
  std::vector<float> weights(out.size(), 1.0F);
  Random random(2);
  if (out.grad) {
    for (float& weight : weights) weight = static_cast<float>(random.real(-1, 1));
    seed_gradient(bench.tape, out, bench.upload(weights));
  }
  bench.tape.backward();
  CaseResult result{download(device, out.data, out.size()), bench.first_values, {}, 0};
  for (std::size_t i = 0; i < weights.size(); ++i)
    result.objective += static_cast<double>(weights[i]) * result.output[i];
  for (const Tensor& input : bench.inputs)
    result.gradients.push_back(download(device, input.grad, input.grad ? input.size() : 0));
  return result;
}

std::string first_difference(std::span<const float> actual, std::span<const float> expected,
                             double tolerance) {
  if (actual.size() != expected.size()) return concat(actual.size(), " values instead of ", expected.size());
  for (std::size_t i = 0; i < actual.size(); ++i)
    if (!(std::abs(actual[i] - expected[i]) <= tolerance * (1 + std::abs(expected[i]))))
      return concat("value ", i, " is ", actual[i], " instead of ", expected[i]);
  return "";
}

std::string check_case(const Case& item, Device& device, Device& reference) {
  constexpr double kTolerance = 1e-4;
  const CaseResult actual = run_case(item.run, device), expected = run_case(item.run, reference);
  if (const std::string problem = first_difference(actual.output, expected.output, kTolerance);
      !problem.empty())
    return "output " + problem;
  for (std::size_t i = 0; i < actual.gradients.size(); ++i)
    if (const std::string problem = first_difference(actual.gradients[i], expected.gradients[i], kTolerance);
        !problem.empty())
      return concat("gradient ", i, ' ', problem);
  if (!item.equal_to) return "";
  const std::string problem =
      first_difference(actual.output, run_case(item.equal_to, device).output, kTolerance);
  return problem.empty() ? "" : "against its twin, " + problem;
}

}  // namespace ndprop
