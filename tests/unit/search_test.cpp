#include "engine/search/search.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "engine/io/files.hpp"
#include "engine/search/cheapest.hpp"
#include "engine/search/most_probable.hpp"
#include "frontends/language/aspif.hpp"
#include "frontends/language/read.hpp"
#include "tests/support/oracles.hpp"

namespace ndprop::test {
namespace {

bool search_is_right(const Program& program) try {
  const Models expected = brute_force(program);
  Program plain = program;
  plain.minimize.clear();
  const std::vector<Model> all = enumerate(plain), improving = enumerate(program);
  if (all.size() != expected.size() || Models(all.begin(), all.end()) != expected) return false;
  if (expected.empty() || program.minimize.empty()) return improving == all;
  const auto cost = [&](const Model& model) { return program.costs(model); };
  return !improving.empty() && cost(improving.back()) == cost(std::ranges::min(expected, {}, cost)) &&
         std::ranges::adjacent_find(improving, std::less_equal{}, cost) == improving.end();
} catch (const Error&) {
  return false;
}

// Drops rules for as long as the program still fails.
template <class Fails>
Program shrink(Program program, const Fails& fails) {
  for (std::uint32_t dropped = 0; dropped < program.rule_count();) {
    Program smaller;
    smaller.atoms = program.atoms;
    smaller.externals = program.externals;
    smaller.assumptions = program.assumptions;
    smaller.minimize = program.minimize;
    for (std::uint32_t r = 0; r < program.rule_count(); ++r)
      if (r != dropped) smaller.add(program.rule(r));
    dropped = fails(smaller) ? 0 : dropped + 1;
    if (dropped == 0) program = smaller;
  }
  return program;
}

TEST_CASE("model sets and optima equal brute force") {
  const char* wanted = std::getenv("NDPROP_FUZZ_PROGRAMS");
  const int count = wanted ? std::stoi(wanted) : 3000;
  for (int seed = 0; seed < count; ++seed) {
    Random random(seed);
    const Program program = random_full_program(random, random.between(1, 10));
    if (!search_is_right(parse_aspif(write_aspif(program), "fuzz")) || !search_is_right(program))
      FAIL("seed ", seed, " shrinks to\n",
           write_aspif(shrink(program, [](const Program& p) { return !search_is_right(p); })));
  }
  CHECK(count > 0);
}

// tests/clingo_oracle.py compares these with clingo.
TEST_CASE("write larger random programs" * doctest::skip()) {
  const char* folder = std::getenv("NDPROP_FUZZ_FOLDER");
  const char* wanted = std::getenv("NDPROP_FUZZ_PROGRAMS");
  REQUIRE((folder && wanted));
  for (int seed = 0; seed < std::stoi(wanted); ++seed) {
    Random random(seed, 1);
    write_file(concat(folder, '/', seed, ".aspif"),
               write_aspif(random_full_program(random, random.between(11, 28))), Sync::no);
  }
}

TEST_CASE("a failure shrinks to the rules that cause it") {
  Random random(1);
  const auto fails = [](const Program& p) {
    return p.rule_count() > 0 && p.rule(p.rule_count() - 1).body.size() > 1;
  };
  Program program = random_normal_program(random, 8);
  program.add_normal(0, std::vector{positive(1), positive(2)});
  CHECK(shrink(program, fails).rule_count() == 1);
}

TEST_CASE("the stability check accepts exactly the stable models") {
  Random random(2);
  for (int i = 0; i < 500; ++i) {
    const Program program = random_full_program(random, 6);
    StabilityCheck check(program);
    Models accepted;
    for (unsigned set = 0; set < 64; ++set) {
      Model model;
      for (unsigned atom = 0; atom < 6; ++atom) model.push_back(set >> atom & 1U);
      if (check(model)) accepted.insert(model);
    }
    CHECK(accepted == brute_force(program));
  }
}

TEST_CASE("known counts, which need restarts and forgetting in the midst of enumeration") {
  const auto count = [](const std::string& text) { return enumerate(parse_program(text)).size(); };
  CHECK(count("1 {q(R,1..10)} 1 :- R=1..10. :- C=1..10, 2 {q(R,C)}. :- D=-9..9, 2 {q(R,R+D)}. :- D=2..20, 2 "
              "{q(R,D-R)}.") == 724);
  CHECK(count("n(1..8). 1 {e(X,Y):n(Y),X!=Y} 1 :- n(X). :- n(Y), 2 {e(X,Y)}. r(Y) :- e(1,Y). r(Y) :- r(X), "
              "e(X,Y). :- n(X), not r(X).") == 5040);
  CHECK(count("1 {p(P,1..7)} 1 :- P=1..8. :- H=1..7, 2 {p(P,H)}.") == 0);
  CHECK(count("{a}. -a :- not a. b :- -a. -b :- -a.") == 1);
  CHECK(count("asp 1 0 0\n1 1 2 8 7 1 2 2 -2 2 8 3\n0\n") == 4);
}

TEST_CASE("a long chain overflows no stack") {
  constexpr Atom kLength = 300000;
  Program program;
  program.atoms = kLength;
  program.add_choice(0);
  program.add_normal(0, std::vector{positive(kLength - 1)});
  for (Atom atom = 1; atom < kLength; ++atom) program.add_normal(atom, std::vector{positive(atom - 1)});
  CHECK(enumerate(program).size() == 2);
}

TEST_CASE("a search under a doubling limit finds the optimum of plain branch and bound") {
  for (int seed = 0; seed < 60; ++seed) {
    // The cheapest way to give each of six rows its own column; a second priority breaks ties.
    constexpr Atom kSide = 6;
    Random random(seed);
    Program program;
    program.atoms = kSide * kSide;
    for (Atom a = 0; a < program.atoms; ++a) {
      program.add_choice(a, {});
      for (const int priority : {0, -1})
        program.minimize[priority].push_back({positive(a), random.between(0, 5)});
      for (Atom b = 0; b < a; ++b)
        if (a % kSide == b % kSide) program.add_constraint(std::vector{positive(a), positive(b)});
    }
    for (Atom row = 0; row < kSide; ++row) {
      std::vector<Literal> none;
      for (Atom column = 0; column < kSide; ++column) none.push_back(negative(row * kSide + column));
      program.add_constraint(none);
    }
    Model plain;
    for (Search search(program); search.next() == Found::model;) plain = search.model();
    const Cheapest found =
        cheapest(program, std::vector<float>(program.atoms, 0.5F), 1 + seed % 3, {}, 1 + seed % 2);
    REQUIRE((found.model && !found.stopped));
    CHECK(program.costs(*found.model) == program.costs(plain));
  }
}

TEST_CASE("the most probable models are those of brute force, in order") {
  Random random(3);
  int compared = 0;
  for (int i = 0; i < 400; ++i) {
    Program program = random_full_program(random, 5);
    program.minimize.clear();
    std::vector<Uncertain> facts;
    for (const int size : {1, 3, 1}) {
      Uncertain& fact = facts.emplace_back();
      for (int k = 0; k < size; ++k) {
        fact.atoms.push_back(program.add_atom());
        fact.degrees.push_back(random.chance(0.1) ? random.below(2) : random.real());
        program.set_external(fact.atoms.back(), External::free);
        const std::vector<Literal> body{positive(fact.atoms.back()), static_cast<Literal>(random.below(10))};
        if (random.chance(0.5))
          program.add_constraint(body);
        else
          program.add_choice(random.below(3), std::vector{body[0], body[1] | 1U});
      }
    }
    const auto probability = [](const Uncertain& fact, const Model& model) {
      if (fact.atoms.size() == 1) return model[fact.atoms[0]] ? fact.degrees[0] : 1 - fact.degrees[0];
      return model[6] + model[7] + model[8] == 1 ? fact.degrees[model[7] + 2 * model[8]] : 0;
    };
    std::vector<double> expected;
    for (const Model& model : brute_force(program))
      if (const double p =
              probability(facts[0], model) * probability(facts[1], model) * probability(facts[2], model);
          p > 0)
        expected.push_back(std::log(p));
    std::ranges::sort(expected, std::greater{});
    const Ranking ranking = most_probable(program, facts, 4);
    REQUIRE(ranking.models.size() == std::min<std::size_t>(4, expected.size()));
    for (std::size_t k = 0; k < ranking.models.size(); ++k, ++compared)
      CHECK(std::abs(ranking.models[k].log_probability - expected[k]) < 1e-8);
  }
  CHECK(compared > 500);
}

}  // namespace
}  // namespace ndprop::test
