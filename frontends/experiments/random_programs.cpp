// The paper's first experiment: learning to solve random programs.
#include "datasets/builtin/random_programs.hpp"

#include "engine/dprop/restarts.hpp"
#include "engine/io/files.hpp"
#include "engine/solving/strategies.hpp"
#include "frontends/cli/flags/launch.hpp"
#include "frontends/cli/flags/workflow_flags.hpp"
#include "frontends/cli/output/console.hpp"
#include "frontends/cli/output/svg.hpp"
#include "frontends/workflows/training/train_messages.hpp"

namespace ndprop {
namespace {

constexpr std::array<const char*, 4> kSplits{"easy", "medium", "hard", "huge"};
constexpr int kEpochPrograms = 1000, kGuesses = 100;

// Percent solved on easy, medium and hard, from the paper's table of random programs.
const std::map<std::string, std::array<int, 3>>& paper_figures() {
  static const std::map<std::string, std::array<int, 3>> figures{
      {"n2l ndprop easy", {100, 80, 17}}, {"n2l ndprop medium", {100, 96, 42}},
      {"n2l random", {77, 1, 0}},         {"n2l rdprop-1", {40, 9, 0}},
      {"n2l rdprop-10", {96, 37, 4}},     {"n2l rdprop-100", {100, 68, 15}},
      {"3lp ndprop easy", {100, 61, 12}}, {"3lp ndprop medium", {100, 86, 37}},
      {"3lp random", {56, 0, 0}},         {"3lp rdprop-1", {7, 0, 0}},
      {"3lp rdprop-10", {60, 3, 0}},      {"3lp rdprop-100", {99, 14, 0}}};
  return figures;
}

class RandomPrograms final : public Command {
 public:
  void declare(Options& options) override {
    options.choice("--family", family_, {"n2l", "3lp"}, "Kind of program");
    options.choice("--train", train_, {"easy", "medium"}, "Size of the training programs");
    options.integer("--train-size", train_size_, 1, 10'000'000,
                    "Training programs; an epoch takes 1000 of them");
    options.integer("--test-size", test_size_, 1, 1'000'000, "Test programs in each split");
    options.flag("--validation", validation_, "Measure on other programs than the test ones, for tuning");
    options.flag("--huge", huge_, "Also test on 101 to 200 atoms");
    options.text("--policy", policy_file_, "Measure this policy, and train none");
    options.text("--report", report_, "Folder for the CSV tables and SVG plots");
    declare_policy(options, flags_, json_);
    machine_.declare(options);
  }

  int run() override {
    caller.unused_if(!policy_file_.empty(),
                     {"--epochs", "--batch", "--rate", "--lanes", "--iterations", "--loss", "--max-models",
                      "--validate-every", "--train-size", "--out", "--resume"},
                     "--policy is measured, and none is trained");
    caller.no_programs();
    if (policy_file_.empty() && !flags_.resume)
      caller.unused({"--max-tensor-size", "--max-file-bytes"}, "no file is read");
    warn_if_one_of_many();
    device_ = machine_.open();
    flags_.seed = machine_.seed;
    flags_.epoch_size = kEpochPrograms;
    std::optional<TensorFile> stored;
    if (!policy_file_.empty()) stored = TensorFile::read(policy_file_, caller.limits());
    const bool has_messages = stored ? MessagePolicy::is_in(*stored) : flags_.trains_messages();
    if (!has_messages && flags_.trains_messages())
      fail(policy_file_, ": it is no message policy; use another --preset");
    if (has_messages)
      run_messages(stored);
    else
      run_recurrent(stored);
    report();
    return 0;
  }

 private:
  struct Method {
    std::string name;
    std::vector<double> solved{}, seconds{};  // by split
  };

  void draw_tests() {
    check_report(report_, {"solved.csv", "curve.csv", "curve.svg", "iterations.svg"});
    // Test programs are drawn first and from seeds of their own, so all runs share them.
    for (std::size_t split = 0; split < (huge_ ? 4 : 3); ++split)
      tests_.push_back(source_.draw(family_, kSplits[split], test_size_, Random(validation_ ? 2 : 1, split)));
  }

