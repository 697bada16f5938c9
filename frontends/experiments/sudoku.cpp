// The paper's third experiment, visual sudoku, and the most probable stable model beside it.
#include "datasets/builtin/mnist_tasks.hpp"
#include "datasets/builtin/resources.hpp"
#include "datasets/examples/examples.hpp"
#include "engine/io/files.hpp"
#include "engine/perception/guided.hpp"
#include "engine/perception/model_training.hpp"
#include "engine/search/most_probable.hpp"
#include "frontends/cli/flags/launch.hpp"
#include "frontends/cli/flags/workflow_flags.hpp"
#include "frontends/cli/output/console.hpp"
#include "frontends/experiments/sudoku_perceptron.hpp"
#include "frontends/experiments/sudoku_sheet.hpp"
#include "frontends/language/read.hpp"
#include "frontends/workflows/training/progress.hpp"

namespace ndprop {
namespace {

constexpr int kCells = 16, kValues = 4, kBatch = 64, kMixerWidth = 128;

// The atoms predicate(row, column, value) of each cell.
std::vector<std::vector<Atom>> cell_atoms(const Program& program, const char* predicate, int side) {
  const auto names = program.names();
  std::vector<std::vector<Atom>> cells(static_cast<std::size_t>(side) * side);
  for (int cell = 0; cell < side * side; ++cell)
    for (int value = 1; value <= side; ++value)
      cells[cell].push_back(std::ranges::find(names, concat(predicate, '(', cell / side + 1, ',',
                                                            cell % side + 1, ',', value, ')')) -
                            names.begin());
  return cells;
}

Grid grid_in(const Model& model, const std::vector<std::vector<Atom>>& cells) {
  Grid grid;
  for (const auto& atoms : cells) {
    const auto holds = [&](Atom atom) { return model[atom] != 0; };
    grid.push_back(std::ranges::count_if(atoms, holds) == 1
                       ? static_cast<int>(std::ranges::find_if(atoms, holds) - atoms.begin()) + 1
                       : 0);
  }
  return grid;
}

class Sudoku final : public Command {
 public:
  void declare(Options& options) override {
    options.real("--labels", labels_, 1e-4, 1, "Share of the digit labels that the classifier sees");
    options.choice("--grids", grids_, {"96", "288"}, "The authors' 4×4 grids, or all");
    options.choice("--size", size_, {"4", "9"},
                   "Side of a board; 9 compares only plain ASP and the most probable model");
    options.integer("--steps", steps_, 1, 1'000'000,
                    "Training steps of the classifier; default 500, or 4000 for 9×9");
    options.integer("--train-size", train_size_, 1, 10'000'000,
                    "Training boards; default 10,000, or 100,000 in the tuned preset");
    options.integer("--test-size", test_size_, 1, 1'000'000, "Test boards");
    options.real("--time-limit", seconds_, 0, 1e9, "Seconds of search for a board");
    options.flag("--validation", validation_, "Test on the last sixth of the training images, for tuning");
    options.text("--sheet", sheet_, "Write sample boards to this SVG file");
    data_.declare(options);
    declare_training(options, flags_, as_json_);
    machine_.declare(options);
  }

  int run() override {
    caller.unused_if(size_ == "9", {"--grids", "--epochs"}, "it is for 4×4 boards");
    caller.unused_if(
        size_ == "9" || flags_.epochs == 0,
        {"--train-size", "--logic", "--batch", "--rate", "--lanes", "--iterations", "--hidden", "--sweeps"},
        "NDProp is not trained");
    caller.unused({"--sweeps"}, "the sudoku program has no positive loop");
    caller.no_tensors();
    warn_if_one_of_many();
    if (!sheet_.empty()) check_writable(sheet_);
    device_ = machine_.open();
    const auto phase = caller.begin("reading and solving boards");
    if (train_size_ == 0) train_size_ = flags_.tuned() ? 100'000 : 10'000;
    block_ = size_ == "4" ? 2 : 3;
    classes_ = block_ * block_ + 1;
    images_ = {read_mnist(data_.path(), "train", caller.limits()),
               read_mnist(data_.path(), "t10k", caller.limits())};
    if (validation_) images_ = validation_split(images_.train);
    json_ = {{"device", device_->description()}, {"train_seconds", 0}, {"test_seconds", 0}};
    Random test_random(0, kTestStream);
    boards_ = random_boards(test_size_, block_, block_ == 2 && grids_ == "96", images_.test, test_random);
    const auto classifier = train_classifier();
    NetworkInput input{.pixels = images_.test.pixels};
    for (const std::string& label : images_.test.labels)
      input.classes.push_back(std::stoi(label) < classes_ ? std::stoi(label) : -1);
    const std::vector<float> scores = classifier->classify(0, input);
    json_["recognition"] = diagonal_percent(confusion(scores, input.classes, classes_));
    const Evidence test = evidence_of(boards_, scores);
    if (block_ == 2 && flags_.epochs != 0)
      learn_to_solve(classifier->classify(0, {.pixels = images_.train.pixels}), test);
    search(test);
    std::vector<std::vector<std::string>> rows{{"digits read right", fixed(json_["recognition"]) + '%'}};
    rows.push_back({"boards tested", concat(test_size_)});
    for (const auto& method : json_["boards"].items())
      rows.push_back({"boards right, " + method.key(), fixed(method.value()) + '%'});
    rows.push_back({"most probable model", fixed(json_["most_probable_ms"], 3) + " ms a board"});
    print(as_json_ ? json_text(json_) : aligned(rows));
    return 0;
  }

