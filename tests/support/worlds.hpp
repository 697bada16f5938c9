#pragma once
// Random programs with uncertain facts, and their probabilities straight from the definition.
#include "engine/program/normalize.hpp"
#include "engine/search/most_probable.hpp"
#include "engine/task/slice.hpp"
#include "tests/support/oracles.hpp"

namespace ndprop::test {

struct RandomQuery {
  // Every construct that the solver takes. With `one_model`, no world has two stable models.
  RandomQuery(Random& random, bool one_model = false);

  // The probabilities of the worlds with some model in which all `literals` hold, and of those that have
  // a model, and no model in which they do not. With `optimal`, only the cheapest models count among
  // those in which `observed` holds. `degrees` is [fact][outcome]; a lone atom is true, then false.
  struct Bounds {
    double lower = 0, upper = 0;
  };
  Bounds weigh(const std::vector<std::vector<double>>& degrees, const std::vector<Literal>& literals,
               bool optimal = false, const std::vector<Literal>& observed = {}) const;
  std::vector<std::vector<double>> degrees() const;

  Program program;  // each atom is shown by its number
  std::vector<Uncertain> facts;
  Atom first_input = 0;
  std::map<std::vector<int>, std::vector<Model>> models;  // by world
};

// Each fact is a family of one slot, and each of the first two atoms a group. There is an example for
// each way to label them.
struct LabelledQuery {
  LabelledQuery(const RandomQuery& item, bool optimal) {
    Program program = item.program;
    for (const Uncertain& fact : item.facts) {
      Slot slot = fact.atoms;
      for (const Atom atom : slot) program.externals.erase(atom);
      if (slot.size() == 1) slot.push_back(program.add_atom());
      task.families.push_back({"", std::vector<std::string>(slot.size()), {slot}});
    }
    task.groups = {{"0", {0}, {""}}, {"1", {1}, {""}}};
    task.rules = normalize(program);
    task.rules.minimize = program.minimize;
    task.names.resize(task.rules.atoms);
    slices = slice_task(task, observations.settings, optimal ? Costs::kept : Costs::dropped);
    for (const int first : {0, kNoneTrue, kUnobserved}) {
      for (const int second : {0, kNoneTrue, kUnobserved}) {
        if (!slices[0].allows(task.groups[0], first) || !slices[0].allows(task.groups[1], second)) continue;
        observations.setting.push_back(0);
        observations.labels.insert(observations.labels.end(), {first, second});
      }
    }
  }

  std::vector<Literal> literals_of(int example) const {
    std::vector<Literal> literals;
    for (const Atom atom : {0, 1})
      if (const int label = observations.labels_of(example)[atom]; label != kUnobserved)
        literals.push_back(label == 0 ? positive(atom) : negative(atom));
    return literals;
  }

  Task task;
  Observations observations{.settings = {{}}, .setting = {}, .labels = {}};
  std::vector<Slice> slices;
};

inline int programs_to_try() {
  const char* given = std::getenv("NDPROP_FUZZ_PROGRAMS");
  return given ? std::stoi(given) : 600;
}

}  // namespace ndprop::test
