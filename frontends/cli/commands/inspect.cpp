#include "datasets/examples/columns.hpp"
#include "engine/dprop/instance.hpp"
#include "engine/exact/compiler.hpp"
#include "engine/neural/ndprop.hpp"
#include "frontends/cli/commands/commands.hpp"
#include "frontends/cli/flags/workflow_flags.hpp"
#include "kernels/cpu/device.hpp"

namespace ndprop {
namespace {

void describe_rules(const Program& program, Json& json) {
  std::map<std::string, std::size_t> kinds{
      {"choice_rules", 0}, {"constraints", 0}, {"disjunctions", 0}, {"weight_bodies", 0}, {"literals", 0}};
  for (std::uint32_t r = 0; r < program.rule_count(); ++r) {
    const Rule rule = program.rule(r);
    kinds["choice_rules"] += rule.choice ? 1 : 0;
    kinds["constraints"] += rule.is_constraint() ? 1 : 0;
    kinds["disjunctions"] += !rule.choice && rule.head.size() > 1 ? 1 : 0;
    kinds["weight_bodies"] += rule.weighted ? 1 : 0;
    kinds["literals"] += rule.body.size();
  }
  json.update({{"atoms", program.atoms}, {"rules", program.rule_count()}});
  json.update(Json(kinds));
  json.update({{"externals", program.externals.size()}, {"priorities", program.minimize.size()}});
}

// A stratum ends where negation leaves a component.
void describe_structure(const Program& normal, Json& json) {
  const Components loops(dependencies(normal, false)), layers(dependencies(normal, true));
  const Graph rules(layers.count, [&](const auto& add) {
    for (std::uint32_t r = 0; r < normal.rule_count(); ++r)
      for (const Atom head : normal.rule(r).head) add(layers.of[head], r);
  });
  std::vector<int> stratum(layers.count, 1);
  int through_negation = 0;
  for (std::uint32_t layer = 0; layer < layers.count; ++layer) {
    bool negative_loop = false;
    for (const std::uint32_t r : rules[layer]) {
      for (const Literal literal : normal.rule(r).body) {
        const std::uint32_t other = layers.of[atom_of(literal)];
        if (other != layer)
          stratum[layer] = std::max(stratum[layer], stratum[other] + (is_negative(literal) ? 1 : 0));
        else
          negative_loop = negative_loop || is_negative(literal);
      }
    }
    through_negation += negative_loop ? 1 : 0;
  }
  json.update({{"strata", stratum.empty() ? 0 : std::ranges::max(stratum)},
               {"positive_loops", std::ranges::count(loops.cyclic, true)},
               {"loops_through_negation", through_negation}});
}

void describe_plan(const Program& rules, const Plan& plan, Json& json) {
  json.update({{"plan_atoms", plan.atoms},
               {"plan_rules", rules.rule_count()},
               {"plan_nodes", plan.nodes.size() - 1},
               {"plan_terms", plan.terms.size()},
               {"plan_levels", plan.levels.size() - 1}});
}

class Inspect final : public Command {
 public:
  void declare(Options& options) override {
    options.texts("files", files_, "Programs; none is standard input");
    options.text("--columns", columns_,
                 "Show the plan and the exact circuit for these columns; mark given facts as fact:");
    options.choice("--logic", logic_, {"godel", "product", "lukasiewicz", "sum-product"},
                   "Logic to compile for; default godel, or sum-product with --columns");
    options.flag("--json", json_, "Print one JSON object");
    declare_budget(options, reasoning_);
    options.programs();
    options.limits();
  }

  int run() override {
    caller.no_pictures();
    caller.no_tensors();
    caller.reading.show_all = !columns_.empty();
    std::vector<Source> sources = load_sources(files_, caller.limits());
    const auto phase = caller.begin("grounding and inspecting the program");
    ReadProgram read = read_program(std::move(sources), caller.reading);
    // Without a task, its chances are described as free choices.
    for (const Chance& chance : columns_.empty() ? read.program.chances.instances : std::vector<Chance>())
      for (const Chance::Outcome& outcome : chance.outcomes) read.program.add_choice(outcome.atom);
    const Logic logic = !logic_.empty()    ? logic_named(logic_)
                        : columns_.empty() ? Logic::godel
                                           : Logic::sum_product;
    Json json;
    describe_rules(read.program, json);
    describe_structure(normalize(read.program), json);
    json["logic"] = logic_name(logic);
    if (columns_.empty()) {
      caller.unused({"--max-nodes"}, "nothing is compiled without --columns");
      const Instance instance(read.program);
      json["undecided_at_start"] = instance.residual.original.size();
      describe_plan(instance.open.rules, compile(instance.open.rules, sharing_for(logic)), json);
    } else {
      describe_task(read, logic, json);
    }
    std::vector<std::vector<std::string>> rows;
    for (const auto& [key, value] : json.items()) {
      rows.push_back({key, value.is_string() ? value.get<std::string>() : value.dump()});
      std::ranges::replace(rows.back()[0], '_', ' ');
    }
    print(json_ ? json_text(json) : aligned(rows));
    return 0;
  }

 private:
  // For an example that gives each fact column its first value.
  void describe_task(const ReadProgram& read, Logic logic, Json& json) const {
    const Wiring wiring = wire(read.program, split_columns(columns_), {"--columns", {}}, read.networks);
    const Task& task = wiring.task;
    const Observations example{.settings = {wiring.sample_facts()},
                               .setting = {0},
                               .labels = std::vector(task.groups.size(), kUnobserved)};
    const std::vector<Slice> slices = slice_task(task, example.settings);
    const Specialized program = specialize(task, slices)[0];
    describe_plan(program.rules, compile(program, logic), json);
    json["sum_product_proved_exact"] = program.exact;

    const auto device = cpu::open(1);
    const Stopwatch watch;
    const ChosenReasoner chosen = Compiling(reasoning_, caller)
                                      .choose(*device, task, example, slices, Purpose::answering,
                                              {.settings = {.kind = Reasoning::exact}});
    json["reasoning"] = reasoning_name(chosen.settings.kind);
    if (chosen.settings.kind == Reasoning::exact)
      json.update({{"circuit_nodes", chosen.size.nodes},
                   {"circuit_edges", chosen.size.edges},
                   {"compiler", chosen.size.branching > 0 ? "branching" : "diagrams"}});
    else
      json["over_budget_at"] = chosen.over_budget;
    json["compile_seconds"] = std::round(1000 * watch.seconds()) / 1000;
    if (const std::optional<int> width = width_of(task, slices[0], {.stop = caller.stop()}))
      json["width"] = *width;
    if (!chosen.why.empty()) note(chosen.why);
  }

  std::vector<std::string> files_;
  std::string columns_, logic_;
  bool json_ = false;
  ReasoningOptions reasoning_;
};

}  // namespace

std::shared_ptr<Command> inspect_command() { return std::make_shared<Inspect>(); }

}  // namespace ndprop