 private:
  // Supervised learning is training through the program label(D) :- digit(D).
  std::unique_ptr<Perceiver> train_classifier() {
    Random random(machine_.seed, 1);
    std::vector<int> labelled = random.permutation(images_.train.size());
    std::erase_if(labelled, [&](int i) { return std::stoi(images_.train.labels[i]) >= classes_; });
    labelled.resize(std::max<std::size_t>(1, std::lround(labels_ * static_cast<double>(labelled.size()))));
    Table table{"digits", {}};
    const int default_steps = block_ == 2 ? 500 : 4000, steps = steps_ > 0 ? steps_ : default_steps;
    for (std::size_t row = 0; row < std::size_t{kBatch} * steps; ++row) {
      const int image = labelled[row % labelled.size()];
      table.rows.push_back({row + 1, {std::to_string(image), images_.train.labels[image]}});
    }
    const Wiring wiring =
        wire(parse_program(concat("#external digit(0..", classes_ - 1, "). label(D) :- digit(D)."),
                           "classifier.lp", caller.reading),
             {"image:digit(_)", "label(_)"}, table);
    const Examples examples = read_examples(wiring, table, {{images_.train}});
    const std::vector<Specialized> programs =
        specialize(wiring.task, slice_task(wiring.task, examples.settings));
    const FuzzySettings fuzzy = FuzzySettings::tuned(programs);
    Recipe recipe = flags_.tuned() ? Recipe::tuned({.fuzzy = fuzzy}) : Recipe{.reasoning = {.fuzzy = fuzzy}};
    recipe.schedule.epochs = 1;
    recipe.schedule.seed = machine_.seed;
    auto classifier = std::make_unique<Perceiver>(*device_, wiring.networks, recipe);
    train_model(*classifier,
                {*device_, wiring.task, examples,
                 std::make_unique<FuzzyReasoner>(*device_, wiring.task, examples, programs, fuzzy)});
    return classifier;
  }

  // The labels are each cell's value, then `bad`, which is never true.
  Evidence evidence_of(const std::vector<Board>& boards, const std::vector<float>& scores) const {
    Evidence evidence{static_cast<int>(boards[0].images.size()) * classes_, {}, {}};
    for (const Board& board : boards) {
      for (const Size image : board.images)
        evidence.numbers.insert(evidence.numbers.end(), scores.begin() + image * classes_,
                                scores.begin() + (image + 1) * classes_);
      for (const int value : board.solution) evidence.labels.push_back(value - 1);
      evidence.labels.push_back(kNoneTrue);
    }
    return evidence;
  }

  void score(const char* method, const std::vector<Grid>& answers) {
    double right = 0;
    for (std::size_t i = 0; i < boards_.size(); ++i) right += answers[i] == boards_[i].solution ? 1 : 0;
    json_["boards"][method] = 100 * right / test_size_;
  }

