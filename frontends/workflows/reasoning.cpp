#include "frontends/workflows/reasoning.hpp"

#include "engine/task/any_world.hpp"

namespace ndprop {

void ReasoningOptions::apply(ReasonerSettings& settings, const std::string& logic) const {
  if (samples > ReasonerSettings::kMostSamples)
    fail("--samples is for each example here, and at most ", ReasonerSettings::kMostSamples);
  if (!kind.empty())
    settings.kind = reasoning_named(kind);
  else if (!logic.empty())
    settings.kind = Reasoning::fuzzy;
  if (!kind.empty() || !logic.empty()) settings.is_mixed = false;
  if (!logic.empty() && settings.kind != Reasoning::fuzzy)
    fail("--logic is for fuzzy reasoning, but the reasoning is ", kind);
  if (samples > 0) settings.samples = samples;
  settings.optimal = settings.optimal || optimal;
}

std::optional<std::string> warn_of_idle(const Caller& caller, const ReasonerSettings& chosen,
                                        bool tried_exact, const Program& rules) {
  const std::string because = concat("the reasoning is ", reasoning_name(chosen.kind));
  caller.unused_if(chosen.kind != Reasoning::sampled, {"--samples"}, because);
  caller.unused_if(!tried_exact, {"--max-nodes"}, because);
  caller.unused_if(chosen.kind != Reasoning::fuzzy, {"--lanes", "--iterations", "--hidden", "--sweeps"},
                   because + "; set --reasoning to fuzzy");
  caller.unused_if(chosen.fuzzy.ndprop.iterations == 0, {"--lanes", "--hidden"},
                   "nothing is decided; set --iterations to 1");
  caller.unused_if(rules.minimize.empty(), {"--optimal"}, "there are no weak constraints");
  if (rules.minimize.empty() || chosen.optimal) return std::nullopt;
  std::string warning = "weak constraints and #minimize play no part without --optimal";
  caller.log.warn(warning);
  return warning;
}

std::optional<std::string> overlap_warning(const Task& task, const std::vector<Slice>& slices,
                                           const Stop& stop) {
  constexpr std::size_t kSlicesTried = 3;
  if (std::ranges::none_of(task.groups, [](const Group& group) { return group.atoms.size() > 1; }))
    return std::nullopt;
  for (const Slice& slice : std::span(slices).first(std::min(kSlicesTried, slices.size())))
    if (const auto pair = values_that_overlap(task, slice, stop))
      return concat("the labels are not exclusive: ", task.names[pair->first], " and ",
                    task.names[pair->second],
                    " can hold together. So their probabilities add up to more than 1, and the likelihood "
                    "rewards readings that make many true");
  return std::nullopt;
}

Compiling::Compiling(const ReasoningOptions& options, const Caller& caller)
    : progress_(caller.begin("compiling", "examples")),
      budget_{.nodes = options.max_nodes, .stop = caller.stop()} {
  budget_.on_progress = [this](std::int64_t nodes) {
    nodes_ = nodes;
    show();
  };
}

void Compiling::show() {
  progress_->status([&] {
    return concat("compiling: ", nodes_, " nodes",
                  share_ > 0 ? ", " + fixed(100 * share_, 0) + "% of the examples" : "");
  });
}

ChosenReasoner Compiling::choose(Device& device, const Task& task, const Observations& observations,
                                 const std::vector<Slice>& slices, Purpose purpose,
                                 const ReasonerRequest& request) {
  const auto on_progress = [this](double share) {
    share_ = share;
    show();
  };
  return choose_reasoner(device, {task, observations, slices, purpose, budget_, on_progress}, request);
}

std::string describe_reasoning(const ChosenReasoner& chosen) {
  const ReasonerSettings& settings = chosen.settings;
  const std::string circuits =
      concat(chosen.size.circuits, chosen.size.circuits == 1 ? " circuit, " : " circuits, ",
             chosen.size.edges, " edges");
  std::string text;
  for (const auto& [kind, examples] : chosen.counts) {
    const std::string detail =
        kind == Reasoning::exact       ? circuits
        : kind == Reasoning::piecewise ? "an approximation" + (settings.is_mixed ? "" : "; " + circuits)
        : kind == Reasoning::sampled   ? concat("estimates from ", settings.samples, " worlds an example")
                                       : concat(logic_name(settings.fuzzy.ndprop.logic), " logic");
    text += concat(text.empty() ? "" : " and ", reasoning_name(kind), " reasoning (", detail, ')',
                   settings.is_mixed ? concat(" for ", examples) : "");
  }
  return text;
}

}  // namespace ndprop
