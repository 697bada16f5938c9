#pragma once
// The paper's two families of random normal programs.
#include <unordered_set>

#include "engine/program/program.hpp"
#include "engine/random.hpp"

namespace ndprop {

// N2L(n, c₁, c₂): `a :- not b` with chance c₁/n for each a ≠ b, and `a :- not a` with chance c₂/n.
Program n2l_program(int atoms, double c1, double c2, Random& random);

// k-LP(N, L): L distinct rules, each with a uniform head and k - 1 distinct body atoms, negated by a coin.
Program klp_program(int k, int atoms, int rules, Random& random);

// Programs of those families that are drawn around a hidden stable model. Search cannot tell which large
// programs have one, so these are what a policy can be trained on. An N2L program's c₂ is 0.
Program planted_n2l_program(int atoms, double c1, Random& random);
Program planted_klp_program(int k, int atoms, int rules, Random& random);

// `family` is n2l or 3lp; `size` is easy, medium, hard or huge.
Program sized_program(const std::string& family, const std::string& size, Random& random);

// Hands out programs that are satisfiable, that the well-founded model does not settle, and that it
// has not handed out before, so that no program is in two splits.
class ProgramSource {
 public:
  std::vector<Program> draw(const std::string& family, const std::string& size, int count, Random random);

 private:
  std::unordered_set<std::uint64_t> seen_;
};

std::vector<const Program*> pointers(const std::vector<Program>& programs);

// Normal rules over named atoms, as text.
std::string rules_text(const Program& program);

}  // namespace ndprop
