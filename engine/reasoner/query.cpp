#include "engine/reasoner/query.hpp"

#include <cmath>

#include "engine/exact/compiler.hpp"
#include "engine/program/normalize.hpp"
#include "engine/reasoner/conditioning.hpp"
#include "engine/reasoner/world_counts.hpp"
#include "engine/reasoner/world_reasoner.hpp"
#include "engine/task/terms.hpp"

namespace ndprop {
namespace {

// The query as a task with one example. Each shown atom is a group, and facts of one size are a family.
struct QueryTask {
  QueryTask(Program program, const std::vector<Uncertain>& facts, bool optimal) {
    add_outputs(program);
    std::map<std::size_t, std::vector<Uncertain>> by_size;
    for (Uncertain fact : facts) {
      for (const Atom atom : fact.atoms) program.externals.erase(atom);
      if (fact.atoms.size() == 1) {
        fact.atoms.push_back(program.add_atom());
        fact.degrees.push_back(1 - fact.degrees[0]);
      }
      by_size[fact.atoms.size()].push_back(std::move(fact));
    }
    for (const auto& [size, alike] : by_size) {
      Family& family = task.families.emplace_back(Family{"", std::vector<std::string>(size), {}});
      for (const Uncertain& fact : alike) {
        family.slots.push_back(fact.atoms);
        degrees.push_back(fact.degrees);
      }
    }
    task.rules = normalize(program);
    task.rules.minimize = program.minimize;
    for (const std::string_view name : program.names()) task.names.emplace_back(name);
    task.names.resize(task.rules.atoms);
    slices = slice_task(task, {{}}, optimal ? Costs::kept : Costs::dropped);
  }

  void add_outputs(Program& program) {
    std::map<std::string, Atom, bool (*)(const std::string&, const std::string&)> atoms(atom_less);
    for (std::size_t i = 0; i < program.output_count(); ++i) {
      const Output output = program.output(i);
      const auto [entry, added] = atoms.try_emplace(std::string(output.text));
      if (added) entry->second = program.add_atom();
      program.add_normal(entry->second, output.condition);
    }
    for (const auto& [text, atom] : atoms) task.groups.push_back({text, {atom}, {""}});
  }

  // The one program that worlds are weighed by.
  Slice world_program(const Budget& budget) const {
    const Observations one{.settings = {{}}, .setting = {0}, .labels = {}};
    Slice made;
    WorldPrograms{task, one, slices, Purpose::answering, budget}.for_each(
        [&](const Slice& program, const std::vector<int>&) { made = program; });
    return made;
  }

  Task task;
  std::vector<std::vector<double>> degrees;  // [slot][outcome]
  std::vector<Slice> slices;
};

QueryResult query_exactly(const QueryTask& query, const Slice& program, const Budget& budget) {
  Question question;
  for (const Group& group : query.task.groups)
    if (const auto output = program.outputs.find(group.atoms[0]); output != program.outputs.end())
      question.atoms.push_back(output->second.atom);
  const SumCircuit circuit = std::move(Compiler(query.task, budget)(program, question).circuits[0]);
  const std::vector<double> logs = circuit.log_values(query.degrees);
  QueryResult result{.log_consistent = std::min(0.0, logs.back()),
                     .has_model = circuit.roots.back() != SumCircuit::kZero};
  if (std::isinf(logs.back())) return result;
  auto next = logs.begin();
  for (const Group& group : query.task.groups) {
    const auto next_given_a_model = [&] {
      return program.outputs.contains(group.atoms[0]) ? std::min(1.0, std::exp(*next++ - logs.back())) : 0;
    };
    const double lower = next_given_a_model();
    result.atoms.push_back({.atom = group.name, .lower = lower, .upper = next_given_a_model()});
  }
  return result;
}

QueryResult query_by_sampling(Device& device, const QueryTask& query, const Slice& program,
                              const QueryRequest& request) {
  const WorldCounts counts =
      count_in_samples(device, query.task, program, query.degrees,
                       {.worlds = request.samples, .seed = request.seed, .stop = request.budget.stop});
  QueryResult result{.reasoning = Reasoning::sampled,
                     .log_consistent = counts.log_share + std::log(counts.with_model / counts.drawn),
                     .has_model = counts.with_model > 0,
                     .samples = static_cast<std::int64_t>(counts.drawn),
                     .error = sampling_error(counts.with_model),
                     .consistent_error = program.is_constrained()
                                             ? std::exp(counts.log_share) * sampling_error(counts.drawn)
                                             : 0,
                     .samples_with_model = static_cast<std::int64_t>(counts.with_model)};
  result.is_unknown = counts.with_model < counts.drawn && result.error >= kUselessError;
  for (std::size_t g = 0; g < query.task.groups.size() && !result.is_unknown; ++g)
    result.atoms.push_back({.atom = query.task.groups[g].name,
                            .lower = counts.in_all[g] / counts.with_model,
                            .upper = counts.in_some[g] / counts.with_model});
  return result;
}

QueryResult query_without_evidence(Device& device, Program program, const std::vector<Uncertain>& facts,
                                   const QueryRequest& request) {
  const QueryTask query(std::move(program), facts, request.optimal);
  const Slice weighed = query.world_program(request.budget);
  if (request.reasoning != Reasoning::sampled) try {
      return query_exactly(query, weighed, request.budget);
    } catch (const OverBudget& over) {
      const std::string why = over_budget_text(over, request.budget);
      if (request.reasoning) fail(why);
      if (request.on_fallback) request.on_fallback(why);
    }
  return query_by_sampling(device, query, weighed, request);
}

}  // namespace

QueryResult query(Device& device, const Program& program, const std::vector<Uncertain>& facts,
                  const QueryRequest& request) {
  const Conditioning conditioning(program, request.optimal);
  return conditioning.of(query_without_evidence(device, conditioning.posed(), facts, request));
}

}  // namespace ndprop
