#pragma once
// Makes the best reasoner that a task allows: exact if it fits the budget, else sampled, else fuzzy.
#include "engine/reasoner/exact_reasoner.hpp"
#include "engine/reasoner/fuzzy_reasoner.hpp"

namespace ndprop {

enum class Reasoning { exact, sampled, fuzzy };

const char* reasoning_name(Reasoning reasoning);
Reasoning reasoning_named(const std::string& name);

struct ReasonerSettings {
  static constexpr int kMostSamples = 1 << 24;  // worlds are counted in floats
  Reasoning kind = Reasoning::fuzzy;
  FuzzySettings fuzzy{};
  int samples = 1024;    // worlds for each example
  bool optimal = false;  // only the cheapest models count

  Costs costs() const { return optimal ? Costs::kept : Costs::dropped; }
};

struct ReasonerRequest {
  ReasonerSettings settings{};  // their kind is tried first
  bool may_fall_back = true;
  bool is_for_scores = false;  // its loss will judge readings, and need not be able to teach
  // If it comes to fuzzy reasoning: its settings, given the programs. Empty: those above.
  std::function<FuzzySettings(const std::vector<Specialized>&)> fuzzy_for{};
};

struct ChosenReasoner {
  std::unique_ptr<Reasoner> reasoner;
  ReasonerSettings settings;
  CircuitSize size{};         // if it is exact
  std::string over_budget{};  // what broke the budget, if anything did
  std::string why{};          // the better kinds were passed over; empty if none was
};

// Throws Stopped, and an Error if the request cannot be met.
ChosenReasoner choose_reasoner(Device& device, const WorldPrograms& programs, const ReasonerRequest& request);

}  // namespace ndprop
