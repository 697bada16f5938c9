#include "engine/reasoner/choice.hpp"

#include <algorithm>
#include <array>

#include "engine/random.hpp"
#include "engine/reasoner/host_losses.hpp"

namespace ndprop {
namespace {

constexpr std::array<const char*, 4> kReasoningNames{"exact", "sampled", "fuzzy", "piecewise"};

// An example teaches only if some of its worlds fit and some do not. Untrained networks are about uniform.
bool sampling_can_start(Device& device, const WorldPrograms& programs, const WorldReasoner& reasoner,
                        const std::vector<int>& sampled) {
  constexpr std::size_t kExamplesTried = 256;
  constexpr double kLeastShare = 0.02;
  std::vector<int> examples;
  for (const int i : spread_over(sampled.size(), kExamplesTried)) examples.push_back(sampled[i]);
  InputDegrees uniform;
  for (const Family& family : programs.task.families)
    uniform.emplace_back(examples.size() * family.slots.size() * family.classes.size(),
                         1.0F / static_cast<float>(family.classes.size()));
  const std::vector<float> losses = HostLosses(device, programs.task, reasoner, examples)(uniform);
  const auto teaching = std::ranges::count_if(
      losses, [&](float loss) { return loss > 0 && !found_no_world(loss, reasoner.samples()); });
  return static_cast<double>(teaching) >= kLeastShare * static_cast<double>(losses.size());
}

class Chooser {
 public:
  Chooser(Device& device, const WorldPrograms& programs, const ReasonerRequest& request)
      : device_(device),
        programs_(programs),
        request_(request),
        may_fall_back_(request.may_fall_back || request.settings.is_mixed),
        chosen_{.reasoner = nullptr, .settings = request.settings},
        exact_(programs) {
    if (std::exchange(chosen_.settings.is_mixed, false)) kind() = Reasoning::exact;
    // The other kinds make no decisions, so a model of theirs has no policy.
    if (kind() != Reasoning::fuzzy) chosen_.settings.fuzzy = FuzzySettings::without_decisions();
  }

  ChosenReasoner choose() && {
    if (kind() != Reasoning::fuzzy) compile_what_fits();
    if (kind() == Reasoning::exact) take(std::move(exact_));
    if (kind() == Reasoning::sampled) try_sampling();
    if (kind() == Reasoning::piecewise) try_pieces();
    if (kind() == Reasoning::fuzzy) leave_out_or_be_fuzzy();
    for (std::size_t example = 0; example < programs_.observations.size(); ++example)
      if (!std::ranges::binary_search(chosen_.left_out, static_cast<int>(example)))
        ++chosen_.counts[chosen_.reasoner->kind_of(example)];
    return std::move(chosen_);
  }

 private:
  struct Hard {
    Slice program;
    std::vector<int> examples;
  };

  Reasoning& kind() { return chosen_.settings.kind; }
  bool some_are_exact() const { return hard_examples_.size() < programs_.observations.size(); }

  void pass_over(const std::string& why, Reasoning next) {
    if (!may_fall_back_) throw CannotReason(why);
    chosen_.why += (chosen_.why.empty() ? "" : "; ") + why;
    kind() = next;
  }

  void take(WorldPlans plans) {
    chosen_.settings.is_mixed = some_are_exact() && !hard_.empty();
    auto reasoner = std::make_unique<WorldReasoner>(device_, std::move(plans), chosen_.settings.samples);
    chosen_.size = reasoner->size();
    chosen_.reasoner = std::move(reasoner);
  }

