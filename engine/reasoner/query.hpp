#pragma once
// The probability of each shown atom, given uncertain facts, and given that there is a stable model.
#include <optional>

#include "engine/reasoner/choice.hpp"
#include "engine/search/most_probable.hpp"

namespace ndprop {

struct QueryRequest {
  std::optional<Reasoning> reasoning{};  // exact or sampled; by default exact if it fits the budget
  Budget budget{};
  std::int64_t samples = 0;  // 0: a number that suits the program
  std::uint32_t seed = 0;
  bool optimal = false;                                       // only the cheapest models count
  std::function<void(const std::string& why)> on_fallback{};  // before it samples instead
};

struct QueryResult {
  struct Bounds {
    std::string atom;
    double lower;  // for the worlds in which all stable models have it
    double upper;  // and those in which some model does
  };
  Reasoning reasoning = Reasoning::exact;
  double log_consistent = 0;  // of the probability that there is a stable model
  bool has_model = true;  // in some world, even one of probability 0; or if sampled, in one that was drawn
  bool has_evidence = false;    // which those two take as a constraint
  std::vector<Bounds> atoms{};  // in term order; none if no world of any probability has a model

  // Of an estimate: see sampling_error.
  std::int64_t samples = 0;
  double error = 0, consistent_error = 0;
  std::int64_t samples_with_model = 0;
  bool is_unknown =
      false;  // so few worlds had a model that there are no atoms, and no estimate of consistency
};

// Where a world has several models, evidence conditions as in Cozman and Mauá (2020): an atom's lower bound
// is lower(atom, evidence) / (lower(atom, evidence) + upper(not atom, evidence)), and its upper one likewise.
// The facts' atoms must have no rules, and each group's degrees must add up to 1. Throws Stopped.
QueryResult query(Device& device, const Program& program, const std::vector<Uncertain>& facts,
                  const QueryRequest& request);

}  // namespace ndprop
