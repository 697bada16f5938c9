#include "tests/support/oracles.hpp"

#include <algorithm>

#include "engine/io/files.hpp"
#include "engine/program/normalize.hpp"
#include "frontends/language/aspif.hpp"
#include "frontends/language/process.hpp"

namespace ndprop::test {
namespace {

bool has(unsigned set, Atom atom) { return (set >> atom & 1U) != 0; }

// Whether `subset` satisfies the reduct by `model`.
bool satisfies_reduct(const Program& program, unsigned subset, unsigned model) {
  unsigned heads = 0;
  for (std::uint32_t r = 0; r < program.rule_count(); ++r) {
    const Rule rule = program.rule(r);
    Weight sum = 0;
    unsigned head = 0;
    for (const Atom atom : rule.head) head |= 1U << atom;
    heads |= head;
    for (std::size_t i = 0; i < rule.body.size(); ++i)
      if (is_negative(rule.body[i]) ? !has(model, atom_of(rule.body[i])) : has(subset, atom_of(rule.body[i])))
        sum += rule.weight(i);
    if (sum >= rule.needed() && (rule.choice ? (head & model & ~subset) != 0 : (head & subset) == 0))
      return false;
  }
  return std::ranges::all_of(program.externals, [&](const auto& entry) {
    return has(heads | subset, entry.first) ||
           !(entry.second == External::on || (entry.second == External::free && has(model, entry.first)));
  });
}

Program with_numbered_atoms(int atoms) {
  Program program;
  for (int i = 0; i < atoms; ++i) program.add_named_atom(std::to_string(i));
  return program;
}

Literal any_literal(Random& random, int atoms, double negated) {
  return positive(random.below(atoms)) | (random.chance(negated) ? 1U : 0U);
}

void add_random_rule(Program& program, Random& random, int derivable, double negated) {
  const int kind = random.below(20);
  const bool choice = kind < 4, weighted = random.chance(0.25);
  std::vector<Atom> head(choice ? random.between(0, 3) : kind < 6 ? 0 : kind == 6 ? random.between(2, 4) : 1);
  for (Atom& atom : head) atom = random.below(derivable);
  std::vector<Literal> body(weighted       ? random.between(0, 6)
                            : head.empty() ? random.between(2, 4)
                                           : random.between(choice || random.chance(0.1) ? 0 : 1, 3));
  std::vector<Weight> weights;
  Weight total = 0;
  for (Literal& literal : body) {
    literal = any_literal(random, static_cast<int>(program.atoms), negated);
    total += weights.emplace_back(random.chance(0.5) ? 1 : random.between(0, 4));
  }
  program.add(
      {head, body, choice, weighted, weights,
       random.between(head.empty() ? static_cast<int>(total) * 2 / 3 + 1 : -1, static_cast<int>(total) + 1)});
}

}  // namespace

Models brute_force(const Program& program) {
  Models models;
  for (unsigned set = 0; set < 1U << program.atoms; ++set) {
    Model model;
    for (Atom atom = 0; atom < program.atoms; ++atom) model.push_back(has(set, atom) ? 1 : 0);
    bool stable = satisfies_reduct(program, set, set) &&
                  std::ranges::all_of(program.assumptions, [&](Literal l) { return holds(model, l); });
    for (unsigned subset = set; stable && subset != 0;) {
      subset = (subset - 1) & set;
      stable = !satisfies_reduct(program, subset, set);
    }
    if (stable) models.insert(model);
  }
  return models;
}

Models clasp_models(const Program& program) {
  const TemporaryFolder folder;
  write_file(folder / "program", write_aspif(program), Sync::no);
  const auto run = run_process({"clasp", "0", "-V0", folder / "program"});
  if (!run || (run->status != 20 && run->status != 30)) fail("clasp is missing, or failed");
  Models models;
  std::istringstream lines(run->output);
  for (std::string line; std::getline(lines, line) && !line.ends_with("SATISFIABLE");) {
    Model model(program.atoms);
    std::istringstream atoms(line);
    for (Atom atom = 0; atoms >> atom;) model[atom] = 1;
    models.insert(model);
  }
  return models;
}

Program random_normal_program(Random& random, int atoms) {
  Program program = with_numbered_atoms(atoms);
  for (int rules = random.between(atoms, 2 * atoms); rules > 0; --rules) {
    std::vector<Literal> body(random.between(1, 2));
    for (Literal& literal : body) literal = any_literal(random, atoms, 0.7);
    const Atom head = random.below(atoms);
    if (body[0] != negative(head)) program.add_normal(head, body);
  }
  return program;
}

Program random_full_program(Random& random, int atoms) {
  for (;;) {
    Program program = with_numbered_atoms(atoms);
    const int inputs = atoms > 2 ? random.below(3) : 0;
    const double negated = random.real(0.1, 0.6);
    for (int rules = random.between(atoms / 2, 2 * atoms); rules > 0; --rules)
      add_random_rule(program, random, atoms - inputs, negated);
    for (int i = 0; i < 2 * inputs; ++i)
      program.set_external(atoms - 1 - random.below(inputs), static_cast<External>(random.below(4)));
    if (random.chance(0.2)) program.assumptions.push_back(any_literal(random, atoms, 0.5));
    for (int terms = random.chance(0.4) ? random.between(1, atoms) : 0; terms > 0; --terms)
      program.minimize[random.between(-1, 1)].push_back(
          {any_literal(random, atoms, 0.3), random.between(-3, 5)});
    try {
      normalize(program);
      return program;
    } catch (const Error&) {
      continue;  // a head cycle: draw again
    }
  }
}

}  // namespace ndprop::test
