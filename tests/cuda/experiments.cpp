#include "tests/cuda/experiments.hpp"

#include "datasets/builtin/random_programs.hpp"
#include "engine/perception/guided.hpp"
#include "engine/policy/policy_training.hpp"
#include "engine/task/task_builder.hpp"
#include "tests/support/toy_task.hpp"

namespace ndprop::test {
namespace {

Experiment addition(const std::string& name, Reasoning reasoning, const std::string& layers) {
  return {
      name, [=](Device& device, int examples, const Schedule& schedule, const TrainingCallbacks& callbacks) {
        ToyTask toy("addition", examples);
        const Task& task = toy.wiring.task;
        toy.wiring.networks[0].design.layers = layers;
        const std::vector<Slice> slices = slice_task(task, toy.examples.settings);
        ChosenReasoner chosen = choose_reasoner(device, {task, toy.examples, slices, Purpose::training},
                                                {.settings = {.kind = reasoning}, .may_fall_back = false});
        Recipe recipe = reasoning == Reasoning::fuzzy ? Recipe{.reasoning = chosen.settings}
                                                      : Recipe::tuned(chosen.settings, toy.wiring.networks);
        recipe.schedule = schedule;
        Perceiver perceiver(device, toy.wiring.networks, recipe);
        train_model(perceiver, {device, task, toy.examples, std::move(chosen.reasoner)},
                    {.callbacks = callbacks});
      }};
}

// The sum of three numbers of 250 values, whose labels share a wide circuit.
void large(Device& device, int examples, const Schedule& schedule, const TrainingCallbacks& callbacks) {
  const int values = examples > schedule.batch * 8 ? 250 : 60;  // a test takes few steps, and has little time
  ToyTask toy("addition", examples);
  Random random(3);
  for (Table::Row& row : toy.table.rows)
    row.cells = {row.cells[0], row.cells[1], row.cells[0], concat(random.between(values, 2 * values))};
  const std::string text = concat("#external d(0..2,0..", values - 1,
                                  "). two(A+B) :- d(1,A), d(2,B). sum(A+B) :- d(0,A), two(B).");
  const Wiring wiring =
      wire(parse_program(text), split_columns("image:d(0,_) image:d(1,_) image:d(2,_) sum(_)"), toy.table);
  ImageSet images = toy_images(200, 10);
  images.labels.clear();
  const Examples data = read_examples(wiring, toy.table, {{images}});
  const std::vector<Slice> slices = slice_task(wiring.task, data.settings);
  Perceiver perceiver(device, wiring.networks,
                      {.reasoning = {.kind = Reasoning::exact, .fuzzy = FuzzySettings::without_decisions()},
                       .schedule = schedule});
  train_model(
      perceiver,
      {device, wiring.task, data,
       std::make_unique<WorldReasoner>(
           device,
           WorldPlans::exact({wiring.task, data, slices, Purpose::training, {.nodes = Budget::kMostNodes}}))},
      {.callbacks = callbacks});
}

void policy(Device& device, int examples, const Schedule& schedule, const TrainingCallbacks& callbacks) {
  const std::vector<Program> programs = ProgramSource().draw("n2l", "medium", examples, Random(1));
  PolicyRecipe recipe;
  recipe.schedule = schedule;
  Policy trained(device, recipe.ndprop, recipe.attempt, schedule.seed);
  train_policy(trained, recipe, PolicyData(device, pointers(programs), recipe), {.callbacks = callbacks});
}

void sudoku(Device& device, int examples, const Schedule& schedule, const TrainingCallbacks& callbacks) {
  constexpr int kSide = 4, kCells = kSide * kSide, kClasses = kSide + 1;
  const Program program = parse_program(resource("sudoku-normal.lp"));
  TaskBuilder atoms(program);
  std::vector<WeightedGroup> groups;
  for (int cell = 0; cell <= kCells; ++cell) {
    groups.push_back({{}, {.if_true = 1.0F / kCells, .if_false = 1.0F / kCells}});
    for (const auto& [value, atom] :
         atoms.find(cell < kCells ? concat("digit(", cell / kSide + 1, ',', cell % kSide + 1, ",_)") : "bad")
             .atoms)
      groups.back().atoms.push_back(atom);
  }
  Random random(1);
  Evidence evidence{.features = kCells * kClasses, .numbers = {}, .labels = {}};
  for (int example = 0; example < examples; ++example) {
    for (int i = 0; i < evidence.features; ++i)
      evidence.numbers.push_back(static_cast<float>(random.below(1000)) / 1000);
    for (int cell = 0; cell < kCells; ++cell)
      evidence.labels.push_back(static_cast<int>(random.below(kSide)));
    evidence.labels.push_back(kNoneTrue);
  }
  GuidedSolver solver(device, program, groups, evidence.features,
                      {.logic = Logic::godel, .hidden = 8, .lanes = 2, .iterations = 3, .standardize = true},
                      schedule.seed);
  const EvidenceData data(device, evidence);
  train(solver.parameters(), solver.objective(data), schedule, callbacks);
}

}  // namespace

std::vector<Experiment> experiments() {
  return {addition("addition", Reasoning::fuzzy, "lenet"),
          {"policy", policy},
          {"sudoku", sudoku},
          addition("exact", Reasoning::exact, "lenet"),
          addition("sampled", Reasoning::sampled, "lenet"),
          addition("cnn", Reasoning::exact, "cnn"),
          {"large", large}};
}

}  // namespace ndprop::test
