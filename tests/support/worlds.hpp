#pragma once
// Random programs with uncertain facts, and their probabilities straight from the definition.
#include "engine/search/most_probable.hpp"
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

}  // namespace ndprop::test
