#include "datasets/builtin/random_programs.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "engine/program/stability.hpp"
#include "engine/program/well_founded.hpp"
#include "engine/search/search.hpp"
#include "engine/training/checkpoint.hpp"

namespace ndprop {
namespace {

struct SizeClass {
  const char* name;
  int fewest, most;
  double low_c1, high_c1;
};
constexpr std::array<SizeClass, 4> kSizes{{{"easy", 5, 10, 2.5, 4},
                                           {"medium", 11, 50, 5, 14},
                                           {"hard", 51, 100, 20, 34},
                                           {"huge", 101, 200, 20, 34}}};

Program with_atoms(int atoms) {
  Program program;
  program.origin = "a random program";
  for (int i = 0; i < atoms; ++i) program.add_named_atom("a" + std::to_string(i));
  return program;
}

std::vector<Literal> random_body(int length, int atoms, Random& random) {
  std::vector<Literal> body;
  while (std::ssize(body) < length)
    if (const Literal literal = random.below(2 * static_cast<std::size_t>(atoms));
        std::ranges::count(body, atom_of(literal), atom_of) == 0)
      body.push_back(literal);
  std::ranges::sort(body);
  return body;
}

// Hides a model with this share of false atoms, and draws each atom's rules again until they give it its
// value. An atom has a Poisson number of bodies, each from draw_body(head), less the repeats.
template <class DrawBody>
Program plant(int atoms, double false_share, double bodies_each, Random& random, const DrawBody& draw_body) {
  constexpr int kMostModels = 100, kMostDraws = 100'000;
  const auto draw_bodies = [&](Atom head) {
    std::set<std::vector<Literal>> bodies;
    double wait = -std::log(1 - random.real());
    while (wait < bodies_each) {
      bodies.insert(draw_body(head));
      wait -= std::log(1 - random.real());
    }
    return bodies;
  };
  const int false_atoms = std::clamp(static_cast<int>(std::lround(false_share * atoms)), 1, atoms);
  for (int model_number = 0; model_number < kMostModels; ++model_number) {
    Model hidden(atoms, 1);
    std::fill_n(hidden.begin(), false_atoms, 0);
    random.shuffle(hidden);
    const auto is_true = [&](const std::vector<Literal>& body) {
      return std::ranges::all_of(body, [&](Literal literal) { return holds(hidden, literal); });
    };
    Program program = with_atoms(atoms);
    for (Atom head = 0; head < program.atoms; ++head) {
      auto bodies = draw_bodies(head);
      for (int draw = 0; draw < kMostDraws && std::ranges::any_of(bodies, is_true) != (hidden[head] != 0);
           ++draw)
        bodies = draw_bodies(head);
      for (const std::vector<Literal>& body : bodies) program.add_normal(head, body);
    }
    if (StabilityCheck(program)(hidden)) return program;
  }
  fail("no stable model could be planted at this density; try fewer rules");
}

}  // namespace

// An atom is false if none of its bodies holds, so the share f of false atoms is e^(-c₁ f).
Program planted_n2l_program(int atoms, double c1, Random& random) {
  if (atoms < 2 || c1 > atoms) fail("a planted N2L program needs two atoms, and a c1 of at most its atoms");
  constexpr int kNewtonSteps = 100;
  double share = 0;
  for (int step = 0; step < kNewtonSteps; ++step)
    share -= (share - std::exp(-c1 * share)) / (1 + c1 * std::exp(-c1 * share));
  return plant(atoms, share, c1, random, [&](Atom head) {
    return std::vector{negative((head + 1 + random.below(atoms - 1)) % atoms)};
  });
}

// A body holds with chance 2^(1 - k), whatever the model.
Program planted_klp_program(int k, int atoms, int rules, Random& random) {
  constexpr double kMostTrueBodies = 8;  // with more, a false atom takes too many draws
  const double bodies_each = static_cast<double>(rules) / atoms, true_bodies = std::ldexp(bodies_each, 1 - k);
  if (k - 1 > atoms || true_bodies > kMostTrueBodies)
    fail("no stable model can be planted among ", rules, " rules of length ", k, " over ", atoms, " atoms");
  return plant(atoms, std::exp(-true_bodies), bodies_each, random,
               [&](Atom /*head*/) { return random_body(k - 1, atoms, random); });
}

Program n2l_program(int atoms, double c1, double c2, Random& random) {
  Program program = with_atoms(atoms);
  for (Atom a = 0; a < program.atoms; ++a)
    for (Atom b = 0; b < program.atoms; ++b)
      if (random.chance((a == b ? c2 : c1) / atoms)) program.add_normal(a, std::array{negative(b)});
  return program;
}

Program klp_program(int k, int atoms, int rules, Random& random) {
  double possible = atoms;
  for (int i = 1; i < k; ++i) possible *= 2.0 * std::max(0, atoms - i + 1) / i;
  if (rules > possible)
    fail("there are only ", possible, " distinct rules of length ", k, " over ", atoms, " atoms, not ",
         rules);
  std::set<std::pair<Atom, std::vector<Literal>>> drawn;
  while (std::ssize(drawn) < rules) {
    std::vector<Literal> body = random_body(k - 1, atoms, random);
    drawn.emplace(random.below(atoms), std::move(body));
  }
  Program program = with_atoms(atoms);
  for (const auto& [head, body] : drawn) program.add_normal(head, body);
  return program;
}

Program sized_program(const std::string& family, const std::string& size, Random& random) {
  const auto* const found = std::ranges::find(kSizes, size, &SizeClass::name);
  if (found == kSizes.end() || (family != "n2l" && family != "3lp"))
    fail("there are no random programs of family '", family, "' and size '", size, '\'');
  const int atoms = random.between(found->fewest, found->most);
  return family == "n2l" ? n2l_program(atoms, random.real(found->low_c1, found->high_c1), 0, random)
                         : klp_program(3, atoms, 5 * atoms, random);
}

std::vector<Program> ProgramSource::draw(const std::string& family, const std::string& size, int count,
                                         Random random) {
  std::vector<Program> programs;
  while (std::ssize(programs) < count) {
    Program program = sized_program(family, size, random);
    Fingerprint digest;
    digest.add(program);
    if (seen_.contains(digest.value()) || enumerate(program, 1).empty() ||
        std::ranges::count(well_founded(program), Value::undecided) == 0)
      continue;
    seen_.insert(digest.value());
    programs.push_back(std::move(program));
  }
  return programs;
}

std::vector<const Program*> pointers(const std::vector<Program>& programs) {
  std::vector<const Program*> all;
  all.reserve(programs.size());
  for (const Program& program : programs) all.push_back(&program);
  return all;
}

std::string rules_text(const Program& program) {
  const auto names = program.names();
  std::string text;
  for (std::uint32_t r = 0; r < program.rule_count(); ++r) {
    const Rule rule = program.rule(r);
    text += names[rule.head[0]];
    for (std::size_t i = 0; i < rule.body.size(); ++i)
      text.append(i == 0 ? " :- " : ", ")
          .append(is_negative(rule.body[i]) ? "not " : "")
          .append(names[atom_of(rule.body[i])]);
    text += ".\n";
  }
  return text;
}

}  // namespace ndprop