  void learn_to_solve(const std::vector<float>& train_scores, const Evidence& test_evidence) {
    Random random(machine_.seed, 2);
    const EvidenceData training(
        *device_,
        evidence_of(random_boards(train_size_, block_, grids_ == "96", images_.train, random), train_scores)),
        test(*device_, test_evidence);
    const Program program = parse_program(resource("sudoku-normal.lp"), "sudoku-normal.lp", caller.reading);
    const auto cells = cell_atoms(program, "digit", kValues);
    const auto names = program.names();
    std::vector<WeightedGroup> groups;
    groups.reserve(kCells + 1);
    for (const auto& atoms : cells)
      groups.push_back(
          {atoms, {.if_true = (kValues - 1.0F) / (kCells * kValues), .if_false = 1.0F / (kCells * kValues)}});
    groups.push_back({{static_cast<Atom>(std::ranges::find(names, "bad") - names.begin())},
                      {.if_true = 0, .if_false = 1}});
    NdpropSettings ndprop{
        .logic = Logic::godel, .hidden = 8, .lanes = 2, .iterations = 3, .standardize = true};
    Schedule schedule{.epochs = flags_.tuned() ? 4 : 100,
                      .batch = kBatch,
                      .rate = flags_.tuned() ? 1e-2F : 1e-3F,
                      .one_cycle = flags_.tuned()};
    flags_.ndprop.apply(ndprop);
    flags_.seed = machine_.seed;
    flags_.apply(schedule);
    GuidedSolver solver(*device_, program, groups, test_evidence.features, ndprop, machine_.seed,
                        flags_.tuned() ? kMixerWidth : 0);
    json_["train_seconds"] =
        train_with_progress(caller, "boards", "", nullptr, [&](TrainingCallbacks callbacks) {
          callbacks.on_epoch = [&](const EpochReport& report) {
            if (report.epoch % std::max(1, report.epochs / 10) == 0)
              caller.tell(
                  concat("epoch ", report.epoch, '/', report.epochs, ": loss ", fixed(report.loss, 4)));
          };
          return train(solver.parameters(), solver.objective(training), schedule, callbacks).seconds;
        });
    const auto measure = [&](const char* method, GuidedSolver::Reading reading) {
      const Stopwatch watch;
      std::vector<Grid> answers;
      for (const std::optional<Model>& model : solver.solve(test, reading))
        answers.push_back(model ? grid_in(*model, cells) : Grid{});
      json_["test_seconds"] = watch.seconds();
      score(method, answers);
    };
    measure(flags_.tuned() ? "ndprop_chosen_lane" : "ndprop", GuidedSolver::Reading::chosen_lane);
    if (flags_.tuned()) measure("ndprop", GuidedSolver::Reading::every_lane);
    score("neural", perceptron_answers(*device_, training, test, machine_.seed));
  }

  // A cell may hold v if its image is a blank or a v. Plain ASP is the same with every reading certain.
  void search(const Evidence& evidence) {
    ReadOptions options = caller.reading;
    options.constants = {concat("b=", block_)};
    const Program program = parse_program(resource("sudoku.lp"), "sudoku.lp", options);
    const auto cells = cell_atoms(program, "cell", classes_ - 1);
    std::vector<Grid> read(boards_.size()), answers;
    for (const bool certain : {true, false}) {
      const Stopwatch watch;
      int stopped = 0;
      answers.clear();
      const float* scores = evidence.numbers.data();
      for (Grid& reading : read) {
        std::vector<Uncertain> facts;
        reading.clear();
        for (const auto& atoms : cells) {
          const int digit =
              reading.emplace_back(static_cast<int>(std::max_element(scores, scores + classes_) - scores));
          Uncertain& fact = facts.emplace_back(Uncertain{atoms, {}});
          for (int v = 1; v < classes_; ++v)
            fact.degrees.push_back(!certain                   ? std::min(1.0, double{scores[0]} + scores[v])
                                   : digit == 0 || digit == v ? 1
                                                              : 0);
          scores += classes_;
        }
        const Ranking ranking = most_probable(program, facts, 1, {seconds_});
        stopped += ranking.stopped ? 1 : 0;
        answers.push_back(ranking.models.empty() ? Grid{} : grid_in(ranking.models[0].model, cells));
      }
      score(certain ? "asp" : "most_probable", answers);
      json_["most_probable_ms"] = 1000 * watch.seconds() / test_size_;
      json_["most_probable_stopped"] = stopped;
    }
    if (!sheet_.empty()) write_sheet(read, answers);
  }

  // The first boards on which a clue was overruled, filled up with others.
  void write_sheet(const std::vector<Grid>& read, const std::vector<Grid>& answers) const {
    std::vector<SolvedBoard> shown;
    for (std::size_t i = 0; i < boards_.size(); ++i) shown.push_back({&boards_[i], read[i], answers[i]});
    std::stable_partition(shown.begin(), shown.end(), [](const SolvedBoard& s) {
      return !s.answer.empty() &&
             !std::ranges::equal(s.read, s.answer, [](int r, int a) { return r == 0 || r == a; });
    });
    shown.resize(std::min<std::size_t>(shown.size(), block_ == 2 ? 5 : 3));
    write_file(sheet_, sudoku_sheet(shown, block_, images_.test));
  }

  std::string grids_ = "288", size_ = "4", sheet_;
  double labels_ = 1, seconds_ = 1;
  int steps_ = 0, train_size_ = 0, test_size_ = 1000, block_ = 2, classes_ = 5;
  bool validation_ = false, as_json_ = false;
  DataFolder data_;
  TrainingOptions flags_{.preset = "paper"};
  Machine machine_;
  std::unique_ptr<Device> device_;
  Split images_;
  std::vector<Board> boards_;
  Json json_;
};

}  // namespace
}  // namespace ndprop

int main(int argc, char** argv) {
  return ndprop::run_main(argc, argv,
                          "Solves sudokus whose cells are images, read by an imperfect classifier.",
                          {{"ndprop-sudoku", "", std::make_shared<ndprop::Sudoku>()}});
}