  // Each failure takes seconds. So after the first the budget is smaller, and after a few, programs as large
  // as one that failed are not tried.
  void compile_what_fits() {
    constexpr std::int64_t kShareAfterFailure = 16, kFewFailures = 3;
    Budget smaller = programs_.budget;
    smaller.nodes = std::max<std::int64_t>(smaller.nodes / kShareAfterFailure,
                                           std::min<std::int64_t>(smaller.nodes, 1 << 16));
    Compiler first(programs_.task, programs_.budget), later(programs_.task, smaller);
    std::int64_t failures = 0;
    std::uint32_t hopeless_rules = kind() == Reasoning::exact ? UINT32_MAX : 0;
    programs_.for_each([&](const Slice& program, const std::vector<int>& examples) {
      if (program.rules.rule_count() < hopeless_rules) try {
          return exact_.add_exact(failures == 0 ? first : later, program, examples);
        } catch (const OverBudget& over) {
          if (failures == 0) {
            chosen_.over_budget = over.cause;
            pass_over(over_budget_text(over, programs_.budget), Reasoning::sampled);
          }
          if (++failures >= kFewFailures) hopeless_rules = program.rules.rule_count();
        }
      hard_.push_back({program, examples});
      hard_examples_.insert(hard_examples_.end(), examples.begin(), examples.end());
    });
    std::ranges::sort(hard_examples_);
  }

  void try_sampling() try {
    WorldPlans plans = exact_;
    for (const auto& [program, examples] : hard_) plans.add_sampled(program, examples);
    take(std::move(plans));
    const auto& sampled = static_cast<const WorldReasoner&>(*chosen_.reasoner);
    chosen_.settings.samples = sampled.samples();
    if (may_fall_back_ && programs_.purpose == Purpose::training && !request_.is_for_scores &&
        !chosen_.settings.optimal && !sampling_can_start(device_, programs_, sampled, hard_examples_))
      throw Unsuited{concat("hardly any example is met by some of ", sampled.samples(),
                            " random worlds (--samples) and not by others")};
  } catch (const Unsuited& obstacle) {
    // Answers from the search may take long, so they are not the way out for a whole task.
    const bool may_cut = programs_.purpose == Purpose::training || some_are_exact();
    pass_over("the program cannot be sampled, as " + obstacle.cause,
              may_cut ? Reasoning::piecewise : Reasoning::fuzzy);
  }

  void try_pieces() try {
    WorldPlans plans = exact_;
    for (const auto& [program, examples] : hard_) plans.add_piecewise(program, examples);
    take(std::move(plans));
  } catch (const Unsuited& obstacle) {
    pass_over("the program cannot be cut into pieces, as " + obstacle.cause, Reasoning::fuzzy);
  }

  void leave_out_or_be_fuzzy() {
    constexpr std::size_t kExamplesForOneLeftOut = 10;
    if (!hard_.empty() && !request_.is_for_scores &&
        kExamplesForOneLeftOut * hard_examples_.size() <= programs_.observations.size()) {
      exact_.leave_out(chosen_.left_out = hard_examples_);
      kind() = Reasoning::exact;
      return take(std::move(exact_));
    }
    ReasonerSettings& settings = chosen_.settings;
    settings.is_mixed = false;
    if (settings.optimal)
      fail("--optimal needs exact or sampled reasoning", chosen_.why.empty() ? "" : ", but ", chosen_.why);
    const std::vector<Specialized> specialized = specialize(programs_.task, programs_.slices);
    if (request_.fuzzy_for) settings.fuzzy = request_.fuzzy_for(specialized);
    chosen_.reasoner = std::make_unique<FuzzyReasoner>(device_, programs_.task, programs_.observations,
                                                       specialized, settings.fuzzy);
  }

  Device& device_;
  const WorldPrograms& programs_;
  const ReasonerRequest& request_;
  bool may_fall_back_;
  ChosenReasoner chosen_;
  WorldPlans exact_;        // of the programs that fit the budget
  std::vector<Hard> hard_;  // the others
  std::vector<int> hard_examples_;
};

}  // namespace

const char* reasoning_name(Reasoning reasoning) {
  return kReasoningNames.at(static_cast<std::size_t>(reasoning));
}

Reasoning reasoning_named(const std::string& name) {
  for (std::size_t i = 0; i < kReasoningNames.size(); ++i)
    if (name == kReasoningNames[i]) return static_cast<Reasoning>(i);
  fail("unknown reasoning '", name, "': use exact, sampled, piecewise or fuzzy");
}

ChosenReasoner choose_reasoner(Device& device, const WorldPrograms& programs,
                               const ReasonerRequest& request) {
  return Chooser(device, programs, request).choose();
}

}  // namespace ndprop
