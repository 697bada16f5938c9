#include "engine/reasoner/choice.hpp"

#include <algorithm>
#include <array>

#include "engine/reasoner/host_losses.hpp"
#include "engine/reasoner/sampled_reasoner.hpp"

namespace ndprop {
namespace {

constexpr std::array<const char*, 3> kReasoningNames{"exact", "sampled", "fuzzy"};

// An example teaches only if some of its worlds fit and some do not. Untrained networks are about uniform.
bool sampling_can_start(Device& device, const WorldPrograms& programs, const SampledReasoner& reasoner) {
  constexpr std::size_t kExamplesTried = 256;
  constexpr double kLeastShare = 0.02;
  const std::vector<int> examples = spread_over(programs.observations.size(), kExamplesTried);
  InputDegrees uniform;
  for (const Family& family : programs.task.families)
    uniform.emplace_back(examples.size() * family.slots.size() * family.classes.size(),
                         1.0F / static_cast<float>(family.classes.size()));
  const std::vector<float> losses = HostLosses(device, programs.task, reasoner, examples)(uniform);
  const auto teaching = std::ranges::count_if(
      losses, [&](float loss) { return loss > 0 && !found_no_world(loss, reasoner.samples()); });
  return static_cast<double>(teaching) >= kLeastShare * static_cast<double>(losses.size());
}

}  // namespace

const char* reasoning_name(Reasoning reasoning) {
  return kReasoningNames.at(static_cast<std::size_t>(reasoning));
}

Reasoning reasoning_named(const std::string& name) {
  for (std::size_t i = 0; i < kReasoningNames.size(); ++i)
    if (name == kReasoningNames[i]) return static_cast<Reasoning>(i);
  fail("unknown reasoning '", name, "': use exact, sampled or fuzzy");
}

ChosenReasoner choose_reasoner(Device& device, const WorldPrograms& programs,
                               const ReasonerRequest& request) {
  ChosenReasoner chosen{.reasoner = nullptr, .settings = request.settings};
  ReasonerSettings& settings = chosen.settings;
  const auto pass_over = [&](const std::string& why, Reasoning next) {
    if (!request.may_fall_back) fail(why);
    chosen.why += (chosen.why.empty() ? "" : "; ") + why;
    settings.kind = next;
  };
  // These two make no decisions, so a model of theirs has no policy.
  if (settings.kind != Reasoning::fuzzy) settings.fuzzy = FuzzySettings::without_decisions();

  if (settings.kind == Reasoning::exact) try {
      auto exact = std::make_unique<ExactReasoner>(device, programs);
      chosen.size = exact->size();
      chosen.reasoner = std::move(exact);
      return chosen;
    } catch (const OverBudget& over) {
      chosen.over_budget = over.cause;
      pass_over(over_budget_text(over, programs.budget), Reasoning::sampled);
    }

  if (settings.kind == Reasoning::sampled) try {
      auto sampled = std::make_unique<SampledReasoner>(device, programs, settings.samples);
      settings.samples = sampled->samples();
      if (request.may_fall_back && programs.purpose == Purpose::training && !request.is_for_scores &&
          !settings.optimal && !sampling_can_start(device, programs, *sampled))
        throw NotSampleable{concat("hardly any example is met by some of ", settings.samples,
                                   " random worlds (--samples) and not by others")};
      chosen.reasoner = std::move(sampled);
      return chosen;
    } catch (const NotSampleable& obstacle) {
      pass_over("the program cannot be sampled, as " + obstacle.cause, Reasoning::fuzzy);
    }

  if (settings.optimal)
    fail("--optimal needs exact or sampled reasoning", chosen.why.empty() ? "" : ", but ", chosen.why);
  const std::vector<Specialized> specialized = specialize(programs.task, programs.slices);
  if (request.fuzzy_for) settings.fuzzy = request.fuzzy_for(specialized);
  chosen.reasoner = std::make_unique<FuzzyReasoner>(device, programs.task, programs.observations, specialized,
                                                    settings.fuzzy);
  return chosen;
}

}  // namespace ndprop
