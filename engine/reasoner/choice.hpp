#pragma once
// Makes the best reasoner that a task allows. Each example's program is compiled if it fits the budget. The
// others are sampled, or else cut into pieces. If that fails too, for more than a few, the whole task is
// fuzzy.
#include "engine/reasoner/fuzzy_reasoner.hpp"
#include "engine/reasoner/world_reasoner.hpp"

namespace ndprop {

const char* reasoning_name(Reasoning reasoning);
Reasoning reasoning_named(const std::string& name);

struct ReasonerSettings {
  static constexpr int kMostSamples = 1 << 24;  // worlds are counted in floats
  Reasoning kind = Reasoning::fuzzy;            // the weakest that an example has
  FuzzySettings fuzzy{};
  int samples = 1024;    // worlds for each example
  bool optimal = false;  // only the cheapest models count

  bool is_mixed = false;  // only some examples are exact, so each must be tried again

  Costs costs() const { return optimal ? Costs::kept : Costs::dropped; }
};

struct ReasonerRequest {
  ReasonerSettings settings{};  // their kind is tried first
  bool may_fall_back = true;
  bool is_for_scores = false;  // its loss will judge readings, and need not be able to teach
  // If it comes to fuzzy reasoning: its settings, given the programs. Empty: those above.
  std::function<FuzzySettings(const std::vector<Specialized>&)> fuzzy_for{};

  bool tries_exact() const { return settings.kind == Reasoning::exact || settings.is_mixed; }
};

struct ChosenReasoner {
  std::unique_ptr<Reasoner> reasoner;
  ReasonerSettings settings;
  std::map<Reasoning, int> counts{};  // of the examples
  std::vector<int> left_out{};        // examples that only fuzzy reasoning could take
  CircuitSize size{};
  std::string over_budget{};  // what broke the budget, if anything did
  std::string why{};          // the better kinds were passed over; empty if none was
};

struct CannotReason : Error {
  using Error::Error;
};

// Throws Stopped, and CannotReason if the request cannot be met.
ChosenReasoner choose_reasoner(Device& device, const WorldPrograms& programs, const ReasonerRequest& request);

}  // namespace ndprop
