#include "engine/policy/policy.hpp"

#include "engine/random.hpp"

namespace ndprop {
namespace {

constexpr int kProgramsAtOnce = 64;

std::vector<Instance> prepare(const std::vector<const Program*>& programs) {
  std::vector<Instance> instances;
  instances.reserve(programs.size());
  for (const Program* program : programs) instances.emplace_back(*program);
  return instances;
}

std::vector<Plan> compile_open(const std::vector<Instance>& instances, Logic logic) {
  std::vector<Plan> plans;
  plans.reserve(instances.size());
  for (const Instance& instance : instances)
    plans.push_back(compile(instance.open.rules, sharing_for(logic)));
  return plans;
}

std::vector<ParameterSpec> declare_gru(int hidden) {
  std::vector<ParameterSpec> specs;
  GruParameters::declare(specs, "", hidden);
  return specs;
}

const TensorFile& as_policy(const TensorFile& file) {
  expect_kind(file, "policy");
  return file;
}

// Rounds p in a column's lanes, and keeps what the stability check accepts.
void harvest(Instance& instance, const Column& column, const std::vector<float>& p, int copies, int first,
             int end, std::size_t most, Outcome& outcome) {
  Model decided(column.atoms), previous;
  for (int copy = first; copy < end && outcome.models.size() < most; ++copy) {
    for (int atom = 0; atom < column.atoms; ++atom)
      decided[atom] = p[Size{column.cell(atom)} * copies + copy] > 0.5F ? 1 : 0;
    if (copy > first && decided == previous) continue;
    previous = decided;
    if (auto model = instance.accept(decided);
        model && std::ranges::find(outcome.models, *model) == outcome.models.end())
      outcome.models.push_back(std::move(*model));
  }
}

}  // namespace

InstanceSet::InstanceSet(Device& device, const std::vector<const Program*>& programs, Logic logic)
    : instances(prepare(programs)),
      plans(device, compile_open(instances, logic)),
      plan_of(first_integers(programs.size())) {}

Policy::Policy(Device& device, const Reasoning& reasoning, const Attempt& attempt, std::uint32_t seed)
    : reasoning(reasoning),
      attempt(attempt),
      parameters(device, declare_gru(reasoning.hidden), seed),
      gru(GruParameters::named(parameters, "")),
      tape(device) {}

Policy::Policy(Device& device, const TensorFile& file)
    : Policy(device, stored_reasoning(as_policy(file)), {}, 0) {
  load_weights(parameters, file);
  attempt.restart = static_cast<int>(stored_integer(file, "restart", 0, 1 << 20));
  attempt.any_lane = stored_integer(file, "any_lane", 0, 1) == 1;
}

TensorFile Policy::store() const {
  TensorFile file = store_weights(parameters, "policy", reasoning);
  file.metadata["restart"] = concat(attempt.restart);
  file.metadata["any_lane"] = attempt.any_lane ? "1" : "0";
  return file;
}

std::vector<Outcome> Policy::solve(InstanceSet& set, const Attempt& attempt, std::uint32_t key,
                                   std::size_t most, const Stop& stop, const Observer& on_iteration) {
  const NoGrad guard(tape);
  Reasoning settings = reasoning;
  settings.copies = attempt.lanes;
  std::vector<Outcome> outcomes(set.size());
  std::vector<int> open = set.plan_of;
  const auto is_done = [&](int example) { return outcomes[example].models.size() >= most; };
  for (int spent = 0, length = 0; spent < attempt.iterations && !open.empty() && !stop(); spent += length) {
    length = std::min(attempt.restart > 0 ? attempt.restart : attempt.iterations, attempt.iterations - spent);
    const Batches batches(set.plans, cut_into_groups(open, kProgramsAtOnce), set.plan_of);
    for (std::size_t b = 0; b < batches.size(); ++b) {
      tape.reset();
      Lanes lanes(tape, gru, settings, {.batch = batches[b], .key = subkey(key, spent)});
      const auto columns = batches.columns(b);
      for (int i = 1; i <= length && !stop() && !std::ranges::all_of(columns, is_done, &Column::example);
           ++i) {
        lanes.iterate();
        if (on_iteration) on_iteration(lanes.degrees());
        if (i < length && !attempt.any_lane) continue;
        const std::vector<Choice> chosen =
            i < length ? std::vector<Choice>() : download(tape.device(), lanes.choose(), columns.size());
        const std::vector<float> p =
            download(tape.device(), lanes.membership().data, Size{batches[b].cells} * attempt.lanes);
        for (std::size_t c = 0; c < columns.size(); ++c) {
          const Column& column = columns[c];
          Outcome& outcome = outcomes[column.example];
          const int first = attempt.any_lane ? 0 : chosen[c].index;
          harvest(set.instances[column.example], column, p, attempt.lanes, first,
                  attempt.any_lane ? attempt.lanes : first + 1, most, outcome);
          if (outcome.iteration == 0 && !outcome.models.empty()) outcome.iteration = spent + i;
          if (chosen.empty()) continue;
          std::vector<float> degrees(column.atoms);
          for (int atom = 0; atom < column.atoms; ++atom)
            degrees[atom] = p[Size{column.cell(atom)} * attempt.lanes + chosen[c].index];
          outcome.beliefs = set.instances[column.example].beliefs(degrees);
        }
      }
    }
    std::erase_if(open, is_done);
  }
  for (Outcome& outcome : outcomes)
    if (!outcome.models.empty()) outcome.beliefs.assign(outcome.models[0].begin(), outcome.models[0].end());
  return outcomes;
}

double solved_percent(const std::vector<Outcome>& outcomes) {
  const auto solved =
      std::ranges::count_if(outcomes, [](const Outcome& outcome) { return !outcome.models.empty(); });
  return 100.0 * static_cast<double>(solved) / static_cast<double>(std::max<std::size_t>(outcomes.size(), 1));
}

}  // namespace ndprop