  // Returns run(programs, held_out).
  template <class Run>
  PolicyHistory train(const Run& run) {
    const std::vector<Program> held_out = source_.draw(family_, train_, 100, Random(3));
    const int size = train_size_ > 0 ? train_size_ : flags_.tuned() ? 20 * kEpochPrograms : kEpochPrograms;
    return run(pointers(source_.draw(family_, train_, size, Random(4, machine_.seed))), pointers(held_out));
  }

  void run_recurrent(const std::optional<TensorFile>& stored) {
    const PolicyJob job(flags_, caller);
    const auto phase = caller.begin("drawing and solving programs");
    draw_tests();
    Policy untrained = job.untrained(*device_);
    Policy policy = stored ? Policy(*device_, *stored) : job.untrained(*device_);
    if (!stored)
      history_ = train(
          [&](const auto& programs, const auto& held_out) { return job.run(policy, programs, held_out); });
    for (std::size_t split = 0; split < tests_.size(); ++split)
      test(split, policy, untrained, stored ? job.attempt_for(policy) : job.recipe().attempt);
  }

  void run_messages(const std::optional<TensorFile>& stored) {
    const MessageJob job(flags_, caller);
    const auto phase = caller.begin("drawing and solving programs");
    draw_tests();
    MessagePolicy policy = stored ? MessagePolicy::load(*stored) : MessagePolicy{};
    if (!stored)
      history_ = train([&](const auto& programs, const auto& held_out) {
        return job.run(*device_, policy, programs, held_out);
      });
    for (std::size_t split = 0; split < tests_.size(); ++split) {
      Random random(machine_.seed, split);
      const auto solve = [&](const MessagePolicy& own) {
        return solve_by_messages(*device_, own, pointers(tests_[split]), {.key = random.key()});
      };
      measure("ndprop", [&] { return add_curve(split, solve(policy), Attempt{}.iterations); });
      if (!validation_) measure("untrained", [&] { return solved_percent(solve({})); });
      test_baselines(split, random);
    }
  }

  // Of what was solved within each number of iterations, up to `most`. Returns the percentage solved.
  double add_curve(std::size_t split, const std::vector<Outcome>& outcomes, int most) {
    Series& curve = by_iterations_.emplace_back(Series{kSplits[split], {}});
    for (int budget = 1; budget <= most; ++budget) {
      const auto solved = std::ranges::count_if(outcomes, [&](const Outcome& outcome) {
        return outcome.iteration > 0 && outcome.iteration <= budget;
      });
      curve.points.emplace_back(budget, 100.0 * static_cast<double>(solved) / test_size_);
    }
    return solved_percent(outcomes);
  }

  template <class Solve>
  void measure(const std::string& name, const Solve& solve) {
    auto method = std::ranges::find(methods_, name, &Method::name);
    if (method == methods_.end()) method = methods_.insert(methods_.end(), {name});
    const Stopwatch watch;
    method->solved.push_back(solve());
    method->seconds.push_back(watch.seconds());
  }

  void test(std::size_t split, Policy& policy, Policy& untrained, const Attempt& attempt) {
    InstanceSet set(*device_, pointers(tests_[split]), policy.ndprop.logic);
    Random random(machine_.seed, split);
    measure("ndprop", [&] {
      return add_curve(split, policy.solve(set, attempt, random.key()),
                       attempt.any_lane ? attempt.iterations : 0);
    });
    if (!attempt.any_lane && !report_.empty()) {
      for (const int budget : {1, 2, 3, 5, 10, 20})
        by_iterations_.back().points.emplace_back(
            budget, solved_percent(policy.solve(
                        set, {attempt.lanes, budget, attempt.restart, false, attempt.warming}, 0)));
      by_iterations_.back().points.emplace_back(attempt.iterations, methods_[0].solved.back());
    }
    if (!validation_)
      measure("untrained",
              [&] { return solved_percent(untrained.solve(set, untrained.attempt, random.key())); });
    test_baselines(split, random);
  }

