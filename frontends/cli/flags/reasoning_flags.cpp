#include "frontends/cli/flags/reasoning_flags.hpp"

namespace ndprop {

void ReasoningFlags::declare(Options& options, const std::vector<std::string>& kinds) {
  options.choice("--reasoning", kind, kinds, "Use this kind of reasoning, and fall back to no other");
  declare_budget(options);
  options.integer("--samples", samples, 1, 1 << 30, "Worlds drawn in sampled reasoning");
  options.flag("--optimal", optimal, "Count only the cheapest models, as NeurASP's opt=True does");
}

void ReasoningFlags::declare_budget(Options& options) {
  options.integer("--max-nodes", max_nodes, 1, Budget::kMostNodes,
                  "Budget of exact reasoning, at about 100 bytes a node");
}

void ReasoningFlags::apply(ReasonerSettings& settings) const {
  constexpr int kMostSamplesForAnExample = 1 << 20;
  if (samples > kMostSamplesForAnExample)
    fail("--samples is for each example here, and at most ", kMostSamplesForAnExample);
  if (!kind.empty()) settings.kind = reasoning_named(kind);
  if (samples > 0) settings.samples = samples;
  settings.optimal = settings.optimal || optimal;
}

void warn_of_unused_reasoning(const GivenFlags& given, Reasoning chosen, bool tried_exact) {
  const std::string because = concat("the reasoning is ", reasoning_name(chosen));
  given.unused_if(chosen != Reasoning::sampled, {"--samples"}, because);
  given.unused_if(!tried_exact, {"--max-nodes"}, because);
}

CompileDisplay::CompileDisplay(const ReasoningFlags& flags, bool shown)
    : budget_{.nodes = flags.max_nodes,
              .stop = InterruptScope::stop(),
              .on_progress =
                  [this](std::int64_t nodes) {
                    nodes_ = nodes;
                    show();
                  }},
      shown_(shown) {}

void CompileDisplay::show() {
  if (shown_)
    bar_.status([&] {
      return concat("compiling: ", nodes_, " nodes",
                    share_ > 0 ? ", " + fixed(100 * share_, 0) + "% of the examples" : "");
    });
}

ChosenReasoner CompileDisplay::choose(Device& device, const Task& task, const Observations& observations,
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
  if (settings.kind == Reasoning::exact)
    return concat("exact reasoning (", chosen.size.circuits,
                  chosen.size.circuits == 1 ? " circuit, " : " circuits, ", chosen.size.edges, " edges)");
  if (settings.kind == Reasoning::sampled)
    return concat("sampled reasoning (estimates from ", settings.samples, " worlds an example)");
  return concat("fuzzy reasoning (", logic_name(settings.fuzzy.ndprop.logic), " logic)");
}

}  // namespace ndprop
