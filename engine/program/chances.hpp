#pragma once
// What a program says with `::`, once it is ground.
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace ndprop {

// A probability that is written t(_) or t(0.4). All instances of its rule share it.
struct LearntProbability {
  std::string head, place;    // as written; and FILE:LINE:COLUMN
  int file = 0, ordinal = 0;  // which of the program's files has it, and after how many others
  int rule = 0;               // equal for the heads of one rule, and counted from 0
  double room = 1;            // what the rule's fixed probabilities leave
  double value = 0;
  bool has_value = false;  // else `value` is only somewhere to start

  bool operator==(const LearntProbability&) const = default;
};

// For learning to begin from. It could never leave 0, or all of a rule's room.
inline std::vector<double> starting_values(const std::vector<LearntProbability>& learnt) {
  constexpr double kDoubt = 1e-3;
  std::map<int, double> heads;  // by rule
  for (const LearntProbability& own : learnt) ++heads[own.rule];
  std::vector<double> values;
  values.reserve(learnt.size());
  for (const LearntProbability& own : learnt)
    values.push_back(own.value + kDoubt * (own.room / (heads[own.rule] + 1) - own.value));
  return values;
}

// One ground instance of a probabilistic rule. Exactly one of its atoms is true; they have no rules.
struct Chance {
  static constexpr int kFixed = -1, kRest = -2;
  struct Outcome {
    std::uint32_t atom;
    double probability;
    int learnt;        // an index, or kFixed; kRest is for no head, which takes what the others leave
    std::string head;  // ground, for people
    bool operator==(const Outcome&) const = default;
  };
  std::string key;  // the same in every grounding of the program
  std::vector<Outcome> outcomes;

  std::string name_of(std::size_t outcome) const {
    return "the chance of " + outcomes[outcome].head + " (" + key + ')';
  }
  bool operator==(const Chance&) const = default;
};

struct Chances {
  std::vector<Chance> instances{};
  std::vector<LearntProbability> learnt{};
  // True in the models that go against the evidence; and by shown text, against that of one query.
  std::optional<std::uint32_t> refuted{};
  std::map<std::string, std::uint32_t> refuted_for{};

  bool empty() const { return instances.empty() && !refuted; }
  bool operator==(const Chances&) const = default;
};

}  // namespace ndprop