  void test_baselines(std::size_t split, Random& random) {
    std::vector<Instance> instances(tests_[split].begin(), tests_[split].end());
    const auto share = [&](const auto& solves) {
      return 100.0 * static_cast<double>(std::ranges::count_if(instances, solves)) / test_size_;
    };
    measure("random", [&] {
      return share(
          [&](Instance& instance) { return solved_by_guessing(instance.program, kGuesses, random); });
    });
    for (const int runs : {1, 10, 100})
      measure(concat("rdprop-", runs), [&] {
        return share([&](Instance& instance) {
          return !RandomRestarts(instance).run(runs, random, [](const Model&) { return false; });
        });
      });
  }

  void report() const {
    Json json{{"device", device_->description()}, {"train_seconds", history_.seconds}, {"test_seconds", 0}};
    std::vector<std::vector<std::string>> table{{"% solved (paper)"}};
    table[0].insert(table[0].end(), kSplits.begin(), kSplits.begin() + std::ssize(tests_));
    table[0].emplace_back("ms a program");
    std::string csv = csv_row({"method", "split", "solved", "paper", "seconds"});
    for (const Method& method : methods_) {
      const auto paper = paper_figures().find(
          concat(family_, ' ', method.name, method.name == "ndprop" ? ' ' + train_ : ""));
      auto& row = table.emplace_back(std::vector{method.name});
      double seconds = 0;
      for (std::size_t split = 0; split < tests_.size(); ++split) {
        const std::string theirs =
            paper != paper_figures().end() && split < 3 ? concat(paper->second[split]) : "";
        row.push_back(fixed(method.solved[split], 1) + (theirs.empty() ? "" : " (" + theirs + ')'));
        csv += csv_row({method.name, kSplits[split], fixed(method.solved[split]), theirs,
                        fixed(method.seconds[split], 4)});
        json["solved"][method.name][kSplits[split]] = method.solved[split];
        seconds += method.seconds[split];
      }
      row.push_back(fixed(1000 * seconds / test_size_ / static_cast<double>(tests_.size()), 3));
      if (method.name == "ndprop") json["test_seconds"] = seconds;
    }
    print(json_ ? json_text(json)
                : concat(family_, ", trained on ", train_, " in ", fixed(history_.seconds, 1), " s on ",
                         device_->description(), '\n', aligned(table)));
    if (report_.empty()) return;
    Series loss{"training", {}}, solved{"validation", {}};
    std::string curve = csv_row({"epoch", "loss", "solved"});
    for (const Validation& point : history_.points) {
      loss.points.emplace_back(point.epoch, point.loss);
      solved.points.emplace_back(point.epoch, point.solved);
      curve += csv_row({concat(point.epoch), concat(point.loss), concat(point.solved)});
    }
    write_file(report_ + "/solved.csv", csv);
    write_file(report_ + "/curve.csv", curve);
    write_file(report_ + "/curve.svg",
               charts_svg({{"Loss", "epoch", "loss", {loss}}, {"Programs solved", "epoch", "%", {solved}}}));
    write_file(
        report_ + "/iterations.svg",
        charts_svg({{"Success against iterations, " + family_, "iterations", "% solved", by_iterations_}}));
  }

  std::string family_ = "n2l", train_ = "medium", policy_file_, report_;
  int train_size_ = 0, test_size_ = 100;
  bool validation_ = false, huge_ = false, json_ = false;
  PolicyOptions flags_{{.preset = "paper"}};
  Machine machine_;
  std::unique_ptr<Device> device_;
  ProgramSource source_;
  std::vector<std::vector<Program>> tests_;
  PolicyHistory history_;
  std::vector<Method> methods_;
  std::vector<Series> by_iterations_;
};

}  // namespace
}  // namespace ndprop

int main(int argc, char** argv) {
  return ndprop::run_main(argc, argv,
                          "Trains NDProp on random programs, and compares it with random decisions.",
                          {{"ndprop-random-programs", "", std::make_shared<ndprop::RandomPrograms>()}});
}
