#include <doctest/doctest.h>

#include <algorithm>

#include "engine/search/search.hpp"
#include "engine/solving/solve.hpp"
#include "frontends/language/read.hpp"
#include "tests/support/oracles.hpp"

namespace ndprop::test {
namespace {

using Texts = std::set<std::string_view>;

Texts shown_in(const Program& program, const Model& model) {
  const std::vector<std::string_view> shown = program.shown(model);
  return {shown.begin(), shown.end()};
}

// It shows two texts under random conditions, hides some atoms, and may project on a few.
Program random_shown_program(Random& random) {
  Program program = random_full_program(random, random.between(1, 9));
  program.clear_outputs();
  const auto any_literal = [&] { return static_cast<Literal>(random.below(2 * std::size_t{program.atoms})); };
  for (Atom atom = 0; atom < program.atoms; ++atom)
    if (random.chance(0.6)) program.show(std::to_string(atom), std::vector{positive(atom)});
  for (const char* text : {"s", "s", "t"}) program.show(text, std::vector{any_literal(), any_literal()});
  program.show("fact", {});
  if (random.chance(0.3)) program.projection = {atom_of(any_literal()), atom_of(any_literal())};
  return program;
}

// The models that the mode lets through, by brute force.
std::vector<Model> admitted(const Program& program, const Enumeration& mode) {
  const Models all = brute_force(program);
  std::vector<Model> models(all.begin(), all.end());
  std::erase_if(models, [&](const Model& model) {
    std::vector<Weight> costs = program.costs(model);
    costs.resize(std::min(costs.size(), mode.bound.size()));
    return costs > mode.bound;
  });
  if (mode.optimising == Optimising::within_bound || models.empty()) return models;
  const auto costs = [&](const Model& model) { return program.costs(model); };
  const std::vector<Weight> least = costs(std::ranges::min(models, {}, costs));
  std::erase_if(models, [&](const Model& model) { return costs(model) != least; });
  return models;
}

TEST_CASE("optimal models, bounds, projections and consequences equal brute force") {
  std::size_t compared = 0;
  for (int seed = 0; seed < 6000; ++seed) {
    CAPTURE(seed);
    Random random(seed, 2);
    Program program = random_shown_program(random);
    Enumeration mode{.optimising = random.chance(0.5) ? Optimising::all_optimal : Optimising::within_bound,
                     .consequences = static_cast<Consequences>(seed % 3),
                     .projection = random.chance(0.6) ? Projection::automatic : Projection::none};
    for (int i = random.below(3); i > 0; --i) mode.bound.push_back(random.between(-3, 6));
    if (mode.consequences != Consequences::none) program.projection.reset();

    // What tells two models apart.
    const auto key = [&](Model model) {
      model.resize(program.atoms);
      if (mode.projection == Projection::none) return std::pair(model, Texts());
      if (!program.projection) return std::pair(Model(), shown_in(program, model));
      return std::pair(Model{model[program.projection->at(0)], model[program.projection->at(1)]}, Texts());
    };
    std::multiset<std::pair<Model, Texts>> found, expected;
    std::optional<Texts> consequences, expected_consequences;
    const Enumerated result =
        solve_program(program, {.models = 0, .enumeration = mode}, [&](const Solution& answer) {
          if (answer.estimate)
            consequences.emplace(answer.estimate->shown.begin(), answer.estimate->shown.end());
          if (answer.is_optimal || answer.costs.empty() || mode.optimising == Optimising::within_bound)
            found.insert(key(answer.model));
          return true;
        });
    for (const Model& model : admitted(program, mode)) {
      if (!expected.contains(key(model))) expected.insert(key(model));
      const Texts shown = shown_in(program, model);
      if (!expected_consequences || mode.consequences == Consequences::brave)
        (expected_consequences ? *expected_consequences : expected_consequences.emplace())
            .insert(shown.begin(), shown.end());
      else
        std::erase_if(*expected_consequences, [&](std::string_view text) { return !shown.contains(text); });
    }
    REQUIRE(result.exhausted);
    REQUIRE((mode.consequences == Consequences::none ? found == expected
                                                     : consequences == expected_consequences));
    compared += expected.size();
  }
  CHECK(compared > 5000);
}

TEST_CASE("a projection holds through conflicts, restarts and forgetting") {
  const Program queens = parse_program(
      "1 {q(R,1..10)} 1 :- R=1..10. :- C=1..10, 2 {q(R,C)}. :- D=-9..9, 2 {q(R,R+D)}. :- D=2..20, 2 "
      "{q(R,D-R)}."
      "#show. #show q(R,C) : q(R,C), R < 4.");
  std::set<Texts> distinct;
  for (const Model& model : enumerate(queens)) distinct.insert(shown_in(queens, model));
  std::multiset<Texts> found;
  solve_program(queens, {.models = 0, .enumeration = {.projection = Projection::shown}},
                [&](const Solution& answer) {
                  found.insert(shown_in(queens, answer.model));
                  return true;
                });
  CHECK(found == std::multiset(distinct.begin(), distinct.end()));
}

TEST_CASE("sums that have lost thousands of terms are explained rightly") {
  // At most 1,500 of the atoms may be false. `off` makes 1,499 so at once.
  const std::string text =
      "{a(1..1600)}. {off}. {b(1..3)}. :- #count{X: not a(X), X=1..1600} > 1500. :- off, a(X), X <= 1499."
      ":- not off, not a(X), X=1..1600. :- b(X), a(1500+X). :- b(1), not b(2). :- not a(X), X=1504..1600.";
  // One model is without `off`. With it, none or one of a(1500..1503) is false, and then b(2) or b(3) may
  // hold.
  CHECK(enumerate(parse_program(text)).size() == 1 + 5 + 2);
  const Program costly = parse_program(
      "{a(1..1400)}. :- not a(X), X = 1..1200, on. {on}. :- not on, not a(X), X = 1..1390."
      ":- X = 1201..1399, not a(X), not a(X+1), X < 1210. #minimize{1,X: a(X)}.");
  CHECK(costly.costs(enumerate(costly).back()) == std::vector<Weight>{1205});
}

}  // namespace
}  // namespace ndprop::test
